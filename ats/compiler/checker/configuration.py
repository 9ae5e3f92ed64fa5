"""`connect`, `disconnect`, `map` and `unmap` (21.1)."""

from .. import ir, types
from ..syntax import nodes
from ..types import ANY_COMPONENT, INTEGER, VOID, Type
from . import calls, expressions, operations, references
from .context import Context, Refused, Want


def is_on_map(node: nodes.Operation) -> bool:
    """`unmap` also takes a key out of a map."""
    given = node.arguments or []
    return node.name == "unmap" and len(given) == 2 and not isinstance(given[0].value, nodes.Typed)


def configure(context: Context, node: nodes.Operation, want: Want) -> ir.Expr:
    joins = node.name in ("connect", "map")
    ends = operations.given(context, node, 2 * joins, 2)
    if is_on_map(node):
        return _remove_key(context, *ends)
    operations.not_in_control(context, node, f"'{node.name}'")
    if len(ends) < 2:
        return _part_all(context, node, ends[0] if ends else None)
    if _is_system(ends[0]):
        ends.reverse()
    own, other = (_port_of(context, end) for end in ends)
    if "connect" in node.name:
        context.require(not _is_system(ends[1]), node, "a port of the system is only mapped")
    if joins and VOID not in (own.type, other.type):
        _check_directions(context, node, own.type.shape, other.type.shape)
    name = "map_ports" if node.name == "map" else node.name
    return ir.rt(VOID, name, own, other, **_parameters(context, node, other.type))


def _remove_key(context: Context, subject: nodes.Node, key: nodes.Node) -> ir.Expr:
    """`unmap` of a key from a map (6.2.15.3)."""
    place = references.Place(context, subject)
    type_ = place.expr.type
    context.require(type_.kind == "map", subject, "a map or component:port is expected here")
    rest = ir.rt(type_, "without_key", place.expr, references.index(context, key, type_))
    return ir.rt(VOID, "store", place.by_reference(), rest)


def _word(node: nodes.Node) -> str | None:
    return node.word if isinstance(node, nodes.Word) else None


def _is_system(end: nodes.Node | None) -> bool:
    return isinstance(end, nodes.Typed) and _word(end.type) == "system"


def _part_all(context: Context, node: nodes.Operation, end: nodes.Node | None) -> ir.Expr:
    ports: ir.Expr
    if end is None:
        ports = ir.Spread(VOID, ir.rt(VOID, "ports_of", ir.rt(VOID, "current")))
    elif not isinstance(end, nodes.Typed) or _word(end.value) != "all port":
        ports = _port_of(context, end)
    elif _word(end.type) == "all component":
        ports = ir.Spread(VOID, ir.rt(VOID, "every_port"))
    else:
        component = expressions.value(context, end.type, ANY_COMPONENT)
        ports = ir.Spread(VOID, ir.rt(VOID, "ports_of", component))
    parameters = _parameters(context, node, ports.type if _is_system(end) else VOID)
    return ir.rt(VOID, f"{node.name}_all", ports, **parameters)


def _parameters(context: Context, node: nodes.Operation, outer: Type) -> dict[str, ir.Expr]:
    if node.parameters is None:
        return {}
    holder = outer.shape.configuration.get(node.name)
    if holder is None:
        context.error(node, f"there is no system port here that declares '{node.name} param'")
    call = nodes.Call(node.at, node, node.parameters)
    return {"parameters": ir.Items(VOID, calls.arguments(context, call, holder, at_once=True))}


def _check_directions(
    context: Context, node: nodes.Operation, own: types.Shape, other: types.Shape
) -> None:
    """Whatever one end can send, the other must take (9.1)."""
    if own.open or other.open:
        return
    if node.name == "connect":
        flows = [(own.outgoing, other.incoming), (other.outgoing, own.incoming)]
    else:
        flows = [(own.outgoing, other.outgoing), (other.incoming, own.incoming)]
    for sent, taken in flows:
        for type_ in sent:
            problem = f"one port passes {type_}, which the other does not"
            context.require(type_ in taken, node, problem)


def _port_of(context: Context, node: nodes.Node) -> ir.Expr:
    if not isinstance(node, nodes.Typed):
        context.error(node, "a port is written component:port here")
    component = expressions.value(context, node.type, ANY_COMPONENT)
    port = _member_port(context, node.value, component)
    context.require(port.type.kind != "array", node, "one port of the array is needed")
    return port


def _member_port(context: Context, node: nodes.Node, component: ir.Expr) -> ir.Expr:
    if isinstance(node, nodes.Index):
        ports = _member_port(context, node.base, component)
        if ports.type is VOID:
            return ir.rt(VOID, "port_in", ports, expressions.value(context, node.index, INTEGER))
        return references.element(context, node, ports)
    if not isinstance(node, nodes.Name):
        context.error(node, "the name of a port is expected here")
    member = component.type.shape.members.get(node.name)
    if member and member.broken:
        raise Refused
    held = context.locals.get(node.name)
    if member is None and held and held.type.innermost.kind == "port":
        return expressions.value(context, node)
    problem = f"{component.type} has no port '{node.name}'"
    context.require(member is None or member.kind == "port", node, problem)
    # Without a clause that gives their type, `mtc` and `system` may have any port.
    context.insist(member or component.type is ANY_COMPONENT, node, problem)
    return ir.rt(member.type if member else VOID, "port_of", component, ir.plain(node.name))
