"""Constants, variables, timers, templates, formal parameters and attributes."""

from . import expressions, literals, nodes, types
from .tokens import Tokens

LOCAL = frozenset(("var", "const", "timer", "template"))
_ATTRIBUTES = ("encode", "variant", "display", "extension", "optional")


def local(tokens: Tokens) -> list[nodes.Node]:
    found = declaration(tokens)
    attributes = with_statement(tokens)
    for definition in found:
        definition.attributes = attributes
    return list(found)


def declaration(tokens: Tokens) -> list[nodes.Definition]:
    kind = tokens.take()
    return [_template(tokens)] if kind == "template" else variables(tokens, kind)


def restriction(tokens: Tokens) -> str | None:
    """The `template` in front of a type, as in `nodes.Variable`."""
    if tokens.accept("omit"):
        return "omit"
    return _restriction(tokens) if tokens.accept("template") else None


def _restriction(tokens: Tokens) -> str:
    if not tokens.accept("("):
        return "any"
    word = tokens.expect("omit", "value", "present")
    tokens.expect(")")
    return word


def variables(tokens: Tokens, kind: str) -> list[nodes.Definition]:
    modifiers = tokens.modifiers()
    template = restriction(tokens) if kind in ("var", "modulepar") else None
    modifiers += tokens.modifiers()
    base = nodes.Name(tokens.at, "timer") if kind == "timer" else types.nested(tokens)

    def one(tokens: Tokens) -> nodes.Definition:
        variable = _variable(tokens, kind, base, template, modifiers)
        if kind == "const" and variable.value is None:
            tokens.expected("':='")
        return variable

    return tokens.separated(one)


def _variable(
    tokens: Tokens, kind: str, base: nodes.Node, template: str | None, modifiers: tuple[str, ...]
) -> nodes.Variable:
    at, name, dimensions = tokens.at, tokens.name(), types.dimensions(tokens)
    value = expressions.template(tokens) if tokens.accept(":=") else None
    return nodes.Variable(at, name, kind, base, template, dimensions, value, modifiers=modifiers)


def parameters(tokens: Tokens) -> list[nodes.Variable]:
    return tokens.enclosed("()", _parameter)


def _parameter(tokens: Tokens) -> nodes.Variable:
    direction = tokens.accept_one("in", "out", "inout") or "in"
    modifiers = tokens.modifiers()
    template = restriction(tokens)
    modifiers += tokens.modifiers()
    tokens.accept("port")
    return _variable(tokens, direction, types.reference(tokens), template, modifiers)


def _template(tokens: Tokens) -> nodes.Template:
    limit, modifiers = _restriction(tokens), tokens.modifiers()
    base_type = types.reference(tokens)
    at, name = tokens.at, tokens.name()
    formal = parameters(tokens) if tokens.kind == "(" else []
    base = expressions.primary(tokens) if tokens.accept("modifies") else None
    tokens.expect(":=")
    body = expressions.template(tokens)
    return nodes.Template(at, name, base_type, limit, formal, base, body, modifiers=modifiers)


def with_statement(tokens: Tokens) -> list[nodes.Attribute]:
    if not tokens.accept("with"):
        return []
    tokens.expect("{")
    found = []
    while not tokens.accept("}"):
        found.append(_attribute(tokens))
        tokens.accept(";")
    return found


def _attribute(tokens: Tokens) -> nodes.Attribute:
    at, keyword = tokens.at, tokens.expect(*_ATTRIBUTES)
    modifiers = ("override",) if tokens.accept("override") else tokens.modifiers()
    qualifiers = tokens.enclosed("()", _qualifier) if tokens.kind == "(" else []
    # A variant may name its encodings first: `"A"."text"` or `{"A", "B"}."text"`.
    if tokens.kind == "{":
        modifiers += tuple(f'"{name}' for name in tokens.enclosed("{}", literals.free_text))
        tokens.expect(".")
    elif tokens.peek() == ".":
        modifiers += (f'"{literals.free_text(tokens)}',)
        tokens.take()
    return nodes.Attribute(at, keyword, modifiers, qualifiers, literals.free_text(tokens))


def _qualifier(tokens: Tokens) -> tuple[str | None, ...]:
    if tokens.peek() == "all":
        kind = tokens.take()
        tokens.take()
        excepted = tokens.enclosed("{}", Tokens.name) if tokens.accept("except") else []
        return (f"{kind} all", *excepted)
    path: list[str | None] = [] if tokens.kind == "[" else [expressions.field_name(tokens)]
    while step := tokens.accept_one(".", "["):
        if step == ".":
            path.append(expressions.field_name(tokens))
        else:
            expressions.expression(tokens)
            tokens.expect("]")
            path.append(None)
    return tuple(path)
