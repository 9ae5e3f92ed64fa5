"""Type references and type definitions (clause 6)."""

from collections.abc import Callable

from . import declarations, dialect, expressions, nodes
from .tokens import Tokens


def reference(tokens: Tokens) -> nodes.Node:
    at = tokens.at
    if tokens.kind in expressions.BASIC_TYPES:
        node: nodes.Node = nodes.Name(at, expressions.basic_type(tokens))
    elif tokens.kind in ("<id>", "any"):
        node = nodes.Name(at, tokens.take())
    else:
        tokens.expected("a type")
    for _ in range(expressions.MAX_CHAIN):
        if tokens.accept("."):
            node = nodes.Select(tokens.at, node, expressions.field_name(tokens))
        elif tokens.kind == "[" and not expressions.starts_guard(tokens):
            tokens.take()
            node = nodes.Index(at, node, expressions.expression(tokens))
            tokens.expect("]")
        else:
            break
    return node


def definition(tokens: Tokens) -> nodes.TypeDefinition:
    """What follows the keyword `type`."""
    kind, at = tokens.kind, tokens.at
    named = tokens.peek() in ("<id>", "address")
    if named and kind in ("record", "set", "union", "enumerated", "port", "component"):
        tokens.take()
        at, name = tokens.at, tokens.take()
        body = {"port": _port, "component": _component}.get(kind)
        return nodes.TypeDefinition(
            at, name, body(tokens) if body else _body(tokens, kind), [], None
        )
    if kind in ("function", "altstep", "testcase"):
        return dialect.behaviour_type(tokens)
    base = nested(tokens)
    at, name = tokens.at, tokens.accept_one("address") or tokens.name()
    return nodes.TypeDefinition(at, name, base, dimensions(tokens), subtyping(tokens))


def nested(tokens: Tokens) -> nodes.Node:
    at = tokens.at
    kind = tokens.accept_one("record", "set", "union", "enumerated", "map")
    if kind is None:
        return reference(tokens)
    tokens.deeper()
    node: nodes.Node
    if kind == "map":
        tokens.expect("from")
        key = nested(tokens)
        tokens.expect("to")
        node = nodes.MapType(at, key, nested(tokens))
    elif kind in ("record", "set") and tokens.kind != "{":
        length = expressions.length(tokens)
        tokens.expect("of")
        node = nodes.ListType(at, f"{kind} of", length, nested(tokens))
    else:
        node = _body(tokens, kind)
    tokens.depth -= 1
    return node


def _body(tokens: Tokens, kind: str) -> nodes.Node:
    if kind == "enumerated":
        return nodes.EnumType(tokens.at, tokens.enclosed("{}", _enum_item))
    return nodes.StructType(tokens.at, kind, tokens.enclosed("{}", _field))


def _enum_item(tokens: Tokens) -> nodes.EnumItem:
    at, name = tokens.at, tokens.name()
    numbers = tokens.enclosed("()", expressions.member) if tokens.kind == "(" else None
    return nodes.EnumItem(at, name, numbers)


def _field(tokens: Tokens) -> nodes.Field:
    default = "@default" in tokens.modifiers()
    base = nested(tokens)
    at, name = tokens.at, tokens.name()
    return nodes.Field(
        at, base, name, dimensions(tokens), subtyping(tokens), tokens.accept("optional"), default
    )


def dimensions(tokens: Tokens) -> list[nodes.Node]:
    found = []
    while tokens.kind == "[" and not expressions.starts_guard(tokens):
        tokens.take()
        found.append(expressions.member(tokens))
        tokens.expect("]")
    return found


def subtyping(tokens: Tokens) -> nodes.Subtyping | None:
    at = tokens.at
    allowed = tokens.enclosed("()", expressions.member) if tokens.kind == "(" else None
    length = expressions.length(tokens)
    return nodes.Subtyping(at, allowed, length) if allowed is not None or length else None


def _port(tokens: Tokens) -> nodes.Node:
    node = nodes.PortType(tokens.at, tokens.expect("message", "procedure", "mixed"), [], None, {})
    translates = dialect.translation(tokens)
    tokens.expect("{")
    while not tokens.accept("}"):
        if translates and tokens.kind in declarations.LOCAL:
            declarations.local(tokens)
        else:
            _port_clause(tokens, node, dialect.translated_type if translates else reference)
        tokens.accept(";")
    return nodes.Foreign(node.at, "translation ports") if translates else node


def _port_clause(
    tokens: Tokens, node: nodes.PortType, listed: Callable[[Tokens], nodes.Node]
) -> None:
    at, word = tokens.at, tokens.expect("in", "out", "inout", "address", "map", "unmap")
    if word in node.parameters or (word == "address" and node.address):
        tokens.fail(f"a port type has at most one '{word}' clause", at)
    if word == "address":
        node.address = nested(tokens)
    elif word in ("map", "unmap"):
        tokens.expect("param")
        node.parameters[word] = declarations.parameters(tokens)
    elif tokens.kind == "all":
        node.lists.append((word, nodes.Word(tokens.at, tokens.take())))
    else:
        node.lists += [(word, type_) for type_ in tokens.separated(listed)]


def _component(tokens: Tokens) -> nodes.ComponentType:
    at = tokens.at
    parents = tokens.separated(reference) if tokens.accept("extends") else []
    tokens.expect("{")
    members = tokens.until(("}",), _member)
    tokens.take()
    return nodes.ComponentType(at, parents, members)


def _member(tokens: Tokens) -> list[nodes.Node]:
    # Titan lets a member have a visibility. It only narrows who may use the member.
    tokens.accept_one("private", "public", "friend")
    if tokens.kind not in (*declarations.LOCAL, "port"):
        tokens.expected("'port', 'var', 'const', 'timer' or 'template'")
    return declarations.local(tokens)
