"""Concatenation of templates (15.11)."""

from math import inf
from typing import Any

from .errors import TtcnError
from .patterns import BinaryPattern, Pattern, escaped
from .templates import ANY, ANY_OR_OMIT, Length, Matcher, Wildcard
from .values import SetOf, present

_SUFFIXES = {"bitstring": "B", "hexstring": "H", "octetstring": "O"}
_MAX_REPEATS = 1_000_000


def join(kind: str, left: Any, right: Any) -> Any:
    """`left & right` for templates of a string or list type of the given kind."""
    parts = present(left), present(right)
    if not any(isinstance(part, Matcher) for part in parts):
        return type(left)(left + right)
    if kind in _SUFFIXES:
        return BinaryPattern("".join(map(_digits, parts)), _SUFFIXES[kind])
    if kind.endswith("charstring"):
        nocase = any(isinstance(part, Pattern) and part.nocase for part in parts)
        return Pattern("".join(map(_text, parts)), nocase=nocase)
    if left is ANY and right is ANY:
        return ANY
    items = (*_elements(left), *_elements(right))
    return SetOf(items) if kind == "set of" else items


def _count(part: Any) -> tuple[int, float]:
    """How many elements a wildcard stands for."""
    if type(part) is Wildcard:
        return 0, inf
    if type(part) is Length and type(part.inner) is Wildcard and part.low <= _MAX_REPEATS:
        return part.low, part.high
    raise TtcnError("only values, patterns, ? and * can be concatenated")


def _digits(part: Any) -> str:
    if isinstance(part, BinaryPattern):
        return part.digits
    if not isinstance(part, Matcher):
        return part.hex().upper() if isinstance(part, bytes) else str(part)
    low, high = _count(part)
    if low != high != inf:
        raise TtcnError("a length within a concatenated binary string must be fixed")
    return "?" * low + "*" * (high == inf)


def _text(part: Any) -> str:
    if isinstance(part, Pattern):
        return f"({part.text})" if "|" in part.text else part.text
    if isinstance(part, str):
        return escaped(part)
    low, high = _count(part)
    return "*" if (low, high) == (0, inf) else f"?#({low},{'' if high == inf else high})"


def _elements(part: Any) -> tuple[Any, ...]:
    if isinstance(part, tuple):
        return part
    low, high = _count(part)
    if low == high:
        return (ANY,) * low
    return (ANY_OR_OMIT if (low, high) == (0, inf) else Length(ANY_OR_OMIT, low, high),)
