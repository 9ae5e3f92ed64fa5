"""Operators (clause 7)."""

from typing import NamedTuple

from ...runtime.types import STRINGS
from .. import ir, types
from ..syntax import nodes
from ..types import BINARY, BOOLEAN, INTEGER, LISTS, TEXT, UNIVERSAL, Type
from . import constants, expressions, references, unions
from .context import Context, NeedsType, Want

_NUMBERS = ("integer", "float")


class Rule(NamedTuple):
    kinds: tuple[str, ...]
    # A Python operator or, if it is a word of ours, a function of the runtime.
    translation: str
    native: bool = False


_SAME_TYPE = {
    "+": Rule(_NUMBERS, "+", native=True),
    "-": Rule(_NUMBERS, "-", native=True),
    "*": Rule(_NUMBERS, "*", native=True),
    "/": Rule(_NUMBERS, "divide"),
    "mod": Rule(("integer",), "mod"),
    "rem": Rule(("integer",), "rem"),
    "and4b": Rule(BINARY, "and4b"),
    "or4b": Rule(BINARY, "or4b"),
    "xor4b": Rule(BINARY, "xor4b"),
}
_BY_COUNT = {
    "<<": Rule(BINARY, "shift_left"),
    ">>": Rule(BINARY, "shift_right"),
    "<@": Rule((*STRINGS, *LISTS), "rotate_left"),
    "@>": Rule((*STRINGS, *LISTS), "rotate_right"),
}
_UNARY = {
    "+": Rule(_NUMBERS, "+", native=True),
    "-": Rule(_NUMBERS, "-", native=True),
    "not": Rule(("boolean",), "not", native=True),
    "not4b": Rule(BINARY, "not4b"),
}


def _plain(operand: ir.Expr) -> ir.Expr:
    operand = unions.unwrapped(operand)
    if not operand.type.is_address:
        return operand
    return ir.as_template(ir.rt(Type(operand.type.shape), "not_null", operand), operand.template)


def _applied(
    context: Context, node: nodes.Unary | nodes.Binary, rule: Rule, *operands: ir.Expr
) -> ir.Expr:
    operands = tuple(map(_plain, operands))
    type_ = operands[0].type
    context.require(type_.kind in rule.kinds, node, f"'{node.operator}' does not apply to {type_}")
    fitted = [expressions.fit(context, node, operand, Want(None)) for operand in operands]
    if rule.native:
        return ir.Operator(types.BASIC[type_.kind], rule.translation, list(operands))
    return ir.rt(references.unlimited(type_), rule.translation, *fitted)


def unary(context: Context, node: nodes.Unary, want: Want) -> ir.Expr:
    operand = expressions.natural(context, node.operand, Want(None))
    made = _applied(context, node, _UNARY[node.operator], operand)
    if node.operator == "-" and isinstance(operand, ir.Const):
        return ir.Const(made.type, -operand.value)
    return made


def binary(context: Context, node: nodes.Binary, want: Want) -> ir.Expr:
    operator = node.operator
    if operator in ("and", "or", "xor"):
        operands = [expressions.value(context, side, BOOLEAN) for side in (node.left, node.right)]
        return ir.Operator(BOOLEAN, "^" if operator == "xor" else operator, operands)
    if operator == "&":
        return _concatenation(context, node, want)
    if operator in _BY_COUNT:
        subject = _own_or_wanted(context, node.left, want)
        count = expressions.value(context, node.right, INTEGER)
        return _applied(context, node, _BY_COUNT[operator], subject, count)
    equality = operator in ("==", "!=")
    left, right = expressions.pair(context, node.left, node.right, Want(None, optional=equality))
    if not (equality and _comparable(left, right)):
        left, right = unions.unwrapped(left), unions.unwrapped(right)
    if not _comparable(left, right):
        context.error(node, f"'{operator}' cannot combine {left.type} and {right.type}")
    if operator in _SAME_TYPE:
        return _applied(context, node, _SAME_TYPE[operator], left, right)
    for side in (left, right):
        expressions.fit(context, node, side, Want(None, optional=equality))
    return (_equality if equality else _ordering)(context, node, left, right)


def _comparable(left: ir.Expr, right: ir.Expr) -> bool:
    return types.compatible(left.type, right.type) or types.compatible(right.type, left.type)


def _own_or_wanted(context: Context, node: nodes.Node, want: Want) -> ir.Expr:
    hint = references.unlimited(want.type) if want.type else None
    return expressions.natural(context, node, Want(hint, want.template))


def _equality(context: Context, node: nodes.Binary, left: ir.Expr, right: ir.Expr) -> ir.Expr:
    context.require("map" not in types.kinds_in(left.type), node, "maps cannot be compared")
    if types.NULL in (left.type, right.type) or left.type.kind not in (
        "float",
        *types.STRUCTURES,
        *LISTS,
    ):
        return ir.Operator(BOOLEAN, node.operator, [left, right])
    if left.type.shape is not right.type.shape:
        right = ir.rt(left.type, "align", right, ir.TypeOf(right.type), ir.TypeOf(left.type))
    equal = ir.rt(BOOLEAN, "equal", left, right)
    return equal if node.operator == "==" else ir.Operator(BOOLEAN, "not", [equal])


def _ordering(context: Context, node: nodes.Binary, left: ir.Expr, right: ir.Expr) -> ir.Expr:
    kind, operands = left.type.kind, [left, right]
    if left.type.is_address or right.type.is_address:
        context.error(node, "addresses have no order")
    if kind == "float":
        operands = [ir.rt(left.type, "ordered", side) for side in operands]
    elif kind == "enumerated":
        fitted = [expressions.fit(context, node, side, Want(None)) for side in operands]
        operands = [ir.rt(INTEGER, "enum2int", side, ir.TypeOf(left.type)) for side in fitted]
    elif kind != "integer":
        context.error(node, f"'{node.operator}' does not apply to {left.type}")
    return ir.Operator(BOOLEAN, node.operator, operands)


def _concatenation(context: Context, node: nodes.Binary, want: Want) -> ir.Expr:
    hint = Want(_any_length(unions.innermost(want.type)) if want.type else None, want.template)
    try:
        left = expressions.natural(context, node.left, hint)
        right = expressions.natural(
            context, node.right, Want(_any_length(left.type), want.template)
        )
    except NeedsType:
        left, right = expressions.pair(context, node.left, node.right, hint)
    left, right = _plain(left), _plain(right)
    type_ = _any_length(left.type)
    context.require(type_.kind in (*STRINGS, *LISTS), node, f"'&' does not apply to {type_}")
    if {left.type.kind, right.type.kind} == set(TEXT):
        type_ = UNIVERSAL
    operands = [
        expressions.fit(context, node, s, Want(type_, want.template)) for s in (left, right)
    ]
    if left.template or right.template:
        joined = ir.rt(type_, "join", ir.plain(type_.kind), *operands)
        constants.holds(context, node, joined)
        specific = {left.template, right.template} <= {None, "value", "omit"}
        return ir.as_template(joined, "value" if specific else "present")
    if type_.kind in (*TEXT, "octetstring"):
        return ir.Operator(type_, "+", [left, right])
    return ir.rt(type_, "concatenate", *operands)


def _any_length(type_: Type) -> Type:
    if type_.kind == "array":
        return types.list_of("record of", type_.element)
    return references.unlimited(type_)
