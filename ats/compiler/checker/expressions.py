"""Checks an expression or template against what its place wants."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from ...runtime.values import OMIT, Bits, Hex, Verdict
from .. import ir, types
from ..symbols import Symbol
from ..syntax import nodes
from ..types import BASIC, BOOLEAN, CHARSTRING, INTEGER, Type
from . import (
    calls,
    coding,
    components,
    compounds,
    constants,
    matching,
    operations,
    operators,
    references,
    type_specs,
    unions,
)
from .context import Context, NeedsType, Want

_LITERALS: dict[str, Callable[[Any], Any]] = {
    "bitstring": Bits,
    "hexstring": Hex,
    "octetstring": bytes.fromhex,
    "verdicttype": lambda word: Verdict[word.upper()],
}
_CONVERTED = (*types.STRUCTURES, *types.LISTS, "enumerated", "map")
# The restrictions that a template of each level is sure to keep (15.8).
_KEEPS = {
    None: ("value", "omit", "present", "any"),
    "value": ("value", "omit", "present", "any"),
    "omit": ("omit", "any"),
    "present": ("present", "any"),
    "any": ("any",),
}


def value(context: Context, node: nodes.Node, type_: Type | None = None) -> ir.Expr:
    return checked(context, node, Want(type_))


def template(context: Context, node: nodes.Node, type_: Type | None = None) -> ir.Expr:
    return checked(context, node, Want(type_, template=True, optional=True))


def condition(context: Context, node: nodes.Node) -> ir.Expr:
    return operand(context, node, BOOLEAN)


def operand(context: Context, node: nodes.Node, type_: Type) -> ir.Expr:
    """A value for a Python operator, which refuses an absent one by itself."""
    expr = unions.unwrapped(natural(context, node, Want(type_)))
    fit(context, node, expr, Want(type_))
    return expr


def for_symbol(context: Context, node: nodes.Node, symbol: Symbol) -> ir.Expr:
    """What can be stored in, passed to or returned by `symbol`."""
    if symbol.template is None:
        return value(context, node, symbol.type)
    return restricted(context, node, template(context, node, symbol.type), symbol.template)


def checked(context: Context, node: nodes.Node, want: Want) -> ir.Expr:
    return compounds.closed(context, node, patch(context, node, want))


def patch(context: Context, node: nodes.Node, want: Want) -> ir.Expr:
    """As `checked`, but braces that leave parts out stay a patch for an older value."""
    expr = _CHECKS.get(type(node), _misplaced)(context, node, want)
    return expr if ir.is_patch(expr) else fit(context, node, expr, want)


def natural(context: Context, node: nodes.Node, hint: Want) -> ir.Expr:
    """The expression in its own type. `hint` only types what has no type of its own."""
    return compounds.closed(context, node, _CHECKS.get(type(node), _misplaced)(context, node, hint))


def pair(
    context: Context, left: nodes.Node, right: nodes.Node, want: Want
) -> tuple[ir.Expr, ir.Expr]:
    """Two operands of which either may lend the other its type."""

    def beside(other: ir.Expr) -> Want:
        return Want(references.unlimited(other.type), want.template, want.optional)

    try:
        first = natural(context, left, want)
    except NeedsType:
        second = natural(context, right, want)
        return natural(context, left, beside(second)), second
    return first, natural(context, right, beside(first))


def fit(context: Context, node: nodes.Node, expr: ir.Expr, want: Want) -> ir.Expr:
    """`expr` with the checks and conversion that make it what is wanted."""
    if expr.type is types.VOID:
        context.error(node, "this gives no value")
    omitted = isinstance(expr, ir.Const) and expr.value is OMIT
    if omitted and not want.optional:
        context.error(node, "omit can stand only for an optional field or a whole template")
    if expr.template and not want.template and not omitted:
        context.error(node, "a value is needed here, not a template; valueof() makes one")
    if want.type and expr.type is not want.type and not types.compatible(expr.type, want.type):
        if expr.type.shape.default:
            return fit(context, node, unions.unwrapped(expr, want.type), want)
        if name := want.type.shape.default:
            part = Want(want.type.shape.fields[name], want.template)
            return unions.wrapped(want.type, fit(context, node, expr, part))
        context.error(node, f"{want.type} is expected here, not {expr.type}")
    level = expr.template
    if references.may_be_absent(expr):
        optional = isinstance(expr, ir.Field) and expr.optional
        strict = optional and not (want.optional or expr.template)
        level = "omit" if optional and want.template and not strict and not level else level
        expr = ir.rt(expr.type, "present" if strict else "bound", expr)
    if want.type and not omitted and expr.type is not want.type and expr.type is not types.NULL:
        if expr.type.is_address and not want.type.is_address:
            expr = ir.rt(expr.type, "not_null", expr)
        expr = converted(context, node, expr, want.type)
    expr.template = level
    return expr


def converted(context: Context, node: nodes.Node, expr: ir.Expr, target: Type) -> ir.Expr:
    source = expr.type
    if source.derives_from(target) or target.kind in ("component", "any", *types.LOCAL_KINDS):
        return expr
    if target.kind in _CONVERTED and source.shape is not target.shape:
        return ir.rt(target, "convert", expr, ir.TypeOf(source), ir.TypeOf(target))
    if target.limited or (source.kind, target.kind) == ("universal charstring", "charstring"):
        check = ir.rt(target, "check", ir.TypeOf(target), expr)
        if not constants.holds(context, node, check):
            return check
    return expr


def restricted(context: Context, node: nodes.Node, expr: ir.Expr, restriction: str) -> ir.Expr:
    if restriction in _KEEPS[expr.template]:
        return expr
    check = ir.rt(expr.type, "restrict", expr, ir.plain(restriction))
    return ir.as_template(expr if constants.holds(context, node, check) else check, restriction)


def is_dash(node: nodes.Node) -> bool:
    return isinstance(node, nodes.Word) and node.word == "-"


def _literal(context: Context, node: nodes.Literal, want: Want) -> ir.Expr:
    if node.type not in BASIC:
        context.unsupported(node, f"a {node.type}")
    type_ = BASIC[node.type]
    if node.type in types.BINARY and ("?" in node.value or "*" in node.value):
        pattern = ir.rt(
            type_, "BinaryPattern", ir.plain(node.value), ir.plain(node.type[0].upper())
        )
        return ir.as_template(pattern, "present")
    return ir.Const(type_, _LITERALS.get(node.type, lambda same: same)(node.value))


def _word(context: Context, node: nodes.Word, want: Want) -> ir.Expr:
    word = node.word
    if word in ("?", "*"):
        return matching.wildcard(context, node, want)
    if word == "null":
        return ir.Const(types.NULL, None)
    if word in ("self", "mtc", "system"):
        return components.own(context, node)
    if not word.startswith(("%", "__")):
        return _misplaced(context, node, want)
    return _macro(context, node)


def _macro(context: Context, node: nodes.Word) -> ir.Expr:
    """Annex D."""
    word, source = node.word, context.module.source
    macros = {
        "__MODULE__": context.module.name,
        "__FILE__": str(Path(source.path).resolve()),
        "__BFILE__": Path(source.path).name,
        "__SCOPE__": "control" if context.owner.kind == "control" else context.owner.name,
    }
    # Titan's own macros.
    macros["%moduleId"], macros["%fileName"] = macros["__MODULE__"], macros["__BFILE__"]
    macros["%definitionId"], macros["%lineNumber"] = context.owner.name, str(source.line(node.at))
    if word == "%testcaseId":
        return ir.rt(CHARSTRING, "testcasename")
    if word == "__LINE__":
        return ir.Const(INTEGER, source.line(node.at))
    if word in macros:
        if word == "__SCOPE__" and context.owner.kind in ("const", "modulepar"):
            return ir.Const(CHARSTRING, context.module.name)
        return ir.Const(CHARSTRING, macros[word])
    context.unsupported(node, f"the macro {word}")


def _typed(context: Context, node: nodes.Typed, want: Want) -> ir.Expr:
    type_ = type_specs.resolve(context, node.type)
    expr = checked(context, node.value, Want(type_, want.template, want.optional))
    expr.type = type_
    return expr


def _modified(context: Context, node: nodes.Modified, want: Want) -> ir.Expr:
    base = template(context, node.base, want.type)
    type_ = want.type or base.type
    changes = patch(context, node.body, Want(type_, template=True, optional=True))
    return compounds.modified(type_, base, changes)


def _misplaced(context: Context, node: nodes.Node, want: Want) -> ir.Expr:
    if isinstance(node, nodes.Foreign):
        context.unsupported(node, node.feature)
    context.error(node, "this cannot stand here")


_CHECKS: dict[type, Callable[[Context, Any, Want], ir.Expr]] = {
    nodes.Literal: _literal,
    nodes.Word: _word,
    nodes.Typed: _typed,
    nodes.Modified: _modified,
    nodes.Name: lambda *place: references.reference(*place),
    nodes.Select: lambda *place: references.reference(*place),
    nodes.Index: lambda *place: references.reference(*place),
    nodes.Decoded: lambda *place: coding.decoded_field(*place),
    nodes.Call: lambda *place: calls.call(*place),
    nodes.Unary: lambda *place: operators.unary(*place),
    nodes.Binary: lambda *place: operators.binary(*place),
    nodes.Compound: lambda *place: compounds.compound(*place),
    nodes.Listed: lambda *place: matching.listed(*place),
    nodes.Pattern: lambda *place: matching.pattern(*place),
    nodes.Prefixed: lambda *place: matching.prefixed(*place),
    nodes.Attributed: lambda *place: matching.attributed(*place),
    nodes.Operation: lambda *place: operations.operation(*place),
}
