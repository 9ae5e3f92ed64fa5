"""What an operation is applied to: one port, timer or component, `any`, `all`, or `any from`."""

from dataclasses import dataclass

from .. import ir, types
from ..syntax import nodes
from ..types import BOOLEAN, INTEGER, LISTS, VOID, Type
from . import constants, expressions, references
from .context import Context


@dataclass
class Subject:
    kind: str
    # "", "any", "all" or "any from"
    quantifier: str = ""
    # The type of one port, timer or component, if it is known.
    type: Type = VOID
    expr: ir.Expr | None = None


def of(context: Context, target: nodes.Node) -> Subject:
    if isinstance(target, nodes.Word) and target.word.startswith(("any ", "all ")):
        quantifier, kind = target.word.split()
        return Subject(kind, quantifier)
    if isinstance(target, nodes.Prefixed) and target.keyword == "any from":
        array = expressions.value(context, target.operand)
        dimensions = _dimensions(array.type)
        context.require(dimensions, target, "'any from' needs an array")
        element = dimensions[-1].element
        return Subject(element.kind, target.keyword, element, array)
    expr = expressions.value(context, target)
    type_, root = expr.type, references.steps(expr)[0]
    if not (isinstance(root, ir.Use) and root.symbol.kind in ("port", "timer")):
        expr = ir.rt(type_, "referenced" if type_.kind == "component" else "not_null", expr)
    return Subject(type_.kind, "", type_, expr)


def _dimensions(type_: Type) -> list[Type]:
    found: list[Type] = []
    while type_.kind in LISTS and type_ not in found:
        found.append(type_)
        type_ = type_.element
    return found


def apply(
    context: Context,
    node: nodes.Operation,
    subject: Subject,
    name: str,
    /,
    *arguments: ir.Expr,
    result: Type = VOID,
    **options: ir.Expr,
) -> ir.Expr:
    """The call of the runtime's operation `name`, with the `@index` redirect of `node`."""
    indices = [redirect for redirect in node.redirects if redirect.keyword == "@index"]
    for redirect in indices:
        context.require(subject.quantifier == "any from", redirect, "@index needs 'any from'")
    if subject.expr is None:
        function = f"{subject.quantifier}_{subject.kind}"
        return ir.rt(result, function, ir.plain(name), *arguments, **options)
    if not subject.quantifier:
        return ir.method(result, subject.expr, name, *arguments, **options)
    dimensions = _dimensions(subject.expr.type)
    for redirect in indices:
        options["index"] = _index_variable(context, redirect.items[0].value, dimensions)
    firsts = ir.plain(tuple(array.shape.first for array in dimensions))
    found = ir.rt(result, "any_from", subject.expr, firsts, ir.plain(name), *arguments, **options)
    return ir.Operator(BOOLEAN, "!=", [found, ir.plain(None)]) if result is BOOLEAN else found


def _index_variable(context: Context, node: nodes.Node, dimensions: list[Type]) -> ir.Expr:
    """The variable must be able to hold every index of the array (21.3.5)."""
    # It is set only once the event has fired.
    place = references.Place(context.but(frozen=None), node)
    type_, is_flat = place.expr.type, len(dimensions) == 1
    wanted = INTEGER if is_flat else types.list_of("record of", INTEGER)
    problem = "an integer" if is_flat else f"a list of {len(dimensions)} integers"
    context.require(types.compatible(wanted, type_), node, f"the index needs {problem}")
    lowest = tuple(array.shape.first for array in dimensions)
    highest = tuple(array.shape.first + max(array.shape.size - 1, 0) for array in dimensions)
    descriptions = ir.TypeOf(wanted), ir.TypeOf(type_)
    for index in (lowest, highest):
        sample = ir.plain(index[0] if is_flat else index)
        constants.holds(context, node, ir.rt(type_, "convert", sample, *descriptions))
    return ir.rt(VOID, "Converted", place.by_reference(), *descriptions, ir.plain(None))
