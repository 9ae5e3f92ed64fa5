"""Values and templates written back as TTCN-3 text."""

from math import inf
from typing import Any

from .maps import Map
from .patterns import BinaryPattern, Pattern
from .templates import Collection, IfPresent, Length, Permutation, Range, Subset, Superset
from .types import Type
from .values import UNBOUND, Bits, Hex, Structure

_FLOATS = {"inf": "infinity", "-inf": "-infinity", "nan": "not_a_number"}


def show(value: Any, type_: Type | None = None) -> str:
    """`value` in TTCN-3 notation. Only the type tells an enumerated value from a string."""
    element = type_.element if type_ else None
    match value:
        case bool():
            return "true" if value else "false"
        case float():
            return _FLOATS.get(repr(value), repr(value))
        case Bits():
            return f"'{value}'B"
        case Hex():
            return f"'{value}'H"
        case bytes():
            return f"'{value.hex().upper()}'O"
        case str():
            return value if type_ and type_.kind == "enumerated" else _quoted(value)
        case None:
            return "null"
        case Structure():
            types = type_.fields if type_ else {}
            return _braces(
                [f"{name} := {show(part, types.get(name))}" for name, part in vars(value).items()]
            )
        case Map():
            key, entries = type_.key if type_ else None, value.entries.items()
            return _braces([f"[{show(k.value, key)}] := {show(v, element)}" for k, v in entries])
        case tuple():
            return _braces([show(part, element) for part in value])
        case Collection():
            inner = element if isinstance(value, (Superset, Subset)) else type_
            if isinstance(value, Permutation):
                inner = type_
            return f"{value.keyword}({', '.join(show(item, inner) for item in value.items)})"
        case Range():
            low = "!" * value.low_excluded + show(value.low)
            return f"({low} .. {'!' * value.high_excluded}{show(value.high)})"
        case Length():
            return f"{show(value.inner, type_)} {show_length(value.low, value.high)}"
        case IfPresent():
            return f"{show(value.inner, type_)} ifpresent"
        case Pattern():
            return f"pattern {'@nocase ' * value.nocase}{_quoted(value.text)}"
        case BinaryPattern():
            return f"'{value.digits}'{value.suffix}"
    return str(value)


def show_length(low: int, high: float) -> str:
    if low == high:
        return f"length({low})"
    return f"length({low} .. {'infinity' if high == inf else high})"


def log_text(value: Any, type_: Type | None = None) -> str:
    """As `show`, but a character string stands without quotes."""
    return value if type(value) is str else show(value, type_)


def any2unistr(value: Any, type_: Type, form: str = "") -> str:
    """Any format but the default one is taken as "canonical", which is TTCN-3 notation."""
    if form:
        return show(_with_gaps(value, _Word("-")), type_)
    return log_text(_with_gaps(value, _Word("UNINITIALIZED")), type_)


class _Word:
    def __init__(self, text: str) -> None:
        self._text = text

    def __repr__(self) -> str:
        return self._text


def _with_gaps(value: Any, gap: _Word) -> Any:
    if isinstance(value, Structure):
        return type(value)(**{name: _with_gaps(part, gap) for name, part in vars(value).items()})
    if isinstance(value, tuple):
        return tuple(_with_gaps(part, gap) for part in value)
    return gap if value is UNBOUND else value


def log2str(*items: object) -> str:
    return "".join(map(str, items))


def _quoted(text: str) -> str:
    return '"' + text.replace('"', '""') + '"'


def _braces(parts: list[str]) -> str:
    return "{ " + ", ".join(parts) + " }" if parts else "{ }"
