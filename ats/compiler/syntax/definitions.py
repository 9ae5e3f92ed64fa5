"""Modules and their definitions (clauses 8, 14 and 16)."""

from contextlib import suppress

from . import declarations, literals, nodes, statements, types
from .tokens import BadSyntax, Tokens

_IMPORTABLE = (
    "group",
    "type",
    "template",
    "const",
    "testcase",
    "altstep",
    "function",
    "signature",
    "modulepar",
    "import",
)


def parse_modules(tokens: Tokens) -> list[nodes.Module]:
    modules: list[nodes.Module] = []
    with suppress(BadSyntax):
        while not modules or tokens.kind != "<end>":
            modules.append(_module(tokens))
            tokens.accept(";")
    return modules


def _module(tokens: Tokens) -> nodes.Module:
    tokens.expect("module")
    at, name = tokens.at, tokens.name()
    languages = _languages(tokens)
    found = _definitions(tokens)
    start, attributes = tokens.at, declarations.with_statement(tokens)
    return nodes.Module(at, name, found, languages, attributes=attributes, span=(start, tokens.at))


def _languages(tokens: Tokens) -> list[str]:
    return tokens.separated(literals.free_text) if tokens.accept("language") else []


def _definitions(tokens: Tokens) -> list[nodes.Definition]:
    tokens.expect("{")
    tokens.deeper()
    found = tokens.until(("}",), definition)
    tokens.depth -= 1
    tokens.take()
    return found


def definition(tokens: Tokens) -> list[nodes.Definition]:
    start, visibility = tokens.at, None
    if tokens.peek() != "module":
        visibility = tokens.accept_one("public", "private", "friend")
    elif tokens.kind != "friend":
        tokens.expected("a definition")
    found = _bare_definition(tokens)
    end, attributes = tokens.at, declarations.with_statement(tokens)
    for node in found:
        private = isinstance(node, (nodes.Import, nodes.Friend))
        node.visibility = visibility or ("private" if private else "public")
        node.attributes = attributes
        node.span = (end if isinstance(node, nodes.Group) else start, tokens.at)
    return found


def _bare_definition(tokens: Tokens) -> list[nodes.Definition]:
    match tokens.kind:
        case "const" | "template":
            return declarations.declaration(tokens)
        case "type":
            tokens.take()
            return [types.definition(tokens)]
        case "modulepar":
            return _module_parameters(tokens)
        case "external" if tokens.peek() == "const":
            tokens.seek(tokens.index + 2)
            return declarations.variables(tokens, "external const")
        case "function" | "external" | "altstep" | "testcase" | "signature":
            return [_behaviour(tokens)]
        case "control":
            at, word = tokens.at, tokens.take()
            return [nodes.Behaviour(at, word, word, [], body=statements.block(tokens))]
        case "group":
            tokens.take()
            return [nodes.Group(tokens.at, tokens.name(), _definitions(tokens))]
        case "import":
            return [_import(tokens)]
        case "friend":
            tokens.take()
            tokens.expect("module")
            return tokens.separated(lambda tokens: nodes.Friend(tokens.at, tokens.name()))
        case ";":
            return []
    tokens.expected("a definition or '}'")


def _module_parameters(tokens: Tokens) -> list[nodes.Definition]:
    tokens.take()
    if not tokens.accept("{"):
        return declarations.variables(tokens, "modulepar")
    found = tokens.until(("}",), lambda tokens: declarations.variables(tokens, "modulepar"))
    tokens.take()
    return found


def _behaviour(tokens: Tokens) -> nodes.Behaviour:
    kind = tokens.take()
    if kind == "external":
        kind += " " + tokens.expect("function")
    modifiers = tokens.modifiers()
    if kind == "altstep" and tokens.accept("interleave"):
        modifiers += ("interleave",)
    at, name = tokens.at, tokens.accept_one("control") or tokens.name()
    node = nodes.Behaviour(at, name, kind, declarations.parameters(tokens), modifiers=modifiers)
    clauses(tokens, node)
    if (kind, name) == ("function", "control"):
        node.kind = name
    if kind == "signature":
        node.noblock = tokens.accept("noblock")
        if tokens.accept("exception"):
            node.exceptions = tokens.enclosed("()", types.reference)
    elif kind == "altstep":
        node.body = statements.alternatives(tokens, at, kind)
    elif kind != "external function":
        node.body = statements.block(tokens)
    return node


def clauses(tokens: Tokens, node: nodes.Behaviour) -> None:
    """What stands between the parameters and the body."""
    while clause := tokens.accept_one("runs", "mtc", "system", "port"):
        if clause == "runs":
            clause += " " + tokens.expect("on")
        at = tokens.at
        if tokens.accept("self"):
            node.components[clause] = nodes.Foreign(at, "'runs on self'")
        elif clause == "port":
            node.components[clause] = nodes.Foreign(types.reference(tokens).at, "translation ports")
        else:
            node.components[clause] = types.reference(tokens)
    if node.kind not in ("altstep", "testcase") and tokens.accept("return"):
        node.template = declarations.restriction(tokens)
        node.returns = types.reference(tokens)


def _import(tokens: Tokens) -> nodes.Import:
    tokens.take()
    tokens.expect("from")
    node = nodes.Import(tokens.at, tokens.name(), [])
    node.languages = _languages(tokens)
    if tokens.accept("->"):
        node.alias = tokens.name()
    tokens.accept("recursive")
    at = tokens.at
    if tokens.accept("all"):
        node.selections = [nodes.Selection(at, "all", None, _exceptions(tokens))]
    else:
        node.selections = _selections(tokens)
    return node


def _exceptions(tokens: Tokens) -> list[nodes.Selection]:
    return _selections(tokens) if tokens.accept("except") else []


def _selections(tokens: Tokens) -> list[nodes.Selection]:
    tokens.expect("{")
    found: list[nodes.Selection] = []
    while not tokens.accept("}"):
        at, kind = tokens.at, tokens.expect(*_IMPORTABLE)
        if tokens.accept("all"):
            names = tokens.separated(_dotted) if tokens.accept("except") else None
            excepted = [nodes.Selection(at, kind, names, [])] if names else []
            found.append(nodes.Selection(at, kind, None, excepted))
        else:
            found += tokens.separated(lambda tokens, kind=kind: _named(tokens, kind))  # type: ignore[misc]
        tokens.accept(";")
    return found


def _named(tokens: Tokens, kind: str) -> nodes.Selection:
    at, name = tokens.at, _dotted(tokens)
    return nodes.Selection(at, kind, [name], _exceptions(tokens) if kind == "group" else [])


def _dotted(tokens: Tokens) -> str:
    name = tokens.accept_one("address", "control") or tokens.name()
    while tokens.accept("."):
        name += "." + tokens.name()
    return name
