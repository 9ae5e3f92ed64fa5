"""alt, interleave, altsteps, and the receiving statements that stand for an alt (clause 20)."""

from .. import ir
from ..syntax import nodes
from ..types import ANY_COMPONENT, BOOLEAN, VERDICT, VOID, Type
from . import calls, communication, expressions, names, operations, references, statements
from .context import Context, Want


def is_event(context: Context, node: nodes.Node) -> bool:
    if isinstance(node, nodes.Operation):
        return node.name in operations.EVENTS
    symbol = names.find(context, node.callee) if isinstance(node, nodes.Call) else None
    return symbol is not None and symbol.kind == "altstep"


def lone(context: Context, node: nodes.Node) -> list[ir.Statement]:
    nodefault = isinstance(node, nodes.Operation) and node.nodefault
    branch = nodes.Branch(node.at, None, node, None)
    return alt(context, nodes.Alt(node.at, "alt", [], [branch], nodefault))


def alt(context: Context, node: nodes.Alt) -> list[ir.Statement]:
    context.block(node)
    if node.keyword == "interleave":
        if "interleave" in context.around:
            context.unsupported(node, "an interleave inside an interleave")
        context.require(node.branches, node, "an interleave needs a branch")
    inner = context.scope(around=(*context.around, node.keyword))
    made = statements.each(inner.but(may_block=False), node.locals)
    branches: list[ir.Branch] = []
    for branch in node.branches:
        with context.checker.recovering():
            branches += _branch(inner, branch)
    # What follows [else] is never reached.
    reachable = next((at + 1 for at, b in enumerate(branches) if b.kind == "else"), len(branches))
    result = ir.Alt(node.at, node.keyword, branches[:reachable], not node.nodefault)
    if node.keyword == "alt":
        result.locals, made = made, []
    return statements.with_timers(node.at, node.locals, [*made, result])


def _branch(context: Context, node: nodes.Branch) -> list[ir.Branch]:
    event, frozen = node.event, context.but(may_block=False)
    if "interleave" in context.around:
        context.require(
            event and not isinstance(event, nodes.Call),
            node,
            "an interleave takes only receiving operations",
        )
    if context.around[-1] == "interleave" and node.guard:
        context.unsupported(node.guard, "a guard in an interleave")
    if event is not None and not is_event(context, event):
        if isinstance(event, nodes.Operation):
            operations.perform(frozen, event, Want(None))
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
        fired = operations.perform(frozen, event, Want(None))
        stores = _redirects(context, communication.receiving_part(context, event), fired)
        kind, test = "event", guarded(ir.Temporary(VOID, "message", fired) if stores else fired)
    body = statements.block(context, node.body) if node.body else []
    made = [ir.Branch(node.at, kind, test, stores + body)]
    if isinstance(event, nodes.Operation) and event.name == "trigger" and event.target:
        # A trigger drops a head that does not match, and the alt starts over (22.2.3).
        port = operations.subject_of(frozen, event.target)[0]
        dropped = guarded(communication.on_port(VOID, port, "receive"))
        made.append(ir.Branch(node.at, "discard", dropped, []))
    return made


def _redirects(context: Context, node: nodes.Operation, fired: ir.Expr) -> list[ir.Statement]:
    stores = []
    message = ir.Temporary(VOID, "message")
    for redirect in node.redirects:
        source: ir.Expr
        if node.name in ("done", "killed", "timeout") or redirect.keyword not in (
            "value",
            "sender",
        ):
            if not (redirect.keyword == "value" and isinstance(fired, ir.Call) and fired.target):
                context.unsupported(redirect, f"'-> {redirect.keyword}' after '{node.name}'")
            context.require(node.name != "timeout", redirect, "a timeout has no value")
            source = ir.Field(VERDICT, fired.target, "verdict")
        elif redirect.keyword == "sender":
            source = ir.Field(ANY_COMPONENT, message, "sender")
        else:
            if fired.type is VOID:
                context.error(redirect, "'-> value' needs a template that tells the message's type")
            source = ir.Field(fired.type, message, "value")
        if redirect.decoded:
            context.unsupported(redirect, "@decoded")
        for item in redirect.items:
            place = references.Place(context, item.value)
            part = _part(context, item.key, source) if isinstance(item.key, nodes.Node) else source
            stores.append(
                place.assign(context, item, _stored(context, item, part, source, place.want))
            )
    return stores


def _stored(
    context: Context, item: nodes.Item, part: ir.Expr, whole: ir.Expr, want: Want
) -> ir.Expr:
    fitted = expressions.fit(context, item, part, want)
    # A whole message is never absent, so it needs no check but that of its type.
    return (
        expressions.converted(context, item, part, want.type or part.type)
        if part is whole
        else fitted
    )


def _part(context: Context, path: nodes.Node, whole: ir.Expr) -> ir.Expr:
    if isinstance(path, nodes.Index):
        base = _part(context, path.base, whole)
        context.require(base.type.shape.element, path, f"{base.type} has no elements")
        return ir.Index(base.type.element, base, references.index(context, path.index, base.type))
    if not isinstance(path, (nodes.Name, nodes.Select)):
        context.error(path, "a field of the message is expected here")
    base = _part(context, path.base, whole) if isinstance(path, nodes.Select) else whole
    type_: Type = base.type
    context.require(path.name in type_.shape.fields, path, f"{type_} has no field '{path.name}'")
    return ir.Field(
        type_.shape.fields[path.name], base, path.name, path.name in type_.shape.optional
    )
