"""Expressions and templates, by precedence climbing (7, table 6)."""

from collections.abc import Callable
from math import inf, nan

from . import dialect, literals, nodes, operations
from .scanner import KEYWORDS
from .tokens import Tokens

_LEVELS = (
    ("or",),
    ("xor",),
    ("and",),
    ("not",),
    ("==", "!="),
    ("<", ">", "<=", ">="),
    ("<<", ">>", "<@", "@>"),
    ("or4b",),
    ("xor4b",),
    ("and4b",),
    ("not4b",),
    ("+", "-", "&"),
    ("*", "/", "mod", "rem"),
)
PRECEDENCE = {operator: level for level, row in enumerate(_LEVELS, 1) for operator in row}
_PREFIX = {"not": PRECEDENCE.pop("not"), "not4b": PRECEDENCE.pop("not4b"), "+": 99, "-": 99}

BASIC_TYPES = frozenset(
    """integer float boolean charstring bitstring hexstring octetstring verdicttype address
    default anytype universal timer""".split()  # noqa: SIM905
)
_CONSTANTS = {
    "true": ("boolean", True),
    "false": ("boolean", False),
    "infinity": ("float", inf),
    "not_a_number": ("float", nan),
    **{word: ("verdicttype", word) for word in ("none", "pass", "inconc", "fail", "error")},
}
_AFTER_DASH = frozenset((",", ")", "}", "]", ";"))
# Long chains are folded by recursion in later passes.
MAX_CHAIN = 500


def template(tokens: Tokens) -> nodes.Node:
    """Anything that can stand for a value or a template, with the optional `Type:` in front."""
    at = tokens.at
    tokens.deeper()
    if tokens.accept("modifies"):
        base = expression(tokens)
        tokens.expect(":=")
        node: nodes.Node = nodes.Modified(at, base, template(tokens))
    else:
        node = expression(tokens)
        if tokens.accept(":"):
            node = nodes.Typed(at, node, template(tokens))
        elif tokens.kind in ("length", "ifpresent"):
            node = _attributes(tokens, node)
    tokens.depth -= 1
    return node


def _attributes(tokens: Tokens, node: nodes.Node) -> nodes.Node:
    # A length belongs to one operand of a concatenation: `a & ? length(2) & b` (15.11).
    while tokens.kind == "length":
        if isinstance(node, nodes.Binary) and isinstance(node.right, nodes.Word):
            node.right = nodes.Attributed(node.right.at, node.right, length(tokens), False)
        else:
            node = nodes.Attributed(node.at, node, length(tokens), False)
        if tokens.kind != "&":
            break
        while tokens.kind == "&":
            node = nodes.Binary(tokens.at, tokens.take(), node, primary(tokens))
    if tokens.accept("ifpresent"):
        node = nodes.Attributed(node.at, node, None, True)
    return node


def length(tokens: Tokens) -> nodes.Length | None:
    at = tokens.at
    if not tokens.accept("length"):
        return None
    tokens.expect("(")
    low = expression(tokens)
    high = expression(tokens) if tokens.accept("..") else None
    tokens.expect(")")
    return nodes.Length(at, low, high)


def expression(tokens: Tokens, above: int = 0) -> nodes.Node:
    kind, at = tokens.kind, tokens.at
    left: nodes.Node
    if kind in _PREFIX and not (kind == "-" and _is_dash(tokens)):
        tokens.take()
        tokens.deeper()
        left = nodes.Unary(at, kind, expression(tokens, max(above, _PREFIX[kind] - 1)))
        tokens.depth -= 1
    else:
        left = primary(tokens)
    chain = 0
    while (level := PRECEDENCE.get(tokens.kind, 0)) > above:
        at = tokens.at
        left = nodes.Binary(at, tokens.take(), left, expression(tokens, level))
        chain += 1
        if chain > MAX_CHAIN:
            tokens.fail(f"an expression may chain at most {MAX_CHAIN} operators")
    return left


def _is_dash(tokens: Tokens) -> bool:
    return tokens.peek() in _AFTER_DASH


def primary(tokens: Tokens) -> nodes.Node:
    kind, at = tokens.kind, tokens.at
    if kind == "<id>":
        if dialect.starts_object_identifier(tokens):
            return dialect.object_identifier(tokens)
        return suffixes(tokens, nodes.Name(at, tokens.take()))
    if parse := _PRIMARIES.get(kind):
        return parse(tokens)
    if kind in _CONSTANTS:
        return nodes.Literal(at, *_CONSTANTS[tokens.take()])
    if kind in BASIC_TYPES:
        return suffixes(tokens, nodes.Name(at, basic_type(tokens)))
    if kind in operations.STANDALONE:
        return suffixes(tokens, operations.operation(tokens, None))
    tokens.expected("an expression")


def basic_type(tokens: Tokens) -> str:
    name = tokens.take()
    return f"universal {tokens.expect('charstring')}" if name == "universal" else name


def suffixes(tokens: Tokens, node: nodes.Node) -> nodes.Node:
    for _ in range(MAX_CHAIN):
        kind, at = tokens.kind, tokens.at
        if kind == ".":
            tokens.take()
            if tokens.kind in operations.AFTER_DOT:
                node = operations.operation(tokens, node)
                if node.name != "create":
                    return node
            else:
                node = nodes.Select(tokens.at, node, field_name(tokens))
        elif kind == "[" and not starts_guard(tokens):
            tokens.take()
            node = nodes.Index(at, node, template(tokens))
            tokens.expect("]")
        elif isinstance(node, (nodes.Name, nodes.Select)) and (
            kind == "(" or (tokens.text == "@nocase" and tokens.peek() == "(")
        ):
            modifiers = tokens.modifiers()
            node = nodes.Call(node.at, node, arguments(tokens), modifiers)
        elif kind == "(" and getattr(getattr(node, "callee", None), "name", "") == "derefers":
            arguments(tokens)
            node = nodes.Foreign(node.at, "function references")
        elif kind == "=>":
            node = _decoded(tokens, node)
        else:
            return node
    tokens.fail(f"a reference may have at most {MAX_CHAIN} steps")


def _decoded(tokens: Tokens, base: nodes.Node) -> nodes.Node:
    at = tokens.at
    tokens.take()
    if not tokens.accept("("):
        return nodes.Decoded(at, base, nodes.Name(tokens.at, field_name(tokens)))
    type_ = template(tokens)
    option = template(tokens) if tokens.accept(",") else None
    tokens.expect(")")
    return nodes.Decoded(at, base, type_, option)


def starts_guard(tokens: Tokens) -> bool:
    """At `[`: whether it opens the guard of a branch rather than an index."""
    if tokens.peek() in ("]", "else"):
        return True
    index, depth = tokens.index, 0
    while tokens.kinds[index] not in ("<end>", ";"):
        depth += (tokens.kinds[index] == "[") - (tokens.kinds[index] == "]")
        index += 1
        if not depth:
            break
    # A guard is followed by an event. An index is, too, where a semicolon was dropped.
    return tokens.kinds[index] in ("<id>", "any", "all") and tokens.starts_line()


def field_name(tokens: Tokens) -> str:
    """A field of an anytype, or of a map, is named by a keyword."""
    if tokens.kind in BASIC_TYPES:
        return basic_type(tokens)
    return tokens.take() if tokens.kind in ("from", "to", "control") else tokens.name()


def arguments(tokens: Tokens) -> list[nodes.Item]:
    return tokens.enclosed("()", item)


def item(tokens: Tokens) -> nodes.Item:
    at = tokens.at
    key: str | nodes.Node | None = None
    if tokens.kind == "[":
        tokens.take()
        key = expression(tokens)
        tokens.expect("]")
        tokens.expect(":=")
    elif tokens.peek() == ":=" or (tokens.kind == "universal" and tokens.peek(2) == ":="):
        key = field_name(tokens)
        tokens.take()
    value = template(tokens)
    if key is None and isinstance(value, nodes.Select) and tokens.accept(":="):
        return _nested_item(value, template(tokens))
    return nodes.Item(at, key, value)


def _nested_item(path: nodes.Node, value: nodes.Node) -> nodes.Item:
    """`a.b := v` is short for `a := { b := v }`."""
    while isinstance(path, nodes.Select):
        value = nodes.Compound(path.at, [nodes.Item(path.at, path.name, value)])
        path = path.base
    return nodes.Item(path.at, path.name if isinstance(path, nodes.Name) else path, value)


def member(tokens: Tokens) -> nodes.Node:
    """An entry of a list in parentheses: a template or a range."""
    at = tokens.at
    low_excluded = tokens.accept("!")
    low = template(tokens)
    if not low_excluded and tokens.kind != "..":
        return low
    tokens.expect("..")
    high_excluded = tokens.accept("!")
    return nodes.Range(at, low, expression(tokens), low_excluded, high_excluded)


def _listed(tokens: Tokens) -> nodes.Node:
    at = tokens.at
    keyword = "" if tokens.kind == "(" else tokens.take()
    tokens.expect("(")
    items = tokens.separated(member)
    tokens.expect(")")
    return nodes.Listed(at, keyword, items)


def _compound(tokens: Tokens) -> nodes.Node:
    return nodes.Compound(tokens.at, tokens.enclosed("{}", item))


def _word(tokens: Tokens) -> nodes.Node:
    return nodes.Word(tokens.at, tokens.take())


def _component_word(tokens: Tokens) -> nodes.Node:
    return suffixes(tokens, _word(tokens))


def _quantified(tokens: Tokens) -> nodes.Node:
    at, quantifier = tokens.at, tokens.take()
    what = tokens.expect("port", "timer", "component", "from")
    if what != "from":
        return suffixes(tokens, nodes.Word(at, f"{quantifier} {what}"))
    tokens.deeper()
    operand = primary(tokens)
    tokens.depth -= 1
    if quantifier == "any" and isinstance(operand, nodes.Operation) and operand.target:
        operand.target = nodes.Prefixed(at, "any from", operand.target)
        return operand
    return nodes.Prefixed(at, f"{quantifier} from", operand)


def pattern(tokens: Tokens) -> nodes.Pattern:
    at = tokens.at
    tokens.expect("pattern")
    nocase = "@nocase" in tokens.modifiers()
    parts: list[nodes.Node] = []
    while not parts or tokens.accept("&"):
        if tokens.kind == "<string>":
            # The pattern syntax has its own use for the backslash.
            start, text = tokens.at, tokens.take()[1:-1]
            parts.append(nodes.Literal(start, "pattern", text.replace('""', '"')))
        elif tokens.kind in KEYWORDS - {"char"}:
            tokens.expected("a string")
        else:
            parts.append(primary(tokens))
    return nodes.Pattern(at, parts, nocase)


def _decmatch(tokens: Tokens) -> nodes.Node:
    at = tokens.at
    tokens.take()
    operand, option = template_or_parenthesis(tokens), None
    if isinstance(operand, nodes.Listed) and tokens.kind not in (*_AFTER_DASH, "ifpresent"):
        operand, option = template(tokens), operand
    return nodes.Prefixed(at, "decmatch", operand, option)


def template_or_parenthesis(tokens: Tokens) -> nodes.Node:
    return _listed(tokens) if tokens.kind == "(" else template(tokens)


_PRIMARIES: dict[str, Callable[[Tokens], nodes.Node]] = {
    "<int>": literals.number,
    "<float>": literals.number,
    "<string>": literals.string,
    "<binary>": literals.binary,
    "char": literals.character,
    "{": _compound,
    "pattern": pattern,
    "decmatch": _decmatch,
    **dict.fromkeys(("(", "complement", "superset", "subset", "permutation"), _listed),
    **dict.fromkeys(("?", "*", "-", "null", "nowait", "<macro>"), _word),
    **dict.fromkeys(("self", "mtc", "system", "testcase"), _component_word),
    **dict.fromkeys(("any", "all"), _quantified),
}
