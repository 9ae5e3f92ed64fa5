"""Calls of functions and templates, and actual parameters (5.4.2, 16.1)."""

from .. import ir, types
from ..symbols import Symbol
from ..syntax import nodes
from ..types import VOID
from . import effects, enumerations, expressions, laziness, names, predefined, references
from .context import Context, Want


def call(context: Context, node: nodes.Call, want: Want) -> ir.Expr:
    callee = node.callee
    if isinstance(callee, nodes.Name) and not names.find(context, callee):
        if made := predefined.call(context, node, callee.name, want):
            return made
        if callee.name in ("refers", "derefers"):
            context.unsupported(node, "function references")
        wanted = [want.type.root] if want.type and callee.name in want.type.shape.items else []
        for type_ in wanted or enumerations.with_value(context, callee.name):
            return enumerations.numbered(context, node, type_, callee.name)
        names.unknown(context, callee, predefined.NAMES)
    if isinstance(callee, nodes.Select) and names.module_prefix(context, callee) is None:
        # Reports what is wrong with the base, such as a function reference before `.apply`.
        expressions.natural(context, callee.base, Want(None))
    symbol = names.require(context, callee, "function", "external function", "template", "control")
    if symbol.kind == "template" and not symbol.parameters:
        context.error(node, f"the template '{symbol.name}' has no parameters")
    return invoke(context, node, symbol)


def invoke(context: Context, node: nodes.Call, symbol: Symbol) -> ir.Expr:
    require_component(context, node, symbol)
    actual = as_written(node, symbol, arguments(context, node, symbol))
    may_block = context.may_block or symbol.kind == "altstep"
    if symbol.kind != "altstep":
        effects.note_call(context, node, symbol)
    if context.postponed and any(parameter.kind != "in" for parameter in symbol.parameters):
        context.error(node, "a call that is evaluated later cannot have out or inout parameters")
    if symbol.kind in ("function", "control") and may_block:
        context.owner.calls.add(symbol)
    return ir.Invoke(symbol.type, symbol, actual, may_block, template=symbol.template)


def require_component(context: Context, node: nodes.Node, symbol: Symbol) -> None:
    if symbol.is_control and not context.owner.is_control:
        context.error(node, f"'{symbol.name}' can be used only by the control part")
    if context.owner.is_control and symbol.components.keys() & {"mtc", "system"}:
        context.error(node, f"'{symbol.name}' needs a test case, so the control part cannot use it")
    needed = symbol.components.get("runs on")
    if needed and not (context.runs_on and types.compatible(context.runs_on, needed)):
        here = f"this runs on {context.runs_on}" if context.runs_on else "this runs on none"
        context.error(node, f"'{symbol.name}' runs on {needed}, but {here}")


def arguments(
    context: Context, node: nodes.Call, symbol: Symbol, at_once: bool = False
) -> list[ir.Expr]:
    """One argument for each formal parameter, in their order, with defaults filled in.

    What leaves the component is evaluated `at_once`, even for a @lazy or @fuzzy parameter.
    """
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
    shared: list[references.Place] = []
    actual = [_argument(context, node, p, given.get(p.name), shared) for p in symbol.parameters]
    if at_once or symbol.kind == "external function":
        return actual
    return list(map(laziness.postponed, symbol.parameters, actual))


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
    context: Context,
    call: nodes.Call,
    formal: Symbol,
    node: nodes.Node | None,
    shared: "list[references.Place]",
) -> ir.Expr:
    """`shared` collects what is passed as `inout`."""
    if node is None or expressions.is_dash(node):
        if formal.kind == "out":
            return ir.rt(VOID, "Cell")
        if formal.value is None:
            context.error(node or call, f"the parameter '{formal.name}' needs a value")
        return formal.value
    if formal.kind == "in":
        return expressions.for_symbol(laziness.context_for(context, formal), node, formal)
    if formal.kind == "inout" and formal.type.innermost.kind in ("timer", "port"):
        held = expressions.value(context, node, formal.type)
        root = references.steps(held)[0]
        if isinstance(root, ir.Use) and root.symbol.kind in ("timer", "port"):
            return ir.rt(VOID, "Cell", held)
    # An altstep changes its arguments only in a branch that has fired.
    in_altstep = formal.owner is not None and formal.owner.kind == "altstep"
    place = references.Place(context.but(frozen=None) if in_altstep else context, node)
    if formal.kind == "inout":
        apart = not any(place.overlaps(other) or other.overlaps(place) for other in shared)
        context.insist(apart, node, "a variable and a part of it cannot both be passed as inout")
        shared.append(place)
    return _by_reference(context, node, place, formal)


def _by_reference(
    context: Context, node: nodes.Node, place: "references.Place", formal: Symbol
) -> ir.Expr:
    context.require(not place.symbol.evaluation, node, "@lazy or @fuzzy cannot go by reference")
    actual = place.expr
    if isinstance(actual, ir.Index) and actual.base.type.kind in (*types.TEXT, *types.BINARY):
        context.error(node, "an element of a string cannot be passed by reference")
    if formal.template and not place.want.template:
        context.error(node, f"the parameter '{formal.name}' needs a template variable")
    if formal.type is not types.OPEN and not types.compatible(formal.type, actual.type):
        context.error(node, f"{formal.type} is expected here, not {actual.type}")
    if formal.kind == "inout":
        context.require(
            place.want.template == bool(formal.template), node, "a value variable is needed"
        )
        problem = f"an inout parameter needs {formal.type} itself, not {actual.type}"
        strong = formal.type is types.OPEN or types.identical(actual.type, formal.type)
        context.require(strong, node, problem)
        named = actual.type.symbol and formal.type.symbol
        context.insist(not named or actual.type is formal.type, node, problem)
        alike = place.path or place.symbol.template == formal.template
        context.insist(alike, node, "an inout parameter needs a template of its own restriction")
    else:
        place.symbol.may_be_unbound = True
    reference = place.by_reference()
    if formal.type is types.OPEN:
        return reference
    if formal.type.derives_from(actual.type) and (place.symbol.template or "any") == "any":
        return reference
    limit = None if place.path else place.symbol.template
    descriptions = ir.TypeOf(formal.type), ir.TypeOf(actual.type)
    return ir.rt(VOID, "Converted", reference, *descriptions, ir.plain(limit))


def behaviour(context: Context, node: nodes.Node, *kinds: str) -> tuple[Symbol, list[ir.Expr]]:
    """A call that is not made here, but handed to `start`, `activate` or `execute`."""
    if isinstance(node, nodes.Foreign):
        context.unsupported(node, node.feature)
    if not isinstance(node, nodes.Call):
        context.error(node, f"a call of {names.a(kinds[0])} is expected here")
    symbol = names.require(context, node.callee, *kinds)
    return symbol, [
        ir.Itself(VOID, symbol),
        *arguments(context, node, symbol, kinds != ("altstep",)),
    ]
