"""The hand-written variants."""

from collections.abc import Iterable
from difflib import get_close_matches
from fnmatch import fnmatchcase
from functools import cache

from .faults import faults
from .variant import Variant
from .variations import variations


class UnknownVariant(Exception):
    def __init__(self, name: str, known: Iterable[str]) -> None:
        close = get_close_matches(name, [*known, *variants()], n=1)
        hint = f"did you mean {close[0]}?" if close else "`ats selftest --list` shows them all"
        super().__init__(f"there is no fault or variation {name}; {hint}")


@cache
def variants() -> dict[str, Variant]:
    return {variant.name: variant for variant in (*faults(), *variations())}


def has(pattern: str) -> bool:
    return any(fnmatchcase(name, pattern) for name in variants())
