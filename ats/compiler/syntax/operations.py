"""Built-in operations with their clauses (21 to 24): `p.receive(t) from c -> value v`."""

from . import expressions, nodes, statements
from .tokens import Tokens

_SENDING = frozenset(("send", "call", "reply", "raise"))
_RECEIVING = frozenset(("receive", "trigger", "getcall", "getreply", "catch", "check"))
_CONFIGURING = frozenset(("connect", "disconnect", "map", "unmap"))
_WITHOUT_ARGUMENTS = frozenset(
    "running alive done killed kill read timeout clear halt getverdict".split()  # noqa: SIM905
)
AFTER_DOT = (
    _SENDING
    | _RECEIVING
    | (_WITHOUT_ARGUMENTS - {"getverdict"})
    | {"create", "start", "stop", "checkstate", "setencode", "encode", "variant", "display"}
    | {"extension", "optional"}
)
STANDALONE = _CONFIGURING | frozenset(
    """match valueof execute activate deactivate log action setverdict getverdict stop kill omit
    present""".split()  # noqa: SIM905
)


def operation(tokens: Tokens, target: nodes.Node | None) -> nodes.Operation:
    node = nodes.Operation(target.at if target else tokens.at, target, tokens.take())
    name = node.name
    if tokens.kind == "(" and name not in _WITHOUT_ARGUMENTS:
        if name == "check":
            _checked(tokens, node)
        else:
            _arguments(tokens, node)
    if name == "create":
        node.alive = tokens.accept("alive")
    elif name in _SENDING and tokens.accept("to"):
        node.to = expressions.template(tokens)
    elif name in _RECEIVING and name != "check" and tokens.accept("from"):
        node.sender = expressions.template(tokens)
    elif name in _CONFIGURING and tokens.accept("param"):
        node.parameters = expressions.arguments(tokens)
    if tokens.kind == "->":
        _redirects(tokens, node)
    while name == "call" and tokens.kind == "catch":
        # After a call on a component: `catch (timeout) {...}` or `catch (stop) {...}`.
        at, caught = tokens.at, operation(tokens, None)
        branch = nodes.Branch(at, None, caught, statements.block(tokens))
        node.responses = [*(node.responses or ()), branch]
    if name == "call" and tokens.kind == "{":
        tokens.take()
        node.responses = statements.branches(tokens)
    return node


def _arguments(tokens: Tokens, node: nodes.Operation) -> None:
    tokens.take()
    node.arguments = [] if tokens.kind == ")" else tokens.separated(_argument)
    if not node.arguments and node.name in ("start", *_SENDING, *_RECEIVING):
        tokens.expected("a parameter")
    if node.name in ("reply", "getreply") and tokens.accept("value"):
        node.reply_value = expressions.template(tokens)
    tokens.expect(")")


def _argument(tokens: Tokens) -> nodes.Item:
    if tokens.kind in ("timeout", "stop"):
        return nodes.Item(tokens.at, None, nodes.Word(tokens.at, tokens.take()))
    return expressions.item(tokens)


def _checked(tokens: Tokens, node: nodes.Operation) -> None:
    tokens.take()
    if tokens.kind in ("receive", "getcall", "getreply", "catch"):
        node.arguments = [nodes.Item(tokens.at, None, operation(tokens, None))]
    else:
        if tokens.kind not in ("from", "->"):
            tokens.expected("a receiving operation, 'from' or '->'")
        if tokens.accept("from"):
            node.sender = expressions.template(tokens)
        if tokens.kind == "->":
            _redirects(tokens, node)
    tokens.expect(")")


def _redirects(tokens: Tokens, node: nodes.Operation) -> None:
    tokens.take()
    while tokens.text in ("value", "param", "sender", "@index", "verdict", "timestamp"):
        if tokens.kind == "<id>" and tokens.peek() != "<id>":
            break
        redirect = nodes.Redirect(tokens.at, tokens.take(), [])
        if redirect.keyword == "@index":
            tokens.expect("value")
        if tokens.kind == "(":
            redirect.listed = True
            redirect.items = tokens.enclosed("()", lambda t, r=redirect: _stored(t, r))  # type: ignore[misc]
        else:
            redirect.items = [nodes.Item(tokens.at, None, expressions.primary(tokens))]
        node.redirects.append(redirect)
    if not node.redirects:
        tokens.expected("'value', 'param' or 'sender'")


def _stored(tokens: Tokens, redirect: nodes.Redirect) -> nodes.Item:
    """`variable`, or `variable := part`. The item's key is the part."""
    at, variable = tokens.at, expressions.primary(tokens)
    if not tokens.accept(":="):
        return nodes.Item(at, None, variable)
    decoded = "@decoded" in tokens.modifiers()
    option = expressions.template_or_parenthesis(tokens) if tokens.kind == "(" else None
    part = expressions.primary(tokens)
    if decoded:
        part = nodes.Prefixed(at, "@decoded", part, option)
    return nodes.Item(at, part, variable)
