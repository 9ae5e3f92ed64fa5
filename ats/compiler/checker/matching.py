"""Matching mechanisms (15.7, annex B)."""

from math import inf

from ...runtime.patterns import referenced_names
from ...runtime.templates import ANY, ANY_OR_OMIT
from .. import ir
from ..syntax import nodes
from ..types import INTEGER, LISTS, SEQUENCES, TEXT, UNIVERSAL, VOID, Type
from . import coding, constants, expressions, references, type_specs, unions
from .context import Context, NeedsType, Want


def _type_of(context: Context, node: nodes.Node, want: Want, what: str) -> Type:
    if want.type is None:
        context.needs_type(node, what)
    return want.type


def wildcard(context: Context, node: nodes.Word, want: Want) -> ir.Expr:
    type_ = _type_of(context, node, want, f"'{node.word}'")
    if node.word == "?":
        return ir.Const(type_, ANY, template="present")
    return ir.Const(type_, ANY_OR_OMIT, template="any")


def is_infinity(node: nodes.Node) -> bool:
    inner = node.operand if isinstance(node, nodes.Unary) else node
    return isinstance(inner, nodes.Literal) and inner.value == inf


def member(context: Context, node: nodes.Node, want: Want, permuted: bool = False) -> ir.Expr:
    """An entry of a list in parentheses."""
    if isinstance(node, nodes.Range):
        return _range(context, node, want)
    if isinstance(node, nodes.Prefixed) and node.keyword == "all from":
        return _all_from(context, node, want, permuted)
    return expressions.checked(context, node, want)


def element(context: Context, node: nodes.Node, want: Want, ordered: bool) -> ir.Expr:
    """An entry of a list in braces."""
    if isinstance(node, nodes.Listed) and node.keyword == "permutation":
        context.require(ordered and want.template, node, "a permutation needs a record of template")
        items = [member(context, item, want, permuted=True) for item in node.items]
        return ir.as_template(ir.rt(VOID, "Permutation", *items), "present")
    return expressions.patch(context, node, want)


def _all_from(context: Context, node: nodes.Prefixed, want: Want, permuted: bool) -> ir.Expr:
    source = expressions.template(context, node.operand)
    context.require(source.type.kind in LISTS, node, "'all from' needs a list")
    type_ = _type_of(context, node, want, "'all from'")
    expressions.fit(context, node, ir.Const(source.type.element, None), want)
    items = ir.rt(VOID, "all_from", source, *[ir.plain(True)] * permuted)
    constants.holds(context, node, items)
    return ir.Spread(type_, items, template="present")


def _range(context: Context, node: nodes.Range, want: Want) -> ir.Expr:
    type_ = want.type and unions.innermost(want.type)
    if type_ is None:
        typed = node.high if is_infinity(node.low) else node.low
        type_ = expressions.value(context, typed).type
    context.require(type_.kind in ("integer", "float", *TEXT), node, f"{type_} has no ranges")
    bare = references.unlimited(type_)
    limits = [
        expressions.value(
            context, limit, None if type_.kind == "integer" and is_infinity(limit) else bare
        )
        for limit in (node.low, node.high)
    ]
    flags = {"low_excluded": node.low_excluded, "high_excluded": node.high_excluded}
    made = ir.rt(type_, "Range", *limits, **{key: ir.plain(True) for key in flags if flags[key]})
    constants.holds(context, node, made)
    return ir.as_template(made, "present")


def listed(context: Context, node: nodes.Listed, want: Want) -> ir.Expr:
    only = node.items[0] if len(node.items) == 1 else None
    if not node.keyword and only and not isinstance(only, (nodes.Range, nodes.Prefixed)):
        return expressions.natural(context, only, want)
    if node.keyword == "permutation":
        context.error(node, "a permutation can stand only inside a record of")
    if node.keyword in ("superset", "subset"):
        type_ = _type_of(context, node, want, f"the {node.keyword}")
        context.require(type_.kind == "set of", node, f"{node.keyword} needs a set of, not {type_}")
        items = [member(context, item, Want(type_.element, True)) for item in node.items]
        return ir.as_template(ir.rt(type_, node.keyword.title(), *items), "present")
    type_ = want.type or _first_type(context, node)
    items = [member(context, item, Want(type_, True, want.optional)) for item in node.items]
    if isinstance(only, nodes.Range) and not node.keyword:
        return items[0]
    may_omit = not node.keyword and any(item.template in ("omit", "any") for item in items)
    made = ir.rt(type_, "Complement" if node.keyword else "ValueList", *items)
    return ir.as_template(made, "any" if may_omit else "present")


def _first_type(context: Context, node: nodes.Listed) -> Type:
    for item in node.items:
        try:
            return member(context, item, Want(None, True, True)).type
        except NeedsType:
            continue
    context.needs_type(node, "the list")


def attributed(context: Context, node: nodes.Attributed, want: Want) -> ir.Expr:
    made = expressions.checked(context, node.inner, Want(want.type, True, want.optional))
    type_, level = made.type, "any" if made.template in ("omit", "any") else "present"
    if node.length:
        context.require(
            type_.kind in SEQUENCES or _is_star(node.inner), node, f"{type_} has no length"
        )
        low = high = expressions.value(context, node.length.low, INTEGER)
        if limit := node.length.high:
            high = expressions.value(context, limit, None if is_infinity(limit) else INTEGER)
        made = ir.rt(type_, "Length", made, low, high)
        constants.holds(context, node, made)
    if node.ifpresent:
        context.require(want.optional, node, "ifpresent is only for an optional field")
        made, level = ir.rt(type_, "IfPresent", made), "any"
    return ir.as_template(made, level)


def _is_star(node: nodes.Node) -> bool:
    return isinstance(node, nodes.Word) and node.word == "*"


def pattern(context: Context, node: nodes.Pattern, want: Want) -> ir.Expr:
    text = ""
    values: dict[str, ir.Expr] = {}
    for part in node.parts:
        if isinstance(part, nodes.Literal) and part.type == "pattern":
            text += part.value
        else:
            name = f"part{len(values)}"
            text += f"{{{name}}}"
            values[name] = _referenced(context, part)
    for name in referenced_names(text):
        values[name] = values.get(name) or _referenced(context, _dotted(node.at, name))
    options: dict[str, ir.Expr] = {"nocase": ir.plain(True)} if node.nocase else {}
    if values:
        options["references"] = ir.Entries(VOID, [(ir.plain(k), v) for k, v in values.items()])
    type_ = want.type if want.type and want.type.kind in TEXT else UNIVERSAL
    made = ir.rt(type_, "Pattern", ir.plain(text), **options)
    constants.holds(context, node, made)
    return ir.as_template(made, "present")


def _dotted(at: int, path: str) -> nodes.Node:
    first, *rest = path.split(".")
    node: nodes.Node = nodes.Name(at, first)
    for name in rest:
        node = nodes.Select(at, node, name)
    return node


def _referenced(context: Context, node: nodes.Node) -> ir.Expr:
    if type_ := type_specs.reference(context, node):
        context.require(type_.kind in TEXT, node, f"{type_} is no set of characters")
        return ir.rt(VOID, "Characters", ir.TypeOf(type_))
    return expressions.template(context, node, UNIVERSAL)


def prefixed(context: Context, node: nodes.Prefixed, want: Want) -> ir.Expr:
    context.require(node.keyword == "decmatch", node, f"'{node.keyword}' cannot stand here")
    return coding.decmatch(context, node, want)
