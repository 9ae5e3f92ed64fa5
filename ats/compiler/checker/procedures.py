"""Procedure-based communication (22.3). `runtime.procedures` says what travels."""

from ...runtime.templates import ANY_OR_OMIT
from ...runtime.values import OMIT
from .. import ir
from ..syntax import nodes
from ..types import FLOAT, TIMER, VOID, Signature, Type
from . import alternatives, communication, constants, expressions, operations, type_specs
from .context import Context, Want
from .redirects import RECEIVED, Event
from .subjects import Subject

_FAMILIES = {"getcall": "call", "getreply": "reply", "catch": "raise"}
# The list of the port that must hold the signature: the caller's side is `out`.
_CALLER = ("call", "getreply", "catch")


def _signature(context: Context, node: nodes.Node, type_: Type) -> Signature:
    if type_.shape.signature is None:
        context.error(node, f"a signature is expected here, not {type_}")
    return type_.shape.signature


def _listed(node: nodes.Operation, port: Subject) -> list[Type] | None:
    """None if the port takes any signature."""
    way, shape = "out" if node.name in _CALLER else "in", port.type.shape
    if port.type is VOID or way in shape.open:
        return None
    return [t for t in (shape.outgoing if way == "out" else shape.incoming) if t.shape.signature]


def _template(
    context: Context, node: nodes.Operation, argument: nodes.Node, port: Subject
) -> tuple[Type, Signature, ir.Expr]:
    """A signature template, cut down to the parameters that travel."""
    listed = _listed(node, port)
    if listed is None:
        template = expressions.checked(context, argument, Want(None, template=True))
        type_ = template.type
    else:
        cannot = f"a port of type {port.type} cannot {node.name}"
        type_, template = communication.one_of(context, argument, listed, cannot)
    signature = _signature(context, argument, type_)
    names = map(ir.plain, signature.travelling(back="reply" in node.name))
    return type_, signature, ir.rt(type_, "parameters", template, *names)


def _named(context: Context, node: nodes.Operation, argument: nodes.Node, port: Subject) -> Type:
    type_, listed = type_specs.resolve(context, argument), _listed(node, port)
    _signature(context, argument, type_)
    passes = listed is None or type_ in listed
    context.require(passes, argument, f"a port of type {port.type} cannot {node.name} for {type_}")
    return type_


def _exception(context: Context, node: nodes.Node, type_: Type) -> tuple[str, Type, ir.Expr]:
    listed = _signature(context, node, type_).exceptions
    found, template = communication.one_of(context, node, listed, f"{type_} cannot raise")
    return f"raise:{type_.qualified_name}:{found.qualified_name}", found, template


def _result(context: Context, node: nodes.Operation, signature: Signature) -> ir.Expr | None:
    if node.reply_value is None:
        return None
    context.require(signature.result, node.reply_value, "the signature returns no value")
    return expressions.checked(context, node.reply_value, Want(signature.result, template=True))


def _specific(context: Context, node: nodes.Node, template: ir.Expr) -> ir.Expr:
    value = ir.rt(template.type, "valueof", template)
    constants.holds(context, node, value)
    return value


def answer(context: Context, node: nodes.Operation, port: Subject) -> ir.Expr:
    """`reply` or `raise`"""
    if node.name == "raise":
        named, raised = operations.given(context, node, 2, 2)
        name, _, value = _exception(context, raised, _named(context, node, named, port))
    else:
        [argument] = operations.given(context, node, 1, 1)
        type_, signature, parameters = _template(context, node, argument, port)
        result = _result(context, node, signature)
        context.insist(result or not signature.result, node, "the reply needs a value")
        name = f"reply:{type_.qualified_name}:"
        value = ir.rt(type_, "Record", parameters=parameters, result=result or ir.plain(OMIT))
    return communication.sending(context, node, port, name, _specific(context, node, value))


def expected(
    context: Context, node: nodes.Operation, port: Subject, event: Event
) -> tuple[list[ir.Expr], dict[str, ir.Expr]]:
    """The arguments and options of the runtime's `receive` for `getcall`, `getreply` or `catch`."""
    family, given = (
        _FAMILIES[node.name],
        operations.given(context, node, 0, 1 + (node.name == "catch")),
    )
    called = context.calling[0] if context.calling else None
    content = ir.Field(VOID, RECEIVED, "value")
    arguments: list[ir.Expr] = []
    if not given:
        type_ = called
    elif node.name == "catch":
        type_ = _named(context, node, given[0], port)
        for raised in given[1:]:
            name, content.type, template = _exception(context, raised, type_)
            arguments, event.sources["value"] = [ir.plain(name), template], content
    else:
        type_, signature, parameters = _template(context, node, given[0], port)
        parts = {"parameters": parameters}
        event.sources["param"] = ir.Field(type_, content, "parameters")
        event.parameters = signature.travelling(back=family == "reply")
        if family == "reply":
            parts["result"] = _result(context, node, signature) or ir.plain(ANY_OR_OMIT)
            if signature.result:
                event.sources["value"] = ir.Field(signature.result, content, "result")
        arguments = [ir.plain(f"{family}:{type_.qualified_name}:"), ir.rt(VOID, "Record", **parts)]
    context.require(called in (None, type_), node, f"only {called} can answer this call")
    prefix = f"{family}:{type_.qualified_name}:" if type_ else f"{family}:"
    return arguments, {} if arguments else {"family": ir.plain(prefix)}


def is_timeout(node: nodes.Operation) -> bool:
    """`catch (timeout)`"""
    first = node.arguments[0].value if node.arguments else None
    return node.name == "catch" and isinstance(first, nodes.Word) and first.word == "timeout"


def timeout(context: Context, node: nodes.Operation) -> Event:
    timer = context.calling[1] if context.calling else None
    if timer is None:
        context.error(node, "'catch (timeout)' answers only a call that has a timeout")
    return Event(ir.method(VOID, timer, "timeout"))


def call(context: Context, node: nodes.Operation, port: Subject) -> list[ir.Statement]:
    communication.require_applicable(context, node, port)
    context.require(not node.redirects, node, "a call has nothing to store")
    argument, *limits = operations.given(context, node, 1, 2)
    type_, signature, parameters = _template(context, node, argument, port)
    value = _specific(context, argument, ir.rt(type_, "Record", parameters=parameters))
    sent = communication.sending(context, node, port, f"call:{type_.qualified_name}:", value)
    context.require(signature.blocks or not limits, node, f"{type_} does not block")
    nowait = any(isinstance(limit, nodes.Word) and limit.word == "nowait" for limit in limits)
    if nowait or not signature.blocks:
        context.require(node.responses is None, node, "this call waits for no response")
        return [ir.Do(node.at, sent)]
    if not node.responses:
        context.error(node, "a blocking call needs its responses in braces, or 'nowait'")
    for branch in node.responses:
        answers = getattr(branch.event, "name", "") in ("getreply", "catch")
        context.require(answers, branch, "only 'getreply' and 'catch' can answer a call")
    timer = ir.Temporary(TIMER, f"call_{node.at}") if limits else None
    responses = nodes.Alt(node.at, "alt", [], node.responses, nodefault=True)
    made = [ir.Do(node.at, sent), *alternatives.alt(context, responses, calling=(type_, timer))]
    if timer is None:
        return made
    duration = expressions.value(context, limits[0], FLOAT)
    owned = ir.method(
        TIMER, ir.Temporary(VOID, "timers"), "own", ir.rt(TIMER, "Timer", ir.plain("call"))
    )
    created = ir.Do(node.at, ir.Temporary(TIMER, timer.name, owned))
    started = ir.Do(node.at, ir.method(VOID, timer, "start", duration))
    return [ir.TimerScope(node.at, [created, started, *made])]
