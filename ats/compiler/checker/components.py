"""Operations on test components (21.2, 21.3)."""

from .. import ir, types
from ..symbols import Symbol
from ..syntax import nodes
from ..types import BOOLEAN, CHARSTRING, FLOAT, LOCAL_KINDS, VERDICT, VOID
from . import calls, coding, expressions, operations, redirects, statements, subjects, type_specs
from .context import Context
from .redirects import RECEIVED, Event
from .subjects import Subject

_STATES = ("running", "alive", "done", "killed")
_APPLICABLE = {
    "": (*_STATES, "stop", "kill", "start", "call", "setencode"),
    "any": _STATES,
    "any from": _STATES,
    "all": (*_STATES, "stop", "kill"),
}


def own(context: Context, node: nodes.Word) -> ir.Expr:
    """`self`, `mtc` or `system`"""
    operations.not_in_control(context, node, f"'{node.word}'")
    clauses = context.owner.components
    if node.word == "self":
        return ir.rt(context.runs_on or types.ANY_COMPONENT, "current")
    implied = clauses.get("runs on") if context.owner.kind == "testcase" else None
    return ir.rt(clauses.get(node.word) or implied or types.ANY_COMPONENT, node.word)


def create(context: Context, node: nodes.Operation, target: nodes.Node) -> ir.Expr:
    operations.not_in_control(context, node, "'create'")
    type_ = type_specs.resolve(context, target)
    context.require(type_.kind == "component", target, f"{type_} is no component type")
    assert type_.root.symbol is not None
    options = {
        key: expressions.value(context, argument, CHARSTRING)
        for key, argument in zip(
            ("name", "host"), operations.given(context, node, 0, 2), strict=False
        )
        if not expressions.is_dash(argument)
    }
    if node.alive:
        options["alive"] = ir.plain(True)
    return ir.rt(type_, "create", ir.Itself(VOID, type_.root.symbol), **options)


def _require_applicable(context: Context, node: nodes.Operation, component: Subject) -> None:
    operations.not_in_control(context, node, f"'{node.name}' on a component")
    applies = node.name in _APPLICABLE[component.quantifier]
    context.require(applies, node, f"'{node.name}' does not apply here")


def operation(context: Context, node: nodes.Operation, component: Subject) -> ir.Expr:
    name = node.name
    _require_applicable(context, node, component)
    context.require(name != "call", node, "'call' is a statement and gives no value")
    if name == "setencode":
        is_self = isinstance(node.target, nodes.Word) and node.target.word == "self"
        context.require(is_self, node, "only 'self' can have its encoding set")
        return ir.rt(VOID, name, *coding.setencode_arguments(context, node, VOID))
    arguments = operations.given(context, node, name == "start", name == "start")
    if name != "start":
        result = BOOLEAN if name in ("running", "alive") else VOID
        return subjects.apply(context, node, component, name, result=result)
    symbol, actual = _behaviour(context, arguments[0], component)
    for at, parameter in enumerate(symbol.parameters, 1):
        if actual[at] is parameter.value and not isinstance(parameter.value, ir.Const):
            actual[at] = ir.rt(VOID, "OnStart", ir.Deferred(VOID, actual[at]))
        if parameter.kind in ("out", "inout"):
            actual[at] = ir.rt(VOID, "detached", actual[at])
    return subjects.apply(context, node, component, name, *actual)


def ending(context: Context, node: nodes.Operation, component: Subject) -> Event:
    """`done` or `killed`"""
    event = Event(operation(context, node, component))
    if component.expr:
        ended = RECEIVED if component.quantifier else component.expr
        event.sources["value"] = ir.Field(VERDICT, ended, "verdict")
    return event


def _behaviour(
    context: Context, node: nodes.Node, component: Subject
) -> tuple[Symbol, list[ir.Expr]]:
    symbol, actual = calls.behaviour(context, node, "function", "altstep")
    needed = symbol.components.get("runs on")
    if needed and not types.compatible(component.type, needed):
        context.error(node, f"'{symbol.name}' runs on {needed}, not on {component.type}")
    context.require(not symbol.is_control, node, f"'{symbol.name}' belongs to the control part")
    for parameter in symbol.parameters:
        _require_portable(context, node, parameter.type)
    if symbol.kind == "altstep":
        context.insist(needed, node, "an altstep that is started needs 'runs on'")
        actual[0] = ir.rt(VOID, "as_behaviour", actual[0])
    return symbol, actual


def _require_portable(context: Context, node: nodes.Node, type_: types.Type) -> None:
    kind = type_.innermost.kind
    context.require(kind not in LOCAL_KINDS, node, f"a {kind} cannot leave its component")
    if local := types.kinds_in(type_) & LOCAL_KINDS:
        context.insist(
            False, node, f"{type_} holds a {min(local)}, which cannot leave its component"
        )


def call(context: Context, node: nodes.Operation, component: Subject) -> list[ir.Statement]:
    _require_applicable(context, node, component)
    assert component.expr is not None
    context.block(node)
    called, *limits = operations.given(context, node, 1, 2)
    symbol, actual = _behaviour(context, called, component)
    _require_portable(context, node, symbol.type)
    ended = ir.Temporary(VOID, "ending")
    handlers = ir.If(node.at, [], [])
    caught: list[str] = []
    for branch in node.responses or ():
        given = getattr(branch.event, "arguments", None) or [branch]
        word = getattr(getattr(given[0], "value", None), "word", "")
        possible = word == "stop" or (word == "timeout" and limits)
        context.require(possible and word not in caught, branch, "this cannot be caught here")
        assert branch.body is not None
        caught.append(word)
        handlers.arms.append(
            (branch.at, _ended_by(ended, word), statements.block(context, branch.body))
        )
    options = {"timeout": expressions.value(context, limits[0], FLOAT)} if limits else {}
    made = ir.rt(
        VOID, "call_component", component.expr, *actual, catches=ir.plain(tuple(caught)), **options
    )
    made.awaited = True
    event = Event(made, {"verdict": ir.Field(VERDICT, ended, "verdict")})
    if symbol.type is not VOID:
        event.sources["value"] = ir.Field(symbol.type, ended, "value", template=symbol.template)
    handlers.arms.append(
        (node.at, _ended_by(ended, "return"), redirects.stores(context, node, event))
    )
    return [ir.Do(node.at, ir.Temporary(VOID, ended.name, made)), handlers]


def _ended_by(ended: ir.Expr, how: str) -> ir.Expr:
    return ir.Operator(BOOLEAN, "==", [ir.Field(VOID, ended, "how"), ir.plain(how)])
