"""From what a user wrote to a value of the parameter's TTCN-3 type."""

import re
import shlex
import tomllib
from difflib import get_close_matches
from math import inf
from typing import Any

from ats.runtime.assignment import check
from ats.runtime.errors import TtcnError
from ats.runtime.notation import show
from ats.runtime.templates import ValueList
from ats.runtime.types import LISTS, Type
from ats.runtime.values import OMIT, Bits, Choice, Hex, Record, SetOf, Verdict

from .spelling import Unfit, real_number, truth, whole_number

_BINARY = {"octetstring": "O", "hexstring": "H", "bitstring": "B"}
_EXPECTED = {
    "integer": "a whole number, such as 5060, without quotes",
    "float": "a number, such as 2.5, without quotes",
    "boolean": "true or false, without quotes",
    "octetstring": 'pairs of hex digits in quotes, such as "0a1b"',
    "hexstring": 'hex digits in quotes, such as "0a1"',
    "bitstring": 'binary digits in quotes, such as "0101"',
    **dict.fromkeys(LISTS, 'a list, such as ["one", "two"]'),
    **dict.fromkeys(("record", "set", "union"), "a table, such as { field = 1 }"),
}


def _expected(type_: Type) -> Unfit:
    return Unfit("it must be " + _EXPECTED.get(type_.kind, 'text in "quotes"'))


def _items(text: str, item: Type, form: str) -> list[str]:
    """Of a list that is written without brackets."""
    if form in ("lines", "at commands"):
        return [line.strip() for line in text.splitlines() if line.strip()]
    words = shlex.split(text)
    if form == "domains" or item.kind == "enumerated" or choices(item):
        return re.findall(r"[^\s,;]+", " ".join(words))
    return words


def from_text(text: str, type_: Type, comma_is_decimal: bool = False, form: str = "") -> Any:
    """For a value with no type of its own, as in a cell or after `--set`."""
    kind, bare = type_.kind, text.strip()
    try:
        if kind == "integer":
            return from_toml(whole_number(bare), type_)
        if kind == "float":
            return from_toml(real_number(bare, comma_is_decimal), type_)
        if kind == "boolean":
            return from_toml(truth(bare), type_)
        if kind in LISTS and not bare.startswith("["):
            item = type_.part(0)
            items = [from_text(word, item) for word in _items(text, item, form)]
            return _checked(type_, _sequence(type_, items))
        if kind in LISTS or type_.fields or re.fullmatch(r'".*"', bare):
            return from_toml(tomllib.loads(f"value = {bare}")["value"], type_)
    except (ValueError, RecursionError):
        raise Unfit(str(_expected(type_)).replace(", without quotes", "")) from None
    return from_toml(text, type_)


def from_toml(value: Any, type_: Type) -> Any:
    return _checked(type_, _converted(value, type_))


def _converted(value: Any, type_: Type) -> Any:
    kind = type_.kind
    if kind == "float" and type(value) in (int, float) and abs(value) < 1e308:
        return float(value)
    if (kind, type(value)) in (("integer", int), ("boolean", bool), ("float", float)):
        return value
    if kind in LISTS and type(value) is list:
        return _sequence(type_, [from_toml(item, type_.part(0)) for item in value])
    if type_.fields and type(value) is dict:
        return _structure(value, type_)
    if type(value) is str:
        if kind in _BINARY:
            return _binary(value, type_)
        if kind == "enumerated":
            return _one_of(value, list(type_.items))
        if kind == "verdicttype":
            return Verdict[_one_of(value, [str(verdict) for verdict in Verdict]).upper()]
        if kind.endswith("charstring"):
            return _one_of(value, options) if (options := choices(type_)) else value
    raise _expected(type_)


def choices(type_: Type) -> list[str]:
    """The strings that a subtype lists, if that is all it allows."""
    allowed = type_.allowed[-1] if type_.allowed else None
    items = allowed.items if isinstance(allowed, ValueList) else (allowed,)
    return list(items) if all(type(item) is str for item in items) else []


def _one_of(value: str, options: list[str]) -> str:
    if same := [option for option in options if option.lower() == value.strip().lower()]:
        return value if value in same else same[0]
    close = get_close_matches(value.lower(), options, n=1)
    listed = ", ".join(f'"{option}"' for option in options)
    raise Unfit(f"it must be one of {listed}" + (f'; did you mean "{close[0]}"?' if close else ""))


def _sequence(type_: Type, items: list[Any]) -> Any:
    return SetOf(items) if type_.kind == "set of" else tuple(items)


def _structure(table: dict[str, Any], type_: Type) -> Any:
    if unknown := table.keys() - type_.fields.keys():
        raise Unfit(f"{type_.name} has no field '{min(unknown)}'")
    fields = {name: from_toml(value, type_.fields[name]) for name, value in table.items()}
    if type_.kind == "union":
        if len(fields) != 1:
            raise Unfit("it must give exactly one alternative")
        return Choice(**fields)
    if missing := type_.fields.keys() - fields.keys() - type_.optional:
        raise Unfit(f"the field '{min(missing)}' is missing")
    return Record(**{name: fields.get(name, OMIT) for name in type_.fields})


def _binary(text: str, type_: Type) -> Any:
    suffix = _BINARY[type_.kind]
    literal = re.fullmatch(rf"'(.*)'{suffix}|0[xX](.*)", text.strip())
    digits = re.sub(r"[\s:]", "", (literal[1] or literal[2] or "") if literal else text).upper()
    if not re.fullmatch({"O": "(?:[0-9A-F]{2})*", "H": "[0-9A-F]*", "B": "[01]*"}[suffix], digits):
        raise _expected(type_)
    return (
        bytes.fromhex(digits) if suffix == "O" else Hex(digits) if suffix == "H" else Bits(digits)
    )


def _checked(type_: Type, value: Any) -> Any:
    try:
        return check(type_, value)
    except TtcnError:
        low, high = type_.length
        if hasattr(value, "__len__") and not low <= len(value) <= high:
            unit = {"octetstring": "octets (two hex digits each)"}.get(type_.kind, "elements")
            size = low if low == high else f"at least {low}" if high == inf else f"{low} to {high}"
            raise Unfit(f"it must have {size} {unit}, not {len(value)}") from None
        if not type_.allowed:
            raise Unfit("it may hold only ASCII characters") from None
        limits = show(type_.allowed[-1], type_).replace("(!", "(above ").strip("()")
        raise Unfit(f"it must be in the range {limits}") from None
