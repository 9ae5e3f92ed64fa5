"""Why a value does not match a template: every differing field, by path."""

import re
from dataclasses import dataclass
from math import inf
from typing import Any

from .notation import log_text, show, show_length
from .templates import ANY, ANY_OR_OMIT, IfPresent, Length, Superset, ValueList, match, pair, span
from .types import Type
from .values import OMIT, Record, SetOf, Structure, basis_of

_PLACEHOLDER = re.compile(r"\{(\w+)\}")


@dataclass(frozen=True)
class Difference:
    path: tuple[str, ...]
    expected: str
    received: str
    basis: str | None = None
    # The same place by field names and indices.
    fields: tuple[str | int, ...] = ()

    def __str__(self) -> str:
        place = " > ".join(self.path) or "value"
        basis = f" ({self.basis})" if self.basis else ""
        return f"{place}: expected {self.expected}, received {self.received}{basis}"


@dataclass(frozen=True)
class Comparison:
    """What `match` yields as an argument of `log` or `setverdict`."""

    differences: tuple[Difference, ...]

    def __str__(self) -> str:
        return "; ".join(map(str, self.differences)) or "matched"


@dataclass(frozen=True)
class Place:
    type: Type | None
    path: tuple[str, ...] = ()
    basis: str | None = None
    # The enclosing records, innermost first: a label may quote one of their fields.
    around: tuple[Structure, ...] = ()
    fields: tuple[str | int, ...] = ()

    def field(self, name: str, value: Structure, template: Structure) -> "Place":
        parts = (part for part in (template[name], value[name]) if isinstance(part, Structure))
        around = (*parts, template, value, *self.around)
        label = self.type.labels.get(name, name) if self.type else name
        label = _PLACEHOLDER.sub(lambda found: _quote(found[1], around), label)
        return Place(
            self.type.fields.get(name) if self.type else None,
            (*self.path, *filter(None, label.split(" > "))),
            basis_of(template).get(name, self.basis),
            around,
            (*self.fields, name),
        )

    def element(self, index: int, numbered: bool = False) -> "Place":
        path = self.path
        if numbered:
            path = (*path[:-1], f"{path[-1] if path else ''}[{index}]")
        return Place(
            self.type.element if self.type else None,
            path,
            self.basis,
            self.around,
            (*self.fields, index),
        )

    def differs(self, expected: str, received: str) -> list[Difference]:
        return [Difference(self.path, expected, received, self.basis, self.fields)]


def compare(value: Any, template: Any, type_: Type | None = None) -> Comparison:
    """Every place where `value` differs from `template`; none if it matches."""
    return Comparison(tuple(_differences(value, template, Place(type_))))


def _differences(value: Any, template: Any, place: Place) -> list[Difference]:
    if match(value, template):
        return []
    if value is not OMIT and not (place.type and place.type.format):
        if isinstance(template, IfPresent):
            return _differences(value, template.inner, place)
        if isinstance(template, Length):
            found = _differences(value, template.inner, place)
            if not template.low <= len(value) <= template.high:
                limit = show_length(template.low, template.high)
                found += place.differs(limit, f"length {len(value)}: {brief(value, place.type)}")
            return found
        if isinstance(template, Structure) and vars(template).keys() == vars(value).keys():
            return [
                difference
                for name, part in vars(template).items()
                for difference in _differences(
                    value[name], part, place.field(name, value, template)
                )
            ]
        of_records = place.type is None or not place.type.element or place.type.element.fields
        if (
            of_records
            and isinstance(template, (Superset, SetOf))
            and (found := _unpaired(value, template, place))
        ):
            return found
        if type(template) is tuple and (found := _elements(value, template, place)):
            return found
    expected = brief(template, place.type)
    if value is OMIT and type(template) is Record and place.type and not place.type.format:
        expected = "present"
    return place.differs(expected, brief(value, place.type))


def _elements(values: Any, items: tuple[Any, ...], place: Place) -> list[Difference]:
    fixed = next((at for at, item in enumerate(items) if span(item)), len(items))
    if len(values) < fixed or (fixed == len(items) and len(values) != fixed):
        return []
    return [
        difference
        for index in range(fixed)
        for difference in _differences(
            values[index], items[index], place.element(index, len(values) > 1)
        )
    ]


def _unpaired(values: Any, template: Superset | SetOf, place: Place) -> list[Difference]:
    """Holds each item that found no partner against the spare element that comes closest."""
    items = template.items if isinstance(template, Superset) else template
    items = tuple(item for item in items if not span(item))
    paired = pair(values, items)
    spare = [index for index in range(len(values)) if index not in paired]
    found: list[Difference] = []
    for at, item in enumerate(items):
        if at in paired.values():
            continue
        if not spare:
            return []
        kin = [index for index in spare if _same_key(values[index], item)]
        element = place.type.element if place.type else None
        if not kin and element and element.format:
            found += place.differs(brief(item, element), "not present")
            continue
        near = {
            index: _differences(values[index], item, place.element(index)) for index in kin or spare
        }
        closest = min(near, key=lambda index: len(near[index]))
        spare.remove(closest)
        found += near[closest]
    return found


def _same_key(value: Any, template: Any) -> bool:
    """A record's first field tells what it is about, such as the name of a parameter."""
    first = next(iter(vars(template)), None) if type(template) is Record else None
    return first is not None and match(value[first], template[first])


def brief(value: Any, type_: Type | None) -> str:
    """A value or template on one line, in the type's own format if it has one."""
    if value is OMIT:
        return "not present"
    if value is ANY or value is ANY_OR_OMIT:
        return "any value"
    if type(value) is ValueList:
        return " or ".join(brief(item, type_) for item in value.items)
    if type(value) is Length and value.inner is ANY and (value.low, value.high) == (1, inf):
        return "not empty"
    if type_ and type_.element and isinstance(value, (tuple, Superset)):
        items = value if isinstance(value, tuple) else value.items
        if isinstance(value, Superset) or type_.element.format:
            listed = "; ".join(brief(item, type_.element) for item in items) or "none"
            return f"at least {listed}" if isinstance(value, Superset) else listed
    if type_ and type_.format and type(value) is Record:
        text = _PLACEHOLDER.sub(lambda found: _part(value, found[1], type_), type_.format)
        return text.strip(", ")
    return show(value, type_)


def _part(record: Record, name: str, type_: Type) -> str:
    part = record[name]
    if part is OMIT:
        return ""
    return log_text(part) if type(part) is str and part else brief(part, type_.fields[name])


def _quote(name: str, around: tuple[Structure, ...]) -> str:
    texts = (vars(structure).get(name) for structure in around)
    return next((text for text in texts if isinstance(text, str)), name)
