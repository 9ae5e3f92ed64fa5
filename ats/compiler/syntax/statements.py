"""Statements (clauses 19 and 20)."""

from collections.abc import Callable

from . import declarations, dialect, expressions, nodes
from .tokens import Tokens

_NO_RETURN_VALUE = frozenset((";", "}"))


def block(tokens: Tokens) -> nodes.Block:
    at = tokens.at
    tokens.expect("{")
    tokens.deeper()
    found = tokens.until(("}",), _statements)
    tokens.depth -= 1
    tokens.take()
    return nodes.Block(at, found)


def _statements(tokens: Tokens) -> list[nodes.Node]:
    if tokens.kind in declarations.LOCAL:
        return declarations.local(tokens)
    if tokens.kind == ";":
        return []
    return [_STATEMENTS.get(tokens.kind, _simple)(tokens)]


def _simple(tokens: Tokens) -> nodes.Node:
    """An assignment, a call or an operation."""
    at, start = tokens.at, tokens.index
    if tokens.text == "@try":
        return dialect.try_statement(tokens)
    nodefault = "@nodefault" in tokens.modifiers()
    if tokens.kind in ("<end>", "<open_comment>", "<bad>", "else", ")", "]", ","):
        tokens.expected("a statement or '}'")
    target = expressions.primary(tokens)
    if tokens.accept(":="):
        return nodes.Assign(at, target, expressions.template(tokens))
    if isinstance(target, nodes.Operation):
        target.nodefault = nodefault
    elif isinstance(target, (nodes.Name, nodes.Select, nodes.Index)):
        tokens.expected("':=', '(' or an operation")
    elif not isinstance(target, (nodes.Call, nodes.Foreign)):
        tokens.seek(start)
        tokens.expected("a statement")
    elif nodefault:
        return nodes.Alt(at, "alt", [], [nodes.Branch(at, None, target, None)], nodefault=True)
    return target


def _condition(tokens: Tokens) -> nodes.Node:
    tokens.expect("(")
    condition = expressions.expression(tokens)
    tokens.expect(")")
    return condition


def _if(tokens: Tokens) -> nodes.Node:
    node = nodes.If(tokens.at, [], None)
    while tokens.accept("if"):
        node.arms.append((_condition(tokens), block(tokens)))
        if not tokens.accept("else"):
            return node
    node.otherwise = block(tokens)
    return node


def _for(tokens: Tokens) -> nodes.Node:
    at = tokens.at
    tokens.take()
    tokens.expect("(")
    initial = declarations.local(tokens) if tokens.kind == "var" else [_assignment(tokens)]
    tokens.expect(";")
    condition = expressions.expression(tokens)
    tokens.expect(";")
    step = _assignment(tokens)
    tokens.expect(")")
    return nodes.Loop(at, "for", initial, condition, step, block(tokens))


def _assignment(tokens: Tokens) -> nodes.Node:
    at, target = tokens.at, expressions.primary(tokens)
    tokens.expect(":=")
    return nodes.Assign(at, target, expressions.template(tokens))


def _while(tokens: Tokens) -> nodes.Node:
    return nodes.Loop(tokens.at, tokens.take(), [], _condition(tokens), None, block(tokens))


def _do(tokens: Tokens) -> nodes.Node:
    at, keyword, body = tokens.at, tokens.take(), block(tokens)
    tokens.expect("while")
    return nodes.Loop(at, keyword, [], _condition(tokens), None, body)


def _select(tokens: Tokens) -> nodes.Node:
    at = tokens.at
    tokens.take()
    union, subject = tokens.accept("union"), _condition(tokens)
    tokens.expect("{")
    cases = tokens.until(("}",), lambda tokens: [_case(tokens)])
    if not cases:
        tokens.expected("'case'")
    tokens.take()
    return nodes.SelectCase(at, subject, union, cases)


def _case(tokens: Tokens) -> nodes.Case:
    at = tokens.at
    tokens.expect("case")
    templates = None if tokens.accept("else") else tokens.enclosed("()", expressions.member)
    return nodes.Case(at, templates, block(tokens))


def _alt(tokens: Tokens) -> nodes.Node:
    at, keyword = tokens.at, tokens.take()
    nodefault = "@nodefault" in tokens.modifiers()
    node = alternatives(tokens, at, keyword)
    node.nodefault = nodefault
    return node


def alternatives(tokens: Tokens, at: int, keyword: str) -> nodes.Alt:
    """The braces of an alt, an interleave or an altstep."""
    tokens.expect("{")
    found: list[nodes.Node] = []
    while tokens.kind in declarations.LOCAL:
        found += declarations.local(tokens)
        tokens.accept(";")
    return nodes.Alt(at, keyword, found, branches(tokens))


def branches(tokens: Tokens) -> list[nodes.Branch]:
    """Up to and with the closing brace."""
    tokens.deeper()
    found = tokens.until(("}",), lambda tokens: [_branch(tokens)])
    tokens.depth -= 1
    tokens.take()
    return found


def _branch(tokens: Tokens) -> nodes.Branch:
    at = tokens.at
    if not tokens.accept("["):
        tokens.expected("'[' or '}'")
    if tokens.accept("else"):
        tokens.expect("]")
        return nodes.Branch(at, None, None, block(tokens))
    guard = None if tokens.kind == "]" else expressions.expression(tokens)
    tokens.expect("]")
    event = expressions.primary(tokens)
    if tokens.kind == ";" and tokens.peek() == "{":
        tokens.take()
    return nodes.Branch(at, guard, event, block(tokens) if tokens.kind == "{" else None)


def _jump(tokens: Tokens) -> nodes.Node:
    at, keyword = tokens.at, tokens.take()
    return nodes.Jump(at, keyword, tokens.name() if keyword in ("goto", "label") else None)


def _return(tokens: Tokens) -> nodes.Node:
    at = tokens.at
    tokens.take()
    bare = tokens.kind in _NO_RETURN_VALUE
    return nodes.Return(at, None if bare else expressions.template(tokens))


_STATEMENTS: dict[str, Callable[[Tokens], nodes.Node]] = {
    "{": block,
    "if": _if,
    "for": _for,
    "while": _while,
    "do": _do,
    "select": _select,
    "alt": _alt,
    "interleave": _alt,
    "return": _return,
    **dict.fromkeys(("break", "continue", "repeat", "goto", "label"), _jump),
}
