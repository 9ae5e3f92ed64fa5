"""Literal values (6.1)."""

import re

from . import nodes
from .tokens import Tokens

_DIGITS = {"B": "01", "H": "0-9A-Fa-f", "O": "0-9A-Fa-f"}
_TYPES = {"B": "bitstring", "H": "hexstring", "O": "octetstring"}
_CODE_POINT = re.compile(r"[Uu]\+?([0-9A-Fa-f]{1,8})")
_MAX_DIGITS = 4000


def number(tokens: Tokens) -> nodes.Literal:
    at, is_float = tokens.at, tokens.kind == "<float>"
    text = tokens.take()
    if len(text) > _MAX_DIGITS:
        tokens.fail(f"a number may have at most {_MAX_DIGITS} digits", at)
    if is_float:
        return nodes.Literal(at, "float", float(text))
    if text[0] == "0" and len(text) > 1:
        tokens.fail("a number must not begin with 0", at)
    return nodes.Literal(at, "integer", int(text))


def free_text(tokens: Tokens) -> str:
    if tokens.kind != "<string>":
        tokens.expected("a string")
    # A backslash is an ordinary character (6.1.1), but other tools take \" for a quote.
    return re.sub(r'\\\\|""|\\"', _unquote, tokens.take()[1:-1])


def _unquote(found: re.Match[str]) -> str:
    return found[0] if found[0] == "\\\\" else '"'


def string(tokens: Tokens) -> nodes.Literal:
    at, text = tokens.at, free_text(tokens)
    return nodes.Literal(at, "charstring" if text.isascii() else "universal charstring", text)


def binary(tokens: Tokens) -> nodes.Literal:
    """The value is the digits, upper case; it may hold `?` and `*`."""
    at, text = tokens.at, tokens.take()
    suffix = text[-1]
    if suffix not in _TYPES:
        tokens.fail("a string in single quotes must end with B, H or O", at)
    digits = re.sub(r"\\\s*\n|\s", "", text[1:-2])
    if wrong := re.search(f"[^{_DIGITS[suffix]}?*]", digits):
        tokens.fail(f"{wrong[0]!r} is no digit of a {_TYPES[suffix]}", at)
    if suffix == "O" and any(len(run) % 2 for run in re.split("[?*]", digits)):
        tokens.fail("an octetstring needs two digits for each octet", at)
    return nodes.Literal(at, _TYPES[suffix], digits.upper())


def character(tokens: Tokens) -> nodes.Literal:
    """`char(group, plane, row, cell)` or `char(U+41, ...)`"""
    at = tokens.at
    tokens.take()
    parts = tokens.enclosed("()", _adjacent_text)
    codes = [int(found[1], 16) for part in parts if (found := _CODE_POINT.fullmatch(part))]
    if len(parts) == 4 and all(re.fullmatch(r"[0-9]{1,3}", p) and int(p) < 256 for p in parts):
        codes = [int.from_bytes(map(int, parts))]
    elif not parts or len(codes) != len(parts):
        tokens.fail("char takes four numbers up to 255, or code points such as U+0041", at)
    if max(codes) >= 2**31:
        tokens.fail("the group of a character is at most 127", at)
    if max(codes) > 0x10FFFF:
        return nodes.Literal(at, "character beyond Unicode", codes)
    return nodes.Literal(at, "universal charstring", "".join(map(chr, codes)))


def _adjacent_text(tokens: Tokens) -> str:
    text = ""
    while tokens.kind in ("<id>", "<int>", "<float>", "+"):
        text += tokens.take()
    return text
