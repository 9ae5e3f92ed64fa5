"""Operations on message ports (clause 22) and their configuration (21.1)."""

from .. import ir, types
from ..syntax import nodes
from ..types import ANY_COMPONENT, BOOLEAN, CHARSTRING, VOID, Type
from . import expressions, matching, operations, references
from .context import Context, NeedsType, Refused, Want


def port_operation(context: Context, node: nodes.Operation, port: ir.Expr | str) -> ir.Expr:
    name = node.name
    operations.not_in_control(context, node, "a port operation")
    allowed = ["checkstate"]
    allowed += ["clear", "start", "stop", "halt"] * (port != "any")
    allowed += ["receive", "trigger", "check"] * (port != "all")
    allowed += ["send"] * (not isinstance(port, str))
    context.require(name in allowed, node, f"'{name}' does not apply here")
    if name == "send":
        assert isinstance(port, ir.Expr)
        return _send(context, node, port)
    if name in operations.EVENTS:
        return _receive(context, node, port)
    count = int(name == "checkstate")
    state = [
        expressions.value(context, a, CHARSTRING)
        for a in operations.given(context, node, count, count)
    ]
    return on_port(BOOLEAN if state else VOID, port, name, *state)


def on_port(
    result: Type, port: ir.Expr | str, name: str, *arguments: ir.Expr, **options: ir.Expr
) -> ir.Expr:
    if isinstance(port, str):
        return ir.rt(result, f"{port}_port", ir.plain(name), *arguments, **options)
    return ir.method(result, port, name, *arguments, **options)


def _message(context: Context, node: nodes.Node, port: Type, sending: bool) -> tuple[Type, ir.Expr]:
    """The entry of the port's list that the template belongs to, and the template."""
    listed = port.shape.outgoing if sending else port.shape.incoming
    verb = "send" if sending else "receive"
    context.require(listed, node, f"a port of type {port} cannot {verb}")
    try:
        template = expressions.natural(context, node, Want(None, template=True))
    except NeedsType:
        fitting = [type_ for type_ in dict.fromkeys(listed) if _fits(context, node, type_)]
        if len(fitting) != 1 and len(listed) > 1:
            raise
        type_ = (fitting or listed)[0]
        return type_, expressions.checked(context, node, Want(type_, template=True))
    own = template.type
    near = (
        [type_ for type_ in listed if type_ is own]
        or [type_ for type_ in listed if own.derives_from(type_) or type_.derives_from(own)]
        or [type_ for type_ in listed if own.kind in types.TEXT and type_.kind in types.TEXT]
        or [type_ for type_ in listed if not own.symbol and types.compatible(own, type_)]
    )
    context.require(near, node, f"a port of type {port} cannot {verb} {own}")
    context.require(len(set(near)) == 1, node, "several types of the port fit; write Type:...")
    return near[0], expressions.fit(context, node, template, Want(near[0], template=True))


def _fits(context: Context, node: nodes.Node, type_: Type) -> bool:
    try:
        expressions.template(context, node, type_)
    except Refused:
        return False
    return True


def _send(context: Context, node: nodes.Operation, port: ir.Expr) -> ir.Expr:
    type_, message = _message(context, operations.given(context, node, 1, 1)[0], port.type, True)
    arguments = [ir.plain(type_.qualified_name), ir.rt(type_, "valueof", message)]
    if isinstance(node.to, nodes.Word) and node.to.word == "all component":
        return ir.method(VOID, port, "broadcast", *arguments)
    if node.to is not None:
        listed = node.to.items if isinstance(node.to, nodes.Listed) else [node.to]
        arguments.append(ir.Items(VOID, [_recipient(context, to) for to in listed]))
    return ir.method(VOID, port, "send", *arguments)


def _recipient(context: Context, node: nodes.Node) -> ir.Expr:
    recipient = expressions.value(context, node)
    if recipient.type.kind not in ("component", "null"):
        context.unsupported(node, "sending to an address")
    return recipient


def receiving_part(context: Context, node: nodes.Operation) -> nodes.Operation:
    """The operation that carries the template and redirects: the one inside a `check`."""
    if node.name != "check" or not node.arguments:
        return node
    inner = node.arguments[0].value
    assert isinstance(inner, nodes.Operation)
    if inner.name != "receive":
        context.unsupported(inner, f"the operation '{inner.name}'")
    return inner


def _receive(context: Context, node: nodes.Operation, port: ir.Expr | str) -> ir.Expr:
    """The type of the result is that of the message, if the template tells it."""
    part = receiving_part(context, node)
    type_, arguments = VOID, []
    for argument in operations.given(context, part, 0, 1):
        if isinstance(port, str):
            template = expressions.template(context, argument)
            type_ = template.type
        else:
            type_, template = _message(context, argument, port.type, False)
        arguments = [ir.plain(type_.qualified_name), template]
    options = {}
    if part.sender and not (isinstance(part.sender, nodes.Word) and " " in part.sender.word):
        options["sender"] = matching.member(context, part.sender, Want(ANY_COMPONENT, True))
    return on_port(
        type_, port, "check" if node.name == "check" else "receive", *arguments, **options
    )


def configure(context: Context, node: nodes.Operation, want: Want) -> ir.Expr:
    operations.not_in_control(context, node, f"'{node.name}'")
    if node.parameters is not None:
        context.unsupported(node, f"'{node.name}' with parameters")
    if len(node.arguments or ()) < 2 and node.name in ("disconnect", "unmap"):
        context.unsupported(node, f"'{node.name}' of several connections at once")
    left, right = (_port_of(context, end) for end in operations.given(context, node, 2, 2))
    if node.name in ("connect", "map") and VOID not in (left.type, right.type):
        _check_directions(context, node, left.type.shape, right.type.shape)
    return ir.rt(VOID, "map_ports" if node.name == "map" else node.name, left, right)


def _check_directions(
    context: Context, node: nodes.Operation, left: types.Shape, right: types.Shape
) -> None:
    """Whatever one end can send, the other must take (9.1)."""
    if node.name == "connect":
        flows = [(left.outgoing, right.incoming), (right.outgoing, left.incoming)]
    else:
        first = (node.arguments or [])[0].value
        swapped = isinstance(first, nodes.Typed) and getattr(first.type, "word", "") == "system"
        own, outer = (right, left) if swapped else (left, right)
        flows = [(own.outgoing, outer.outgoing), (outer.incoming, own.incoming)]
    for sent, taken in flows:
        for type_ in sent:
            context.require(
                type_ in taken, node, f"one port passes {type_}, which the other does not"
            )


def _port_of(context: Context, node: nodes.Node) -> ir.Expr:
    if not isinstance(node, nodes.Typed):
        context.unsupported(node, "a port that is not written component:port")
    component = expressions.value(context, node.type, ANY_COMPONENT)
    return _member_port(context, node.value, component)


def _member_port(context: Context, node: nodes.Node, component: ir.Expr) -> ir.Expr:
    if isinstance(node, nodes.Index):
        ports = _member_port(context, node.base, component)
        if ports.type is VOID:
            context.unsupported(node, "a port array of a component whose type is not known")
        context.require(ports.type.kind == "array", node, "this port is no array")
        return ir.Index(
            ports.type.element, ports, references.index(context, node.index, ports.type)
        )
    if not isinstance(node, nodes.Name):
        context.error(node, "the name of a port is expected here")
    member = component.type.shape.members.get(node.name)
    # `self`, `mtc` and `system` may be of a type with more ports than is known here.
    known = not isinstance(component, ir.Call) or context.owner.kind == "testcase"
    if (member is None and known) or (member and member.kind != "port"):
        context.error(node, f"{component.type} has no port '{node.name}'")
    return ir.rt(member.type if member else VOID, "port_of", component, ir.plain(node.name))
