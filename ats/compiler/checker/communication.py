"""Operations on ports (clause 22), but for what is peculiar to procedures."""

from collections.abc import Sequence

from .. import ir, types
from ..syntax import nodes
from ..types import ANY_COMPONENT, BOOLEAN, CHARSTRING, NULL, VOID, Type
from . import coding, expressions, matching, operations, procedures, subjects, type_specs
from .context import Context, NeedsType, Refused, Want
from .redirects import RECEIVED, Event
from .subjects import Subject

RECEIVING = ("receive", "trigger", "check", "getcall", "getreply", "catch")
_CONTROLLING = ("clear", "start", "stop", "halt", "setencode", "checkstate")
_APPLICABLE = {
    "": (*RECEIVING, *_CONTROLLING, "send", "call", "reply", "raise"),
    "any": (*RECEIVING, "checkstate"),
    "any from": RECEIVING,
    "all": _CONTROLLING,
}
_STYLES = {
    **dict.fromkeys(("send", "receive", "trigger"), "message"),
    **dict.fromkeys(("call", "getcall", "reply", "getreply", "raise", "catch"), "procedure"),
}


def require_applicable(context: Context, node: nodes.Operation, port: Subject) -> None:
    name = node.name
    operations.not_in_control(context, node, "a port operation")
    applies = port.kind == "port" and name in _APPLICABLE[port.quantifier]
    context.require(applies, node, f"'{name}' does not apply here")
    if name in _STYLES and port.type is not VOID:
        fits = port.type.shape.style in (_STYLES[name], "mixed")
        context.require(fits, node, f"'{name}' needs a {_STYLES[name]} port")


def port_operation(context: Context, node: nodes.Operation, port: Subject) -> ir.Expr:
    name = node.name
    require_applicable(context, node, port)
    if name == "send":
        [argument] = operations.given(context, node, 1, 1)
        type_, message = _message(context, argument, port.type, "out")
        return sending(context, node, port, type_.qualified_name, ir.rt(type_, "valueof", message))
    if name in ("reply", "raise"):
        return procedures.answer(context, node, port)
    context.require(name != "call", node, "'call' is a statement and gives no value")
    if name == "setencode":
        arguments = coding.setencode_arguments(context, node, port.type)
        return subjects.apply(context, node, port, name, *arguments)
    count = int(name == "checkstate")
    given = operations.given(context, node, count, count)
    state = [expressions.value(context, argument, CHARSTRING) for argument in given]
    return subjects.apply(context, node, port, name, *state, result=BOOLEAN if state else VOID)


def _message(context: Context, node: nodes.Node, port: Type, way: str) -> tuple[Type, ir.Expr]:
    if port is VOID or way in port.shape.open:
        template = expressions.checked(context, node, Want(None, template=True))
        return template.type, template
    listed = port.shape.outgoing if way == "out" else port.shape.incoming
    cannot = f"a port of type {port} cannot {'send' if way == 'out' else 'receive'}"
    return one_of(context, node, [type_ for type_ in listed if not type_.shape.signature], cannot)


def one_of(
    context: Context, node: nodes.Node, listed: Sequence[Type], cannot: str
) -> tuple[Type, ir.Expr]:
    """The listed type that a template belongs to, and the template."""
    context.require(listed, node, f"{cannot} anything")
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
    context.require(near, node, f"{cannot} {own}")
    context.require(len(set(near)) == 1, node, "several of the listed types fit; write Type:...")
    # Communication is strongly typed (6.3.4).
    is_named = isinstance(node, nodes.Typed) and own.symbol
    context.insist(near[0] is own or not is_named, node, f"{cannot} {own}, only {near[0]}")
    return near[0], expressions.fit(context, node, template, Want(near[0], template=True))


def _fits(context: Context, node: nodes.Node, type_: Type) -> bool:
    try:
        expressions.template(context, node, type_)
    except Refused:
        return False
    return True


def sending(
    context: Context, node: nodes.Operation, port: Subject, type_name: str, value: ir.Expr
) -> ir.Expr:
    """Sends a message, call, reply or exception to whom the `to` clause names."""
    name, arguments = "send", [ir.plain(type_name), value]
    if isinstance(node.to, nodes.Word) and node.to.word == "all component":
        name = "broadcast"
    elif node.to is not None:
        listed = node.to.items if isinstance(node.to, nodes.Listed) else [node.to]
        type_ = _partner_type(context, listed[0], port)
        name = "send" if type_ is ANY_COMPONENT else "send_to"
        recipients = [expressions.checked(context, to, Want(type_, True)) for to in listed]
        arguments.append(ir.Items(VOID, [ir.rt(type_, "valueof", to) for to in recipients]))
    return subjects.apply(context, node, port, name, *arguments)


def _own_type(context: Context, node: nodes.Node) -> Type | None:
    try:
        return matching.member(context, node, Want(None, template=True)).type
    except NeedsType:
        return None


def _partner_type(context: Context, node: nodes.Node, port: Subject) -> Type:
    """Whether `node`, after `to` or `from`, stands for a component or for an address."""
    own, address = _own_type(context, node), type_specs.address(context, port.type)
    context.require(own is not NULL, node, "null is neither a component nor an address")
    if own and own.is_address and port.type is VOID:
        return own
    return ANY_COMPONENT if address is None or (own and own.kind == "component") else address


def receiving_part(node: nodes.Operation) -> nodes.Operation:
    """The operation that carries the template and redirects: the one inside a `check`."""
    inner = node.arguments[0].value if node.name == "check" and node.arguments else node
    assert isinstance(inner, nodes.Operation)
    return inner


def reception(context: Context, node: nodes.Operation, port: Subject) -> Event:
    part = receiving_part(node)
    require_applicable(context, node, port)
    require_applicable(context, part, port)
    event = Event(RECEIVED, has_sender=True, address=type_specs.address(context, port.type))
    arguments: list[ir.Expr] = []
    options: dict[str, ir.Expr] = {}
    if part.name == "check":
        options["family"] = ir.plain(None)
    elif _STYLES[part.name] == "procedure":
        arguments, options = procedures.expected(context, part, port, event)
    elif given := operations.given(context, part, 0, 1):
        type_, template = _message(context, given[0], port.type, "in")
        arguments = [ir.plain(type_.qualified_name), template]
        event.sources["value"] = ir.Field(type_, RECEIVED, "value")
    event.templates, sender = arguments, part.sender
    if sender and not (isinstance(sender, nodes.Word) and sender.word.endswith(" component")):
        first = sender.items[0] if isinstance(sender, nodes.Listed) else sender
        type_ = _partner_type(context, first, port)
        template = ir.rt(type_, "senders", matching.member(context, sender, Want(type_, True)))
        options["sender" if type_ is ANY_COMPONENT else "address"] = template
        event.expected_sender = _own_type(context, first) if type_ is ANY_COMPONENT else type_
    name = "check" if node.name == "check" else "receive"
    event.test = subjects.apply(context, part, port, name, *arguments, result=VOID, **options)
    if isinstance(port.expr, ir.Use) and not port.quantifier and arguments:
        # Most snapshots find the queue empty, and then the template need not be built.
        event.test = ir.Operator(VOID, "and", [ir.Field(VOID, port.expr, "queue"), event.test])
    return event
