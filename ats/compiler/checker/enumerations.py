"""Enumerated types and their values (6.2.4)."""

from itertools import count, pairwise

from ...runtime.templates import ANY
from .. import ir
from ..symbols import Symbol
from ..syntax import nodes
from ..types import BINARY, INTEGER, Shape, Type
from . import constants, expressions, imports, matching
from .context import Context, Want


def fill(context: Context, node: nodes.EnumType, shape: Shape) -> None:
    context.require(node.items, node, "an enumerated type needs a value")
    given: dict[str, list[tuple[int, int]]] = {}
    for item in node.items:
        context.require(item.name not in given, item, f"'{item.name}' is already a value")
        context.require(item.numbers != [], item, "a number is needed in the parentheses")
        spans = given[item.name] = [_span(context, number) for number in item.numbers or ()]
        if len(spans) > 1 or any(isinstance(number, nodes.Range) for number in item.numbers or ()):
            shape.ranges[item.name] = tuple(spans)
    taken = sorted((*span, at) for at, spans in enumerate(given.values()) for span in spans)
    for (_, high, earlier), (low, _, later) in pairwise(taken):
        context.require(high < low, node.items[max(earlier, later)], f"{low} is already in use")
    ends = {max(low, 0): high for low, high, _ in taken if high >= 0}
    free = count()
    for name, spans in given.items():
        number = spans[0][0] if spans else next(free)
        while not spans and number in ends:
            free = count(ends[number] + 1)
            number = next(free)
        shape.items[name] = number


def _span(context: Context, node: nodes.Node) -> tuple[int, int]:
    if isinstance(node, nodes.Literal) and node.type in BINARY and node.value.isalnum():
        # Titan also takes the number as a bit, hex or octet string.
        return (number := int(node.value, 2 if node.type == "bitstring" else 16)), number
    if not isinstance(node, nodes.Range):
        number = constants.integer(context, node)
        return number, number
    low = constants.integer(context, node.low) + node.low_excluded
    high = constants.integer(context, node.high) - node.high_excluded
    context.require(low <= high, node, "the range is empty")
    return low, high


def with_value(context: Context, name: str) -> list[Type]:
    """The visible enumerated types that have the value `name`."""
    module = context.module
    if module.enumerations is None:
        module.enumerations = {}
        imported = imports.visible(context.checker, module).values()
        for symbol in (*module.symbols.values(), *(s for same in imported for s in same)):
            for value in nodes.values_of(symbol.node):
                module.enumerations.setdefault(value, []).append(symbol)
    return [context.checker.declare(symbol).type for symbol in module.enumerations.get(name, ())]


def named(context: Context, node: nodes.Node, type_: Type, name: str, want: Want) -> ir.Expr:
    if name not in type_.shape.ranges:
        return ir.Const(type_, name)
    context.require(want.template, node, f"'{name}' has several numbers; write {name}(number)")
    return ir.as_template(ir.rt(type_, "Numbered", ir.plain(name), ir.plain(ANY)), "present")


def numbered(context: Context, node: nodes.Call, type_: Type, name: str) -> ir.Expr:
    """`name(number)`, or a template for the number."""
    context.require(name in type_.shape.ranges, node, f"'{name}' has only one number")
    context.require(node.arguments, node, "a number is needed in the parentheses")
    listed = nodes.Listed(node.at, "", [item.value for item in node.arguments])
    number = expressions.fit(
        context, node, matching.listed(context, listed, Want(INTEGER, True)), Want(INTEGER, True)
    )
    if number.template:
        return ir.as_template(ir.rt(type_, "Numbered", ir.plain(name), number), "present")
    made = ir.rt(type_, "numbered", ir.plain(name), number, ir.TypeOf(type_))
    constants.holds(context, node, made)
    return made


def require_distinct(context: Context, symbol: Symbol) -> None:
    """Something of an enumerated type may not have the name of one of its values (8.2.3.1)."""
    problem = f"'{symbol.name}' is a value of {symbol.type}"
    context.insist(symbol.name not in symbol.type.shape.items, symbol.node, problem)
