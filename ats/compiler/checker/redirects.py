"""What follows `->`: storing a message, its parts, its sender or a verdict (21.3, 22)."""

from dataclasses import dataclass, field

from .. import ir, types
from ..syntax import nodes
from ..types import VOID, Type
from . import coding, expressions, references
from .context import Context

# The variable of the generated code that holds what the event gave.
RECEIVED = ir.Temporary(VOID, "message")


@dataclass
class Event:
    """`test` is true if the event fires. The rest is what its redirects can store."""

    test: ir.Expr
    # By the keyword of the redirect.
    sources: dict[str, ir.Expr] = field(default_factory=dict)
    # The templates that the event matches with.
    templates: list[ir.Expr] = field(default_factory=list)
    # The parameters of a signature that `param` can store.
    parameters: list[str] = field(default_factory=list)
    # Whether there is a sender; the type of an address; and the type that `from` gave.
    has_sender: bool = False
    address: Type | None = None
    expected_sender: Type | None = None


def stores(context: Context, node: nodes.Operation, event: Event) -> list[ir.Statement]:
    made: list[ir.Statement] = []
    for at, redirect in enumerate(node.redirects):
        keyword = redirect.keyword
        repeated = any(earlier.keyword == keyword for earlier in node.redirects[:at])
        context.require(not repeated, redirect, f"'{keyword}' is given twice")
        if keyword == "timestamp":
            context.unsupported(redirect, "'-> timestamp'")
        if keyword == "sender" and event.has_sender:
            made.append(_sender(context, redirect.items[0], event))
        elif keyword != "@index":
            problem = f"there is no {keyword} to store here, or no template that tells its type"
            context.require(keyword in event.sources, redirect, problem)
            items = _parameters(context, redirect, event) if keyword == "param" else redirect.items
            for item in items:
                _require_decoded_alike(context, item, event)
            made += [_store(context, item, event.sources[keyword]) for item in items]
    return made


def _parameters(context: Context, redirect: nodes.Redirect, event: Event) -> list[nodes.Item]:
    """Each variable with the name of its parameter."""
    order = list(event.sources["param"].type.shape.fields)
    if len(redirect.items) == len(event.parameters):
        order = event.parameters
    named = []
    for at, item in enumerate(redirect.items):
        context.require(item.key or at < len(order), item, "the signature has no more parameters")
        if not expressions.is_dash(item.value):
            named.append(
                nodes.Item(item.at, item.key or nodes.Name(item.at, order[at]), item.value)
            )
            key = named[-1].key
            while isinstance(key, (nodes.Prefixed, nodes.Select, nodes.Index)):
                key = key.operand if isinstance(key, nodes.Prefixed) else key.base
            travels = isinstance(key, nodes.Name) and key.name in event.parameters
            context.require(travels, item, "no such parameter travels in this direction")
    return named


def _require_decoded_alike(context: Context, item: nodes.Item, event: Event) -> None:
    """A field that `decmatch` decodes can be stored only as the same type (22.2.2)."""
    name = getattr(getattr(item.key, "operand", None), "name", None)
    pending = list(event.templates) if name else []
    while pending:
        expr = pending.pop()
        if isinstance(expr, ir.Call):
            pending += [*expr.arguments, *expr.keywords.values()]
            part = expr.keywords.get(str(name))
            if isinstance(part, ir.Call) and part.name == "Decodes":
                matched = part.arguments[1].type
                fits = types.compatible(matched, references.Place(context, item.value).expr.type)
                context.require(fits, item, f"decmatch decodes this field as {matched}")


def _store(context: Context, item: nodes.Item, whole: ir.Expr) -> ir.Statement:
    place, key = references.Place(context, item.value), item.key
    if isinstance(key, nodes.Prefixed):
        encoded = _part(context, key.operand, whole)
        whole = coding.decoded(context, encoded, key.option, item.value, place.expr.type)
    elif isinstance(key, nodes.Node):
        part = expressions.fit(context, item, _part(context, key, whole), place.want)
        return place.assign(context, item, part)
    # A whole message is never absent, so it needs no check but that of its type.
    held = ir.Temporary(whole.type, "message")
    fitted = expressions.fit(context, item, held, place.want)
    new = whole if fitted is held else expressions.fit(context, item, whole, place.want)
    return place.assign(context, item, new)


def _part(context: Context, path: nodes.Node, whole: ir.Expr) -> ir.Expr:
    if isinstance(path, nodes.Index):
        return references.element(context, path, _part(context, path.base, whole))
    if not isinstance(path, (nodes.Name, nodes.Select)):
        context.error(path, "a field of the message is expected here")
    if isinstance(path, nodes.Name) and path.name == str(whole.type) not in whole.type.shape.fields:
        return whole
    base = _part(context, path.base, whole) if isinstance(path, nodes.Select) else whole
    return references.field(context, path, base)


def _sender(context: Context, item: nodes.Item, event: Event) -> ir.Statement:
    place = references.Place(context, item.value)
    type_, expected = place.expr.type, event.expected_sender
    if expected and not types.compatible(expected, type_):
        context.error(item, f"'from' expects {expected}, which {type_} cannot hold")
    if type_.kind == "component":
        members = map(ir.plain, type_.shape.members)
        return place.assign(context, item, ir.rt(type_, "sending_component", RECEIVED, *members))
    if event.address is None:
        context.error(item, "the sender is a component, since there is no address type")
    sender = ir.rt(event.address, "sending_address", RECEIVED)
    return place.assign(context, item, expressions.fit(context, item, sender, place.want))
