"""alt, interleave, altsteps, and the receiving statements that stand for an alt (clause 20)."""

from .. import ir
from ..syntax import nodes
from ..types import BOOLEAN, VOID, Type
from . import (
    calls,
    communication,
    effects,
    expressions,
    names,
    operations,
    redirects,
    statements,
    subjects,
)
from .context import Context, Want

_SNAPSHOT = "what an alt evaluates for each snapshot"


def is_event(context: Context, node: nodes.Node) -> bool:
    if isinstance(node, nodes.Operation):
        return node.name in operations.EVENTS
    symbol = names.find(context, node.callee) if isinstance(node, nodes.Call) else None
    return symbol is not None and symbol.kind == "altstep"


def lone(context: Context, node: nodes.Node) -> list[ir.Statement]:
    nodefault = isinstance(node, nodes.Operation) and node.nodefault
    branch = nodes.Branch(node.at, None, node, None)
    return alt(context, nodes.Alt(node.at, "alt", [], [branch], nodefault))


def alt(
    context: Context, node: nodes.Alt, calling: tuple[Type, ir.Expr | None] | None = None
) -> list[ir.Statement]:
    context.block(node)
    effects.note(context, node, "waiting for an event")
    effects.note(context, node, "waiting for an event", effects.RECEPTION)
    if "interleave" in context.around:
        within = context.around[context.around.index("interleave") :]
        context.insist("loop" not in within, node, "a loop in an interleave cannot receive")
        if node.keyword == "interleave":
            context.unsupported(node, "an interleave inside an interleave")
    context.require(node.branches or node.keyword != "interleave", node, "a branch is needed")
    inner = context.scope(around=(*context.around, node.keyword))
    once = inner.but(may_block=False) if node.keyword == "interleave" else inner.freeze(_SNAPSHOT)
    made = statements.each(once, node.locals)
    branches: list[ir.Branch] = []
    for branch in node.branches:
        with context.checker.recovering():
            branches += _branch(inner, branch, inner.freeze(_SNAPSHOT).but(calling=calling))
    # What follows [else] is never reached.
    reachable = next((at + 1 for at, b in enumerate(branches) if b.kind == "else"), len(branches))
    result = ir.Alt(node.at, node.keyword, branches[:reachable], not node.nodefault)
    if node.keyword == "alt":
        result.locals, made = made, []
    return statements.with_timers(node.at, node.locals, [*made, result])


def _branch(context: Context, node: nodes.Branch, frozen: Context) -> list[ir.Branch]:
    event = node.event
    if "interleave" in context.around:
        receives = event and not isinstance(event, nodes.Call)
        context.require(receives, node, "an interleave takes only receiving operations")
    if context.around[-1] == "interleave" and node.guard:
        context.error(node.guard, "a branch of an interleave has no guard")
    if event is not None and not is_event(context, event):
        expressions.natural(context, event, Want(None))
        context.error(event, "a receiving operation, timeout, done, killed or an altstep is needed")
    guard = expressions.condition(frozen, node.guard) if node.guard else None

    def guarded(test: ir.Expr) -> ir.Expr:
        return ir.Operator(BOOLEAN, "and", [guard, test]) if guard else test

    stores: list[ir.Statement] = []
    kind, test = "else", None
    if isinstance(event, nodes.Call):
        altstep = calls.invoke(frozen, event, names.require(context, event.callee, "altstep"))
        kind, test = "altstep", guarded(ir.Temporary(VOID, "outcome", altstep))
    elif isinstance(event, nodes.Operation):
        fired = operations.event(frozen, event)
        stores = redirects.stores(context, communication.receiving_part(event), fired)
        held = ir.Temporary(VOID, redirects.RECEIVED.name, fired.test) if stores else fired.test
        kind, test = "event", guarded(held)
    body = statements.block(context, node.body) if node.body else []
    made = [ir.Branch(node.at, kind, test, stores + body)]
    if isinstance(event, nodes.Operation) and event.name == "trigger" and event.target:
        # A trigger drops a head that does not match, and the alt starts over (22.2.3).
        bare = nodes.Operation(event.at, event.target, "receive")
        dropped = subjects.apply(frozen, bare, subjects.of(frozen, event.target), bare.name)
        made.append(ir.Branch(node.at, "discard", guarded(dropped), []))
    return made
