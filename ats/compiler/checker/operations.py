"""Built-in operations on components, timers, verdicts and defaults (20.5, 21, 23, 24, 26)."""

from collections.abc import Callable

from ...runtime.values import OMIT, Verdict
from .. import ir, types
from ..syntax import nodes
from ..types import BOOLEAN, CHARSTRING, DEFAULT, FLOAT, VERDICT, VOID
from . import calls, communication, expressions, references, type_specs
from .context import Context, NeedsType, Want

# The operations that can be the event of a branch.
EVENTS = ("receive", "trigger", "check", "timeout", "done", "killed")
_PROCEDURES = ("call", "getcall", "reply", "getreply", "raise", "catch")
_RESULTS = {"running": BOOLEAN, "alive": BOOLEAN, "read": FLOAT}


def operation(context: Context, node: nodes.Operation, want: Want) -> ir.Expr:
    if node.name in EVENTS:
        context.error(node, f"'{node.name}' is a statement and gives no value")
    return perform(context, node, want)


def perform(context: Context, node: nodes.Operation, want: Want) -> ir.Expr:
    if node.name in _PROCEDURES:
        context.unsupported(node, f"the operation '{node.name}'")
    if node.redirects and node.name not in EVENTS:
        context.unsupported(node, f"a redirect after '{node.name}'")
    target = node.target
    if target is None:
        return _STANDALONE[node.name](context, node, want)
    if node.name == "create":
        return _create(context, node, target)
    if isinstance(target, nodes.Word) and target.word == "testcase":
        context.require(node.name == "stop", node, "only 'stop' can follow 'testcase'")
        return ir.rt(VOID, "stop_test_case", *log_items(context, node.arguments or []))
    if node.name in ("encode", "variant", "display", "extension", "optional", "setencode"):
        context.unsupported(node, f"the operation '{node.name}'")
    subject, kind = subject_of(context, target)
    by_kind = {"timer": _timer, "component": _component, "port": communication.port_operation}
    context.require(kind in by_kind, node, f"'{node.name}' does not apply to {kind}")
    return by_kind[kind](context, node, subject)


def subject_of(context: Context, target: nodes.Node) -> tuple[ir.Expr | str, str]:
    """What an operation is applied to, or the word `any` or `all`; and its kind."""
    if isinstance(target, nodes.Word) and target.word.startswith(("any ", "all ")):
        quantifier, kind = target.word.split()
        return quantifier, kind
    subject = expressions.value(context, target)
    return subject, subject.type.kind


def given(context: Context, node: nodes.Operation, least: int, most: int) -> list[nodes.Node]:
    items = node.arguments or []
    context.require(all(item.key is None for item in items), node, "a name cannot stand here")
    count = f"{least} to {most}" if least != most else str(most or "no")
    context.require(least <= len(items) <= most, node, f"'{node.name}' takes {count} parameters")
    return [item.value for item in items]


def not_in_control(context: Context, node: nodes.Node, what: str) -> None:
    context.require(
        context.owner.kind != "control", node, f"{what} cannot stand in the control part"
    )


def own_component(context: Context, node: nodes.Word) -> ir.Expr:
    not_in_control(context, node, f"'{node.word}'")
    clauses = context.owner.components
    if node.word == "self":
        return ir.rt(context.runs_on or types.ANY_COMPONENT, "current")
    implied = clauses.get("runs on") if context.owner.kind == "testcase" else None
    return ir.rt(clauses.get(node.word) or implied or types.ANY_COMPONENT, node.word)


def _timer(context: Context, node: nodes.Operation, timer: ir.Expr | str) -> ir.Expr:
    name, result = node.name, _RESULTS.get(node.name, VOID)
    allowed = {"any": ("running", "timeout"), "all": ("stop",)}.get(
        timer if isinstance(timer, str) else "", ("start", "stop", "read", "running", "timeout")
    )
    context.require(name in allowed, node, f"'{name}' does not apply here")
    arguments = given(context, node, 0, name == "start")
    if isinstance(timer, str):
        return (
            ir.rt(VOID, "stop_all_timers")
            if timer == "all"
            else ir.rt(result, "any_timer", ir.plain(name))
        )
    return ir.method(
        result, timer, name, *(expressions.value(context, a, FLOAT) for a in arguments)
    )


def _component(context: Context, node: nodes.Operation, component: ir.Expr | str) -> ir.Expr:
    name, result = node.name, _RESULTS.get(node.name, VOID)
    not_in_control(context, node, f"'{name}' on a component")
    allowed = ["running", "alive", "done", "killed"]
    allowed += ["stop", "kill"] * (component != "any") + ["start"] * (
        not isinstance(component, str)
    )
    context.require(name in allowed, node, f"'{name}' does not apply here")
    arguments = given(context, node, name == "start", name == "start")
    if isinstance(component, str):
        return ir.rt(result, f"{component}_component", ir.plain(name))
    target = ir.rt(component.type, "referenced", component)
    if name != "start":
        return ir.method(result, target, name)
    symbol, actual = calls.behaviour(context, arguments[0], "function", "altstep")
    if symbol.kind == "altstep":
        context.unsupported(node, "starting an altstep on a component")
    needed = symbol.components.get("runs on")
    if needed and not types.compatible(component.type, needed):
        context.error(node, f"'{symbol.name}' runs on {needed}, not on {component.type}")
    for at, parameter in enumerate(symbol.parameters, 1):
        kind = parameter.type.innermost.kind
        context.require(
            kind not in ("port", "timer", "default"), node, f"a {kind} cannot be handed over"
        )
        if actual[at] is parameter.value and not isinstance(parameter.value, ir.Const):
            actual[at] = ir.rt(VOID, "OnStart", ir.Deferred(VOID, actual[at]))
        if parameter.kind in ("out", "inout"):
            actual[at] = ir.rt(VOID, "detached", actual[at])
    return ir.method(VOID, target, "start", *actual)


def _create(context: Context, node: nodes.Operation, target: nodes.Node) -> ir.Expr:
    not_in_control(context, node, "'create'")
    type_ = type_specs.resolve(context, target)
    context.require(type_.kind == "component", target, f"{type_} is no component type")
    assert type_.root.symbol is not None
    arguments = given(context, node, 0, 2)
    if len(arguments) == 2:
        context.unsupported(node, "creating a component on a named host")
    name = [
        expressions.value(context, a, CHARSTRING) for a in arguments if not expressions.is_dash(a)
    ]
    alive = {"alive": ir.plain(True)} if node.alive else {}
    return ir.rt(type_, "create", ir.Itself(VOID, type_.root.symbol), *name, **alive)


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
    in_control = context.owner.kind != "testcase" and not context.runs_on
    context.require(in_control, node, "a test case can be executed only from the control part")
    context.block(node)
    case, *options = given(context, node, 1, 3)
    if len(options) == 2:
        context.unsupported(node, "executing a test case on a named host")
    timeout = {}
    if options and not expressions.is_dash(options[0]):
        timeout["timeout"] = expressions.value(context, options[0], FLOAT)
    made = ir.rt(VERDICT, "execute", *calls.behaviour(context, case, "testcase")[1], **timeout)
    made.awaited = True
    return made


def _activate(context: Context, node: nodes.Operation, want: Want) -> ir.Expr:
    symbol, actual = calls.behaviour(context, given(context, node, 1, 1)[0], "altstep")
    calls.require_component(context, node, symbol)
    if any(parameter.kind in ("out", "inout") for parameter in symbol.parameters):
        context.error(node, "an altstep with out or inout parameters cannot be a default")
    return ir.rt(DEFAULT, "activate", *actual)


def _deactivate(context: Context, node: nodes.Operation, want: Want) -> ir.Expr:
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
        ("connect", "disconnect", "map", "unmap"), lambda *place: communication.configure(*place)
    ),
}
