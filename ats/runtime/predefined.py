"""The predefined functions on sizes, presence and strings (annex C.2 to C.6)."""

import random
from typing import Any

from .coding import Decodes
from .errors import TtcnError
from .patterns import BinaryPattern, Pattern
from .templates import (
    ANY,
    ANY_OR_OMIT,
    Complement,
    IfPresent,
    Length,
    Matcher,
    Permutation,
    Range,
    Subset,
    Superset,
    ValueList,
    is_specific,
    match,
    span,
)
from .values import OMIT, UNBOUND, Choice, present

_GENERATOR = random.Random()
_KINDS: dict[str, type] = {
    "list": ValueList,
    "complement": Complement,
    "range": Range,
    "superset": Superset,
    "subset": Subset,
    "ifpresent": IfPresent,
    "pattern": Pattern,
    "length": Length,
    "decmatch": Decodes,
}


def lengthof(template: Any) -> int:
    low, high = _lengths(present(template))
    if low != high:
        raise TtcnError("lengthof: the template matches values of different lengths")
    return low


def _lengths(template: Any) -> tuple[int, float]:
    match template:
        case tuple():
            size = len(template)
            while size and template[size - 1] is UNBOUND:
                size -= 1
            return span(Permutation(*template[:size])) or (0, 0)
        case str() | bytes():
            return len(template), len(template)
        case Length():
            low, high = _lengths(template.inner)
            return max(low, template.low), min(high, template.high)
        case ValueList():
            lengths = [_lengths(item) for item in template.items]
            return min(low for low, _ in lengths), max(high for _, high in lengths)
        case Superset():
            return len(template.items), float("inf")
        case Subset():
            return 0, len(template.items)
        case Pattern() if _is_simple(template):
            size = len(template.text.replace("*", ""))
            return size, float("inf") if "*" in template.text else size
        case BinaryPattern():
            digits = template.digits.replace("*", "")
            size = len(digits.replace("?", "00")) // 2 if template.suffix == "O" else len(digits)
            return size, float("inf") if "*" in template.digits else size
    if template is OMIT or isinstance(template, IfPresent):
        raise TtcnError("lengthof: the template may be omitted")
    return 0, float("inf")


def _is_simple(pattern: Pattern) -> bool:
    return not any(char in pattern.text for char in "\\[(|#+")


def sizeof(template: Any) -> int:
    if isinstance(present(template), Matcher):
        raise TtcnError("sizeof: the template is a matching mechanism")
    fields = vars(template).values()
    if any(isinstance(field, Matcher) and field.matches_omit() for field in fields):
        raise TtcnError("sizeof: the template matches values of different sizes")
    return sum(field is not OMIT for field in fields)


def isbound(value: Any) -> bool:
    return value is not UNBOUND


def ispresent(value: Any) -> bool:
    return value is not UNBOUND and not match(OMIT, value)


def isvalue(value: Any) -> bool:
    return value is not OMIT and is_specific(value)


def ischosen(union: Any, name: str) -> bool:
    if type(union) is ValueList:
        return all(ischosen(item, name) for item in union.items)
    return type(union) is Choice and name in vars(union)


def istemplatekind(template: Any, kind: str) -> bool:
    if kind == "value":
        return isvalue(template)
    if kind in _KINDS and type(template) is _KINDS[kind]:
        return True
    if isinstance(template, (IfPresent, Length)):
        return istemplatekind(template.inner, kind)
    symbols = {"?": ANY, "AnyValue": ANY, "*": ANY_OR_OMIT, "AnyValueOrNone": ANY_OR_OMIT}
    if kind in symbols or kind == "omit":
        return template is symbols.get(kind, OMIT)
    inside = {"AnyElement": "?", "AnyElementsOrNone": "*"}
    if kind in inside and isinstance(template, BinaryPattern):
        return inside[kind] in template.digits
    items = template if isinstance(template, tuple) else ()
    if kind in inside:
        return any(item is symbols[inside[kind]] for item in items)
    if kind not in (*_KINDS, "permutation"):
        raise TtcnError(f'istemplatekind: "{kind}" is no kind of template')
    return kind == "permutation" and any(type(item) is Permutation for item in items)


def _slice(function: str, value: Any, index: int, count: int) -> None:
    if isinstance(value, Matcher) or (isinstance(value, tuple) and any(map(span, value))):
        raise TtcnError(f"{function}: the template has no fixed elements")
    if index < 0 or count < 0 or index + count > len(value):
        raise TtcnError(f"{function}: {count} from index {index} is outside length {len(value)}")


def substr(value: Any, index: int, count: int) -> Any:
    if isinstance(value, Pattern) and _is_simple(value):
        value = value.text
    _slice("substr", value, index, count)
    return type(value)(value[index : index + count])


def replace(value: Any, index: int, count: int, replacement: Any) -> Any:
    _slice("replace", value, index, count)
    return type(value)(value[:index] + replacement + value[index + count :])


def regexp(text: Any, expression: Any, group: int, nocase: bool = False) -> str:
    if not isinstance(text, str) or not isinstance(expression, (str, Pattern)):
        raise TtcnError("regexp: it takes a specific string and a string or pattern")
    if isinstance(expression, Pattern):
        expression, nocase = expression.text, nocase or expression.nocase
    regex = Pattern(expression, nocase=nocase).regex
    if not 0 <= group < regex.groups:
        raise TtcnError(f"regexp: the pattern has no group {group}")
    found = regex.fullmatch(text)
    return (found.group(group + 1) or "") if found else ""


def rnd(seed: float | None = None) -> float:
    if seed is not None:
        if seed - seed != 0:
            raise TtcnError("rnd: the seed must be a finite number")
        _GENERATOR.seed(seed)
    return _GENERATOR.random()


def hostid(kind: str = "Ipv4orIPv6") -> str:
    """All components run in this process, so they reach each other on loopback."""
    addresses = {"ipv4": "127.0.0.1", "ipv6": "::1", "ipv4oripv6": "127.0.0.1"}
    if kind.lower() not in addresses:
        raise TtcnError(f'hostid: "{kind}" is no kind of address')
    return addresses[kind.lower()]
