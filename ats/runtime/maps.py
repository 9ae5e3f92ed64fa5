"""Values of map types (6.2.15)."""

from collections import Counter
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any

from .errors import TtcnError
from .values import UNBOUND, SetOf, Structure, present


def _hashable(value: Any) -> Hashable:
    if value is UNBOUND:
        raise TtcnError("the key of a map must be completely bound")
    if isinstance(value, Structure):
        return frozenset((name, _hashable(part)) for name, part in vars(value).items())
    if isinstance(value, SetOf):
        return frozenset(Counter(map(_hashable, value)).items())
    return tuple(map(_hashable, value)) if isinstance(value, tuple) else value


class Key:
    """Any value, as a step of a path or a key of a dict."""

    __slots__ = ("_identity", "value")

    def __init__(self, value: Any) -> None:
        self.value, self._identity = value, _hashable(value)

    def __hash__(self) -> int:
        return hash(self._identity)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Key) and self._identity == other._identity


@dataclass(frozen=True)
class Map:
    entries: Mapping[Key, Any] = field(default_factory=dict)


def map_keys(value: Map) -> SetOf:
    return SetOf(key.value for key in present(value).entries)


def map_values(value: Map) -> SetOf:
    return SetOf(present(value).entries.values())


def without_key(value: Map, key: Key) -> Map:
    return Map({other: part for other, part in present(value).entries.items() if other != key})
