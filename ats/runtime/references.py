"""Reading parts of values and templates, and passing variables by reference."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from .assignment import convert, update
from .errors import TtcnError
from .maps import Key, Map
from .notation import show
from .templates import ANY, ANY_OR_OMIT, Length, Matcher, Wildcard, restrict, span
from .types import Type
from .values import UNBOUND, Structure, present


def item(sequence: Any, index: int) -> Any:
    """An element of a list or a string. An element of a string is a string."""
    if type(sequence) is Length:
        sequence = sequence.inner
    if sequence is ANY:
        return ANY
    if isinstance(sequence, Matcher):
        raise TtcnError("a matching mechanism has no elements to refer to")
    if not 0 <= index < len(sequence):
        raise TtcnError(f"index {index} is outside a list or string of length {len(sequence)}")
    if isinstance(sequence, tuple):
        return sequence[index]
    return type(sequence)(sequence[index : index + 1])


def entry(value: Map, key: Key) -> Any:
    if key not in present(value).entries:
        raise TtcnError(f"the map has no key {show(key.value)}")
    return value.entries[key]


def template_item(template: Any, index: int) -> Any:
    """As `item`, where an element before it may stand for any number (15.6.3)."""
    for at, part in enumerate(template if isinstance(template, tuple) else ()):
        low, high = span(part) or (1, 1)
        if at <= index and span(part):
            if low != high or index < at + low:
                raise TtcnError("the element is in or after * or a permutation: its place is open")
            index -= low - 1
    return item(template, index)


def template_field(template: Any, name: str, optional: bool) -> Any:
    """A field of a template, which may itself be `?` (15.6.2)."""
    if template is ANY:
        return ANY_OR_OMIT if optional else ANY
    if isinstance(template, Matcher):
        raise TtcnError(f"a matching mechanism has no field '{name}' to refer to")
    return getattr(template, name)


def probe(value: Any, *path: str | int | Key) -> Any:
    """The part at `path`, or UNBOUND if a step is missing. For `isbound` and its kin."""
    for step in path:
        if isinstance(step, str):
            value = vars(value).get(step, UNBOUND) if isinstance(value, Structure) else UNBOUND
        elif isinstance(step, Key):
            value = value.entries.get(step, UNBOUND) if type(value) is Map else UNBOUND
        elif isinstance(value, (tuple, str, bytes)) and 0 <= step < len(value):
            value = item(value, step)
        else:
            value = UNBOUND
    return value


class Cell:
    """A local variable that is somewhere passed as `inout` or `out`."""

    __slots__ = ("value",)

    def __init__(self, value: Any = UNBOUND) -> None:
        self.value = value


class Later:
    """An expression that is given to something `@lazy` or `@fuzzy`."""

    def __init__(self, evaluate: Callable[[], Any]) -> None:
        self.evaluate = evaluate


class Fuzzy:
    """A variable, parameter or template that is evaluated at each use (3.1)."""

    def __init__(self, value: Any = UNBOUND) -> None:
        self._held = value
        self._earlier: Any = UNBOUND

    def _evaluated(self) -> Any:
        held, earlier = self._held, self._earlier
        if type(held) is not Later:
            return held
        # In `v := v + 1` the expression reads what `v` held before.
        self._held, self._earlier = earlier if earlier is not UNBOUND else (UNBOUND, UNBOUND)
        try:
            return held.evaluate()
        finally:
            self._held, self._earlier = held, earlier

    @property
    def value(self) -> Any:
        return self._evaluated()

    @value.setter
    def value(self, new: Any) -> None:
        self._earlier = (self._held, self._earlier) if type(new) is Later else UNBOUND
        self._held = new


class Lazy(Fuzzy):
    """As `Fuzzy`, but evaluated only at the first use."""

    def _evaluated(self) -> Any:
        value = self.value = super()._evaluated()
        return value


class Member:
    """A reference to a component variable."""

    def __init__(self, members: object, name: str) -> None:
        self._members, self._name = members, name

    @property
    def value(self) -> Any:
        return getattr(self._members, self._name)

    @value.setter
    def value(self, new: Any) -> None:
        setattr(self._members, self._name, new)


class Part:
    """A reference to a field or element of a variable."""

    def __init__(self, whole: "Cell | Member | Part", type_: Type, *path: str | int) -> None:
        self._whole, self._type, self._path = whole, type_, tuple(map(present, path))

    @property
    def value(self) -> Any:
        value, type_ = self._whole.value, self._type
        for step in self._path:
            if type(value) is Wildcard:
                value = ANY_OR_OMIT if step in type_.optional else ANY
            else:
                value = probe(value, step)
            type_ = type_.part(step)
        return value

    @value.setter
    def value(self, new: Any) -> None:
        for step in reversed(self._path):
            new = {step: new}
        self._whole.value = update(self._type, new, self._whole.value)


class Converted:
    """A reference to a variable whose type or restriction is not that of the parameter."""

    def __init__(
        self, target: Cell | Member | Part, formal: Type, actual: Type, restriction: str | None
    ) -> None:
        self._target, self._types, self._restriction = target, (formal, actual), restriction

    @property
    def value(self) -> Any:
        return self._target.value

    @value.setter
    def value(self, new: Any) -> None:
        new = convert(new, *self._types)
        limited = self._restriction not in (None, "any")
        self._target.value = restrict(new, str(self._restriction)) if limited else new


Reference = Cell | Member | Part | Converted


@contextmanager
def out(*actual: Cell | Member | Part) -> Iterator[list[Cell]]:
    """`out` parameters start unbound and are copied back on return (5.4.1)."""
    formal = [Cell() for _ in actual]
    yield formal
    for target, source in zip(actual, formal, strict=True):
        target.value = source.value


def store(reference: Cell | Member | Part, value: Any) -> None:
    reference.value = value


def detached(reference: Cell | Member | Part) -> Cell:
    """Components share nothing, so a started behaviour gets a copy of an `inout` argument."""
    return Cell(reference.value)


def by_position(arguments: dict[int, Any]) -> list[Any]:
    return [arguments[position] for position in sorted(arguments)]
