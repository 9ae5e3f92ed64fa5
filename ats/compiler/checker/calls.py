"""Calls of functions and templates, and actual parameters (5.4.2, 16.1)."""

from .. import ir, types
from ..symbols import Symbol
from ..syntax import nodes
from ..types import VOID
from . import expressions, names, predefined, references
from .context import Context, Want


def call(context: Context, node: nodes.Call, want: Want) -> ir.Expr:
    callee = node.callee
    if isinstance(callee, nodes.Name) and not names.find(context, callee):
        if made := predefined.call(context, node, callee.name, want):
            return made
        if want.type and callee.name in want.type.shape.items:
            context.unsupported(node, "an enumerated value with a number")
        names.unknown(context, callee, predefined.NAMES)
    if isinstance(callee, nodes.Select) and callee.name == "control":
        context.unsupported(node, "calling the control part of another module")
    symbol = names.require(context, callee, "function", "external function", "template")
    if symbol.kind == "template" and not symbol.parameters:
        context.error(node, f"the template '{symbol.name}' has no parameters")
    return invoke(context, node, symbol)


def invoke(context: Context, node: nodes.Call, symbol: Symbol) -> ir.Expr:
    require_component(context, node, symbol)
    actual = as_written(node, symbol, arguments(context, node, symbol))
    may_block = context.may_block or symbol.kind == "altstep"
    if symbol.kind == "function" and may_block:
        context.owner.calls.add(symbol)
    return ir.Invoke(symbol.type, symbol, actual, may_block, template=symbol.template)


def require_component(context: Context, node: nodes.Node, symbol: Symbol) -> None:
    needed = symbol.components.get("runs on")
    if needed and not (context.runs_on and types.compatible(context.runs_on, needed)):
        here = f"this runs on {context.runs_on}" if context.runs_on else "this runs on none"
        context.error(node, f"'{symbol.name}' runs on {needed}, but {here}")


def arguments(context: Context, node: nodes.Call, symbol: Symbol) -> list[ir.Expr]:
    """One argument for each formal parameter, in their order, with defaults filled in."""
    order = [parameter.name for parameter in symbol.parameters]
    given: dict[str, nodes.Node] = {}
    for at, item in enumerate(node.arguments):
        if item.key is None:
            context.require(at < len(order), item, f"'{symbol.name}' takes {len(order)} parameters")
            in_order = at == 0 or node.arguments[at - 1].key is None
            context.require(in_order, item, "a parameter without a name follows one with a name")
        name = order[at] if item.key is None else item.key
        if not isinstance(name, str) or name not in order:
            context.error(item, f"'{symbol.name}' has no such parameter")
        context.require(name not in given, item, f"the parameter '{name}' is given twice")
        given[name] = item.value
    return [
        _argument(context, node, formal, given.get(formal.name)) for formal in symbol.parameters
    ]


def as_written(node: nodes.Call, symbol: Symbol, actual: list[ir.Expr]) -> list[ir.Expr]:
    """Named parameters are evaluated in the order of the call (5.4.2)."""
    names_ = [parameter.name for parameter in symbol.parameters]
    order = [
        names_.index(i.key) if isinstance(i.key, str) else at for at, i in enumerate(node.arguments)
    ]
    order += [at for at in range(len(actual)) if at not in order]
    if order == sorted(order):
        return actual
    written = ir.Entries(VOID, [(ir.plain(at), actual[at]) for at in order])
    return [ir.Spread(VOID, ir.rt(VOID, "by_position", written))]


def _argument(
    context: Context, call: nodes.Call, formal: Symbol, node: nodes.Node | None
) -> ir.Expr:
    if node is None or expressions.is_dash(node):
        if formal.kind == "out":
            return ir.rt(VOID, "Cell")
        if formal.value is None:
            context.error(node or call, f"the parameter '{formal.name}' needs a value")
        return formal.value
    if formal.kind in ("out", "inout"):
        return _by_reference(context, node, formal)
    return expressions.for_symbol(context, node, formal)


def _by_reference(context: Context, node: nodes.Node, formal: Symbol) -> ir.Expr:
    place = references.Place(context, node)
    actual = place.expr
    if isinstance(actual, ir.Index) and actual.base.type.kind not in types.LISTS:
        context.error(node, "an element of a string cannot be passed by reference")
    if formal.template and not place.want.template:
        context.error(node, f"the parameter '{formal.name}' needs a template variable")
    if not types.compatible(formal.type, actual.type):
        context.error(node, f"{formal.type} is expected here, not {actual.type}")
    if formal.kind == "inout":
        context.require(
            place.want.template == bool(formal.template), node, "a value variable is needed"
        )
        strong = types.identical(actual.type, formal.type)
        context.require(
            strong, node, f"an inout parameter needs {formal.type} itself, not {actual.type}"
        )
    else:
        place.symbol.may_be_unbound = True
    reference = place.by_reference()
    if formal.type.derives_from(actual.type) and (place.symbol.template or "any") == "any":
        return reference
    limit = None if place.path else place.symbol.template
    descriptions = ir.TypeOf(formal.type), ir.TypeOf(actual.type)
    return ir.rt(VOID, "Converted", reference, *descriptions, ir.plain(limit))


def behaviour(context: Context, node: nodes.Node, *kinds: str) -> tuple[Symbol, list[ir.Expr]]:
    """A call that is not made here, but handed to `start`, `activate` or `execute`."""
    if not isinstance(node, nodes.Call):
        context.error(node, f"a call of {names.a(kinds[0])} is expected here")
    symbol = names.require(context, node.callee, *kinds)
    return symbol, [ir.Itself(VOID, symbol), *arguments(context, node, symbol)]
