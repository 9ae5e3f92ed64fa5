"""All variants, and finding them by name."""

from collections.abc import Iterable
from difflib import get_close_matches
from fnmatch import fnmatchcase
from functools import cache

from .faults import faults
from .variant import Expectation, Variant
from .variations import variations


class UnknownVariant(Exception):
    pass


@cache
def variants() -> tuple[Variant, ...]:
    return (*faults(), *variations())


def baseline(cases: Iterable[str]) -> Variant:
    """The UE as it is. Its run shows the checks of a case that has no fault yet."""
    return Variant("unchanged", "baseline", dict.fromkeys(cases, Expectation()))


def matching(pattern: str) -> list[Variant]:
    found = [variant for variant in variants() if fnmatchcase(variant.name, pattern)]
    if not found:
        close = get_close_matches(pattern, [variant.name for variant in variants()], n=1)
        hint = f"did you mean {close[0]}?" if close else "`ats selftest --list` shows them all"
        raise UnknownVariant(f"there is no fault or variation {pattern}; {hint}")
    return found


def named(name: str) -> Variant:
    found = matching(name)
    if found[0].name != name:
        raise UnknownVariant(f"name one fault, such as {found[0].name}, and not a pattern")
    return found[0]
