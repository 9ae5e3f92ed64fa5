"""What Eclipse Titan and the extension packages add to the core language.

It is read, so that such code can be checked for syntax, and becomes `nodes.Foreign`.
"""

from . import declarations, definitions, expressions, nodes, statements, types
from .tokens import Tokens


def behaviour_type(tokens: Tokens) -> nodes.TypeDefinition:
    """`type function F(...) runs on C return T`"""
    kind = tokens.take()
    at, name = tokens.at, tokens.name()
    header = nodes.Behaviour(at, name, kind, declarations.parameters(tokens))
    definitions.clauses(tokens, header)
    return nodes.TypeDefinition(at, name, nodes.Foreign(at, f"{kind} types"), [], None)


def starts_object_identifier(tokens: Tokens) -> bool:
    return tokens.text == "objid" and tokens.peek() == "{"


def object_identifier(tokens: Tokens) -> nodes.Node:
    at = tokens.at
    tokens.seek(tokens.index + 2)
    while not tokens.accept("}"):
        expressions.primary(tokens)
    return nodes.Foreign(at, "object identifiers")


def translation(tokens: Tokens) -> bool:
    """`map to P` in a port type. False if there is none."""
    if not tokens.accept_one("map", "connect"):
        return False
    tokens.expect("to")
    tokens.separated(types.reference)
    return True


def translated_type(tokens: Tokens) -> nodes.Node:
    """`T from U with f() : V with g()`"""
    node = types.reference(tokens)
    while tokens.accept_one("from", "to", ":"):
        types.reference(tokens)
        tokens.expect("with")
        expressions.primary(tokens)
    return node


def try_statement(tokens: Tokens) -> nodes.Node:
    """`@try {...} @catch (name) {...}`"""
    at = tokens.at
    tokens.take()
    statements.block(tokens)
    if tokens.text != "@catch":
        tokens.expected("'@catch'")
    tokens.take()
    tokens.enclosed("()", Tokens.name)
    statements.block(tokens)
    return nodes.Foreign(at, "@try")
