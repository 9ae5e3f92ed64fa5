"""Matching mechanisms (annex B) and `match`.

A template is a value in which any part may be a `Matcher`.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from math import inf
from typing import Any

from .errors import TtcnError
from .values import OMIT, UNBOUND, Choice, Record, SetOf, Structure, bound, chosen

# The values that match only what `==` says they equal.
_EXACT = frozenset((int, str, bytes, bool))


class Matcher:
    """A matching mechanism. Subclass it to give an external function its own kind of template."""

    __slots__ = ()

    def matches(self, value: Any) -> bool:
        """Whether a present value matches."""
        raise NotImplementedError

    def matches_omit(self) -> bool:
        return False


@dataclass(frozen=True, slots=True, repr=False)
class Wildcard(Matcher):
    or_omit: bool

    def matches(self, value: Any) -> bool:
        return True

    def matches_omit(self) -> bool:
        return self.or_omit

    def __repr__(self) -> str:
        return "*" if self.or_omit else "?"


ANY = Wildcard(or_omit=False)
ANY_OR_OMIT = Wildcard(or_omit=True)


class Collection(Matcher):
    """A mechanism written as a keyword and a list of templates."""

    __slots__ = ("items",)
    keyword = ""

    def __init__(self, *items: Any) -> None:
        self.items = items


class ValueList(Collection):
    __slots__ = ()

    def matches(self, value: Any) -> bool:
        return any(match(value, item) for item in self.items)

    def matches_omit(self) -> bool:
        return self.matches(OMIT)


class Complement(Collection):
    __slots__ = ()
    keyword = "complement"

    def matches(self, value: Any) -> bool:
        """An omitted field is no value, so it is in no complement (B.1.2.2)."""
        return not any(match(value, item) for item in self.items)


class Alphabet(Collection):
    """The character ranges of a string subtype, any of which may hold each character."""

    __slots__ = ()

    def matches(self, value: Any) -> bool:
        return all(any(match(char, item) for item in self.items) for char in value)


class Superset(Collection):
    __slots__ = ()
    keyword = "superset"

    def matches(self, value: Any) -> bool:
        return _match_unordered(value, (*self.items, ANY_OR_OMIT))


class Subset(Collection):
    __slots__ = ()
    keyword = "subset"

    def matches(self, value: Any) -> bool:
        if any(item is ANY_OR_OMIT for item in self.items):
            return True
        return len(pair(value, self.items)) == len(value)


class Permutation(Collection):
    """Stands only inside a list, where `_ends` deals with it."""

    __slots__ = ()
    keyword = "permutation"

    def matches(self, value: Any) -> bool:
        raise TtcnError("a permutation can match only as part of a record of")


@dataclass(frozen=True, slots=True)
class Range(Matcher):
    """Numbers, or strings whose every character is in the range (B.1.2.5)."""

    low: Any
    high: Any
    low_excluded: bool = False
    high_excluded: bool = False

    def __post_init__(self) -> None:
        for limit in (self.low, self.high):
            if isinstance(limit, str) and len(limit) != 1:
                raise TtcnError("the limits of a character range must be single characters")
        if not self.low <= self.high:
            raise TtcnError(f"the range {self.low!r} .. {self.high!r} is empty")

    def matches(self, value: Any) -> bool:
        if isinstance(value, str):
            return all(map(self._holds, value))
        return self._holds(value)

    def _holds(self, value: Any) -> bool:
        above = self.low < value if self.low_excluded else self.low <= value
        return bool(above and (value < self.high if self.high_excluded else value <= self.high))


@dataclass(frozen=True, slots=True)
class Length(Matcher):
    inner: Any
    low: int
    high: float

    def __post_init__(self) -> None:
        if not 0 <= self.low <= self.high:
            raise TtcnError(f"length({self.low} .. {self.high}) is no possible length")
        if type(self.inner) is Superset and self.low < len(self.inner.items):
            raise TtcnError("the length allows fewer elements than the superset has")
        if type(self.inner) is Subset and len(self.inner.items) < self.high < inf:
            raise TtcnError("the length allows more elements than the subset has")

    def matches(self, value: Any) -> bool:
        return self.low <= len(value) <= self.high and match(value, self.inner)

    def matches_omit(self) -> bool:
        return match(OMIT, self.inner)


@dataclass(frozen=True, slots=True)
class IfPresent(Matcher):
    inner: Any

    def matches(self, value: Any) -> bool:
        return match(value, self.inner)

    def matches_omit(self) -> bool:
        return True


def match(value: Any, template: Any) -> bool:
    """Whether `value` matches `template`. An unbound part of either is an error."""
    kind = type(template)
    if kind is Record and type(value) is Record:
        fields = value.__dict__
        for name, part in template.__dict__.items():
            field = fields[name]
            # The commonest parts are dealt with here, to spare a call each.
            if type(part) in _EXACT:
                if field != part:
                    return False
            elif type(part) is Wildcard and type(field) in _EXACT:
                continue
            elif not match(field, part):
                return False
        return True
    if isinstance(template, Matcher):
        if value is OMIT:
            return template.matches_omit()
        if value is None and kind not in (Wildcard, ValueList, Complement, IfPresent):
            return False
        return template.matches(bound(value))
    if value is OMIT or value is UNBOUND or template is OMIT or template is UNBOUND:
        return bound(value) is bound(template)
    if value is None:
        return template is None
    if kind is Choice:
        name, part = chosen(template)
        return name in value.__dict__ and match(value.__dict__[name], part)
    if kind is tuple:
        return (
            _match_ordered(value, template) if any(map(span, template)) else _each(value, template)
        )
    if kind is SetOf:
        return _match_unordered(value, template)
    # not_a_number equals itself (7.1.3).
    return bool(value == template or (kind is float and value != value and template != template))


def span(item: Any) -> tuple[int, float] | None:
    """How many elements `item` stands for inside a list, or None if exactly one."""
    if item is ANY_OR_OMIT:
        return 0, inf
    if type(item) is Length and item.inner is ANY_OR_OMIT:
        return item.low, item.high
    if type(item) is Permutation:
        spans = [span(inner) or (1, 1) for inner in item.items]
        return sum(low for low, _ in spans), sum(high for _, high in spans)
    return None


def _each(values: Sequence[Any], items: Sequence[Any]) -> bool:
    return len(values) == len(items) and all(map(match, values, items))


def _match_ordered(values: Sequence[Any], items: Sequence[Any]) -> bool:
    # Tracking every reachable position backtracks without exponential cost.
    positions = {0}
    for item in items:
        positions = {end for start in positions for end in _ends(values, start, item)}
        if not positions:
            return False
    return len(values) in positions


def _ends(values: Sequence[Any], start: int, item: Any) -> Sequence[int]:
    limits = span(item)
    if limits is None:
        return (start + 1,) if start < len(values) and match(values[start], item) else ()
    ends = range(start + limits[0], int(min(start + limits[1], len(values))) + 1)
    if type(item) is Permutation:
        return [end for end in ends if _match_unordered(values[start:end], item.items)]
    return ends


def _match_unordered(values: Sequence[Any], items: Sequence[Any]) -> bool:
    low, high = span(Permutation(*items)) or (0, 0)
    if not low <= len(values) <= high:
        return False
    single = [item for item in items if span(item) is None]
    return len(pair(values, single)) == len(single)


def pair(
    values: Sequence[Any], items: Sequence[Any], fits: Callable[[Any, Any], bool] = match
) -> dict[int, int]:
    """A largest one-to-one pairing, value index to item index. A greedy one would be wrong."""
    owner: dict[int, int] = {}

    def place(item: int, tried: set[int]) -> bool:
        taken = []
        for index, value in enumerate(values):
            if index in owner:
                taken.append(index)
            elif fits(value, items[item]):
                owner[index] = item
                return True
        for index in taken:
            if index not in tried and fits(values[index], items[item]):
                tried.add(index)
                if place(owner[index], tried):
                    owner[index] = item
                    return True
        return False

    for item in range(len(items)):
        place(item, set())
    return owner


def is_specific(template: Any, complete: bool = True) -> bool:
    """Whether a template holds no matching mechanism and, if `complete`, nothing unbound."""
    if isinstance(template, Structure):
        parts: Iterable[Any] = template.__dict__.values()
    elif isinstance(template, tuple):
        parts = template
    else:
        return not isinstance(template, Matcher) and not (complete and template is UNBOUND)
    for part in parts:  # noqa: SIM110 (a loop is faster)
        if type(part) not in _EXACT and not is_specific(part, complete):
            return False
    return True


def valueof(template: Any) -> Any:
    """The one value that a template stands for (15.10)."""
    if template is OMIT or not is_specific(template):
        raise TtcnError(f"a complete, specific value is needed, but {_flaw(template, '')}")
    return template


def _flaw(template: Any, path: str) -> str:
    parts: list[tuple[str, Any]] = []
    if isinstance(template, Structure):
        parts = [(f"{path}.{name}", part) for name, part in template.__dict__.items()]
    elif isinstance(template, tuple):
        parts = [(f"{path}[{index}]", part) for index, part in enumerate(template)]
    for inner, part in parts:
        if not is_specific(part):
            return _flaw(part, inner)
    what = "a matching mechanism" if isinstance(template, Matcher) else repr(template).strip("<>")
    return f"{path.lstrip('.') or 'the template'} is {what}"


def restrict(template: Any, restriction: str) -> Any:
    """`template`, if it keeps to `template (value)`, `(omit)` or `(present)` (15.8)."""
    if template is UNBOUND:
        return template
    if restriction == "present":
        allowed = not match(OMIT, template)
    else:
        allowed = is_specific(template, complete=False) and (
            restriction == "omit" or template is not OMIT
        )
    if not allowed:
        raise TtcnError(f"the template does not keep to the restriction '{restriction}'")
    return template


def all_from(template: Any, permuted: bool = False) -> tuple[Any, ...]:
    """The elements that `all from` adds to a list. Only a permutation takes `*` (B.1.2.1)."""
    while type(template) in (Length, IfPresent):
        template = template.inner
    if not isinstance(bound(template), tuple) or any(
        type(item) is Permutation or (span(item) and not permuted) for item in template
    ):
        raise TtcnError("'all from' needs a list of single elements, not a matching mechanism")
    return tuple(map(bound, template))
