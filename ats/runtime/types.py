"""Types at run time: what is needed to build, convert, check and show a value."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from math import inf
from typing import Any

LISTS = ("record of", "set of", "array")
STRINGS = ("charstring", "universal charstring", "octetstring", "bitstring", "hexstring")


@dataclass(eq=False, repr=False)
class Type:
    kind: str
    name: str
    fields: Mapping[str, "Type"] = field(default_factory=dict)
    optional: frozenset[str] = frozenset()
    element: "Type | None" = None
    items: Mapping[str, int] = field(default_factory=dict)
    # Subtyping: a value must match each of `allowed`.
    allowed: tuple[Any, ...] = ()
    length: tuple[int, float] = (0, inf)
    # From `display` attributes: the names of fields on the wire, and a one-line form of a value.
    labels: Mapping[str, str] = field(default_factory=dict)
    format: str | None = None
    # The enumerated values that stand for several numbers, with the ranges of those.
    ranges: Mapping[str, tuple[tuple[int, int], ...]] = field(default_factory=dict)
    # The keys of a map.
    key: "Type | None" = None

    def __repr__(self) -> str:
        return self.name

    def part(self, step: object) -> "Type":
        """The type of a field or element. An element of a string is a string."""
        if isinstance(step, str):
            return self.fields[step]
        return self.element or BASIC[self.kind]


class Declared:
    """A named type, built on first use so that definitions may refer to each other freely."""

    def __init__(self, name: str, define: Callable[[], Type]) -> None:
        self.name = name
        self._define = define

    def __getattr__(self, attribute: str) -> Any:
        if attribute.startswith("_") or "kind" in self.__dict__:
            raise AttributeError(attribute)
        definition = self._define()
        self.__dict__.update({key: getattr(definition, key) for key in _ATTRIBUTES}, name=self.name)
        return getattr(self, attribute)

    __repr__ = Type.__repr__
    part = Type.part


_ATTRIBUTES = tuple(Type.__dataclass_fields__)
BASIC = {
    kind: Type(kind, kind)
    for kind in ("integer", "float", "boolean", "verdicttype", "default", "component", *STRINGS)
}


def structure(kind: str, fields: Mapping[str, Type], *optional: str) -> Type:
    return Type(kind, kind, fields, frozenset(optional))


def list_of(kind: str, element: Type) -> Type:
    return Type(kind, f"{kind} {element.name}", element=element)


def array(element: Type, size: int) -> Type:
    return Type("array", f"{element.name}[{size}]", element=element, length=(size, size))


def map_of(key: Type, element: Type) -> Type:
    return Type("map", f"map from {key.name} to {element.name}", element=element, key=key)


def enumerated(items: Mapping[str, int], /, **ranges: tuple[tuple[int, int], ...]) -> Type:
    return Type("enumerated", "enumerated", items=items, ranges=ranges)


def subtype(base: Type, allowed: Any = None, length: tuple[int, float] = (0, inf)) -> Type:
    return replace(
        _copy(base),
        allowed=base.allowed if allowed is None else (*base.allowed, allowed),
        length=(max(base.length[0], length[0]), min(base.length[1], length[1])),
    )


def displayed(base: Type, labels: Mapping[str, str], form: str | None = None) -> Type:
    return replace(_copy(base), labels={**base.labels, **labels}, format=form or base.format)


def _copy(base: Type) -> Type:
    return Type(*(getattr(base, key) for key in _ATTRIBUTES))
