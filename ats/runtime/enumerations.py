"""Enumerated values and their numbers (6.2.4).

A value is its name. One whose name stands for several numbers also carries its own: "busy(486)".
"""

from dataclasses import dataclass
from typing import Any

from .errors import TtcnError
from .templates import Matcher, match
from .types import Type


def _split(value: str) -> tuple[str, int | None]:
    name, _, number = value.partition("(")
    return name, int(number[:-1]) if number else None


def enum2int(value: str, type_: Type) -> int:
    name, number = _split(value)
    return type_.items[name] if number is None else number


def int2enum(number: int, type_: Type) -> str:
    for name, first in type_.items.items():
        if any(low <= number <= high for low, high in type_.ranges.get(name, ())):
            return f"{name}({number})"
        if first == number:
            return name
    raise TtcnError(f"{number} is no value of {type_.name}")


def numbered(name: str, number: int, type_: Type) -> str:
    """`name(number)`"""
    value = int2enum(number, type_)
    if _split(value)[0] != name:
        raise TtcnError(f"{number} is no number of {name}")
    return value


@dataclass(frozen=True, repr=False)
class Numbered(Matcher):
    """`name(template)`"""

    name: str
    numbers: Any

    def matches(self, value: Any) -> bool:
        name, number = _split(value)
        return name == self.name and match(number, self.numbers)

    def __repr__(self) -> str:
        return f"{self.name}(...)"
