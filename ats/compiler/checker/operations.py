"""Built-in operations: which module checks which, and those on timers, verdicts and defaults."""

from collections.abc import Callable

from ...runtime.values import OMIT, Verdict
from .. import ir, types
from ..syntax import nodes
from ..types import BOOLEAN, CHARSTRING, DEFAULT, FLOAT, VERDICT, VOID
from . import (
    attribute_scopes,
    calls,
    communication,
    components,
    configuration,
    effects,
    expressions,
    procedures,
    references,
    subjects,
    unions,
)
from .context import Context, NeedsType, Want
from .redirects import Event
from .subjects import Subject

# The operations that can be the event of a branch.
EVENTS = (
    "receive",
    "trigger",
    "check",
    "getcall",
    "getreply",
    "catch",
    "timeout",
    "done",
    "killed",
)
_ATTRIBUTES = ("encode", "variant", "display", "extension", "optional")
_WITHOUT_EFFECT = ("match", "valueof", "log", "omit", "present", "getverdict", *_ATTRIBUTES)
_ON_TIMERS = {
    "": ("start", "stop", "read", "running", "timeout"),
    "any": ("running", "timeout"),
    "any from": ("running", "timeout"),
    "all": ("stop",),
}


def operation(context: Context, node: nodes.Operation, want: Want) -> ir.Expr:
    name, target = node.name, node.target
    context.require(name not in EVENTS, node, f"'{name}' is a statement and gives no value")
    for redirect in node.redirects:
        stores = redirect.keyword == "@index" and name in ("running", "alive")
        context.require(stores, redirect, f"'{name}' has nothing to store")
    if isinstance(target, nodes.Word) and target.word == "testcase":
        context.require(name == "stop", node, "only 'stop' can follow 'testcase'")
        return ir.rt(VOID, "stop_test_case", *log_items(context, node.arguments or []))
    if name not in _WITHOUT_EFFECT and not configuration.is_on_map(node):
        effects.note(context, node, f"'{name}'")
    if target is None:
        return _STANDALONE[name](context, node, want)
    if name == "create":
        return components.create(context, node, target)
    if name in _ATTRIBUTES:
        return attribute_scopes.retrieve(context, node, target)
    subject = subjects.of(context, target)
    by_kind = {
        "timer": _timer,
        "component": components.operation,
        "port": communication.port_operation,
    }
    context.require(subject.kind in by_kind, node, f"'{name}' does not apply to {subject.kind}")
    return by_kind[subject.kind](context, node, subject)


def event(context: Context, node: nodes.Operation) -> Event:
    assert node.target is not None
    subject = subjects.of(context, node.target)
    if subject.kind == "timer":
        return Event(_timer(context, node, subject))
    if subject.kind == "component":
        return components.ending(context, node, subject)
    if procedures.is_timeout(node) and not subject.quantifier:
        return procedures.timeout(context, node)
    return communication.reception(context, node, subject)


def call(context: Context, node: nodes.Operation) -> list[ir.Statement]:
    """`call` on a port or on a component."""
    assert node.target is not None
    effects.note(context, node, "'call'")
    subject = subjects.of(context, node.target)
    check = components.call if subject.kind == "component" else procedures.call
    return check(context, node, subject)


def given(context: Context, node: nodes.Operation, least: int, most: int) -> list[nodes.Node]:
    items = node.arguments or []
    context.require(all(item.key is None for item in items), node, "a name cannot stand here")
    count = f"{least} to {most}" if least != most else str(most or "no")
    context.require(least <= len(items) <= most, node, f"'{node.name}' takes {count} parameters")
    return [item.value for item in items]


def not_in_control(context: Context, node: nodes.Node, what: str) -> None:
    context.require(not context.owner.is_control, node, f"{what} cannot stand in the control part")


def _timer(context: Context, node: nodes.Operation, timer: Subject) -> ir.Expr:
    name = node.name
    context.require(name in _ON_TIMERS[timer.quantifier], node, f"'{name}' does not apply here")
    context.require(context.owner.kind != "type", node, "a timer operation needs a behaviour")
    durations = [
        expressions.value(context, a, FLOAT) for a in given(context, node, 0, name == "start")
    ]
    if timer.quantifier == "all":
        return ir.rt(VOID, "stop_all_timers")
    result = {"running": BOOLEAN, "read": FLOAT}.get(name, VOID)
    return subjects.apply(context, node, timer, name, *durations, result=result)


def _match(context: Context, node: nodes.Operation, want: Want) -> ir.Expr:
    return ir.rt(BOOLEAN, "match", *_match_operands(context, node))


def _match_operands(context: Context, node: nodes.Operation) -> tuple[ir.Expr, ir.Expr]:
    subject, pattern = given(context, node, 2, 2)
    try:
        value = expressions.checked(context, subject, Want(None, optional=True))
    except NeedsType:
        template = expressions.template(context, pattern)
        return expressions.checked(context, subject, Want(template.type, optional=True)), template
    hint = Want(references.unlimited(value.type), template=True, optional=True)
    template = expressions.natural(context, pattern, hint)
    if template.type.kind in types.TEXT and value.type.kind in types.TEXT:
        return value, template
    is_foreign = template.type.kind == "enumerated" and template.type.shape is not value.type.shape
    if is_foreign and template.template is None and types.compatible(template.type, value.type):
        # A value that the other type lacks is matched by nothing; it is no error.
        both = ir.TypeOf(template.type), ir.TypeOf(value.type)
        return value, ir.rt(value.type, "aligned_template", template, *both)
    if value.type.shape.default and not types.compatible(template.type, value.type):
        value = unions.unwrapped(value)
        hint = Want(references.unlimited(value.type), template=True, optional=True)
    return value, expressions.fit(context, pattern, template, hint)


def _valueof(context: Context, node: nodes.Operation, want: Want) -> ir.Expr:
    [argument] = given(context, node, 1, 1)
    hint = Want(want.type, template=True, optional=True)
    template = expressions.natural(context, argument, hint)
    return ir.rt(template.type, "valueof", template)


def log_items(context: Context, items: list[nodes.Item]) -> list[ir.Expr]:
    return [_log_item(context, item.value) for item in items]


def _log_item(context: Context, node: nodes.Node) -> ir.Expr:
    if isinstance(node, nodes.Operation) and node.name == "match" and node.target is None:
        value, template = _match_operands(context, node)
        return ir.rt(VOID, "compare", value, template, ir.TypeOf(value.type))
    try:
        expr = expressions.natural(context, node, Want(None, template=True, optional=True))
    except NeedsType:
        if not isinstance(node, (nodes.Word, nodes.Operation)):
            raise
        expr = expressions.template(context, node, types.INTEGER)
    context.require(expr.type is not VOID, node, "this gives no value")
    if expr.type.kind in (*types.TEXT, "integer") and not expr.template:
        return expr
    return ir.rt(CHARSTRING, "log_text", expr, ir.TypeOf(expr.type))


def _log(context: Context, node: nodes.Operation, want: Want) -> ir.Expr:
    context.require(node.arguments, node, f"'{node.name}' needs something to say")
    return ir.rt(VOID, "log", *log_items(context, node.arguments or []))


def _setverdict(context: Context, node: nodes.Operation, want: Want) -> ir.Expr:
    not_in_control(context, node, "'setverdict'")
    verdict = expressions.value(context, given(context, node, 1, 1000)[0], VERDICT)
    if isinstance(verdict, ir.Const) and verdict.value is Verdict.ERROR:
        context.error(node, "setverdict(error) is not allowed")
    return ir.rt(VOID, "setverdict", verdict, *log_items(context, (node.arguments or [])[1:]))


def _getverdict(context: Context, node: nodes.Operation, want: Want) -> ir.Expr:
    not_in_control(context, node, "'getverdict'")
    return ir.rt(VERDICT, "getverdict")


def _execute(context: Context, node: nodes.Operation, want: Want) -> ir.Expr:
    in_control = context.owner.is_control or not context.runs_on
    context.require(in_control, node, "a test case can be executed only from the control part")
    context.block(node)
    case, *options = given(context, node, 1, 3)
    limits = {
        key: expressions.value(context, option, type_)
        for (key, type_), option in zip(
            (("timeout", FLOAT), ("host", CHARSTRING)), options, strict=False
        )
        if not expressions.is_dash(option)
    }
    made = ir.rt(VERDICT, "execute", *calls.behaviour(context, case, "testcase")[1], **limits)
    made.awaited = True
    return made


def _activate(context: Context, node: nodes.Operation, want: Want) -> ir.Expr:
    symbol, actual = calls.behaviour(context, given(context, node, 1, 1)[0], "altstep")
    calls.require_component(context, node, symbol)
    context.insist("interleave" not in context.around, node, "an interleave cannot activate")
    if any(p.kind != "in" and p.type.kind not in ("timer", "port") for p in symbol.parameters):
        context.error(node, "an altstep with out or inout parameters cannot be a default")
    return ir.rt(DEFAULT, "activate", *actual)


def _deactivate(context: Context, node: nodes.Operation, want: Want) -> ir.Expr:
    context.insist("interleave" not in context.around, node, "an interleave cannot deactivate")
    defaults = [expressions.value(context, a, DEFAULT) for a in given(context, node, 0, 1)]
    return ir.rt(VOID, "deactivate" if defaults else "deactivate_all", *defaults)


def _end(context: Context, node: nodes.Operation, want: Want) -> ir.Expr:
    given(context, node, 0, 0)
    return ir.method(VOID, ir.rt(VOID, "current"), node.name)


def _restriction(context: Context, node: nodes.Operation, want: Want) -> ir.Expr:
    if node.name == "omit" and node.arguments is None:
        if want.type is None:
            context.needs_type(node, "omit")
        return ir.Const(want.type, OMIT, template="omit")
    template = expressions.template(context, given(context, node, 1, 1)[0], want.type)
    return expressions.restricted(context, node, template, node.name)


_STANDALONE: dict[str, Callable[[Context, nodes.Operation, Want], ir.Expr]] = {
    "match": _match,
    "valueof": _valueof,
    "log": _log,
    "action": _log,
    "setverdict": _setverdict,
    "getverdict": _getverdict,
    "execute": _execute,
    "activate": _activate,
    "deactivate": _deactivate,
    "stop": _end,
    "kill": _end,
    "omit": _restriction,
    "present": _restriction,
    **dict.fromkeys(
        ("connect", "disconnect", "map", "unmap"), lambda *place: configuration.configure(*place)
    ),
}
