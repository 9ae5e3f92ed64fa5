"""The constrained leaves of a template, and which of them a message offends."""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from ..runtime.notation import show
from ..runtime.templates import ANY, ANY_OR_OMIT, IfPresent, Superset, ValueList, match, span
from ..runtime.types import Type
from ..runtime.values import OMIT, Record, SetOf, basis_of

# Stands for a value where only the template is walked.
NO_VALUE: Any = object()


class Turn(NamedTuple):
    """One step from a message towards a leaf, with what the template says at its end."""

    # A field's name, an index, or None for each element that has the item's name, if it has one.
    key: str | int | None
    template: Any
    type: Type
    is_optional: bool = False


class Leaf(NamedTuple):
    path: str
    demand: str
    basis: str
    holds: bool
    way: tuple[Turn, ...]


class _Place(NamedTuple):
    type: Type
    path: str = ""
    basis: str = ""
    is_optional: bool = False
    way: tuple[Turn, ...] = ()

    def element(self, key: int | None, item: Any) -> "_Place":
        assert self.type.element
        path = f"{self.path}[{key}]" if key else self.path
        way = (*self.way, Turn(key, item, self.type.element))
        return _Place(self.type.element, path, self.basis, way=way)

    def leaf(self, demand: str, holds: bool, suffix: str = "") -> Leaf:
        return Leaf(self.path + suffix, demand, self.basis, holds, self.way)


class Missing(NamedTuple):
    """A field with leaves in it that is not there. It offends none of them in particular."""

    path: str


Finding = Leaf | Missing


def examine(value: Any, template: Any, type_: Type) -> list[Finding]:
    return list(_walk(value, template, _Place(type_)))


def is_shown(path: str, differences: Iterable[Sequence[str | int]]) -> bool:
    """Whether one of the differences that the user is shown lies on a leaf's path."""
    wanted = re.sub(r"\[[^\]]*\]", "", path).split(".")
    shown = ([name for name in fields if isinstance(name, str)] for fields in differences)
    return any(names and names[: len(wanted)] == wanted[: len(names)] for names in shown)


def offence_count(findings: list[Finding]) -> int:
    return sum(isinstance(found, Missing) or not found.holds for found in findings)


def _walk(value: Any, template: Any, place: _Place) -> Iterator[Finding]:
    if template is ANY_OR_OMIT or (template is ANY and not place.is_optional):
        return
    if isinstance(template, IfPresent):
        inner = place._replace(is_optional=False)
        for found in _walk(NO_VALUE if value is OMIT else value, template.inner, inner):
            yield (
                found._replace(demand=f"{found.demand} ifpresent")
                if isinstance(found, Leaf)
                else found
            )
        return
    items = template.items if isinstance(template, Superset) else template
    of_records = isinstance(items, tuple) and any(type(item) is Record for item in items)
    if type(template) is Record or of_records:
        known = NO_VALUE if value is OMIT else value
        within = list((_elements if of_records else _fields)(known, template, place))
        if within and value is OMIT:
            yield Missing(place.path)
        yield from within
        if not within and place.is_optional:
            yield place.leaf("present", value is not OMIT)
    elif isinstance(template, Superset) and len(items) > 1:
        for item in items:
            holds = _holds(value, Superset(item))
            yield place.element(None, item).leaf(show(item), holds, f"[{item}]")
    elif not (isinstance(template, tuple) and template and all(i is ANY_OR_OMIT for i in items)):
        demand = "present" if template is ANY else show(template, place.type)
        yield place.leaf(demand, _holds(value, template))


def _holds(value: Any, template: Any) -> bool:
    return value is NO_VALUE or match(value, template)


def _fields(value: Any, template: Record, place: _Place) -> Iterator[Finding]:
    for name, part in vars(template).items():
        if part is not ANY_OR_OMIT:
            turn = Turn(name, part, place.type.fields[name], name in place.type.optional)
            inner = _Place(
                turn.type,
                f"{place.path}.{name}".lstrip("."),
                basis_of(template).get(name, place.basis),
                turn.is_optional,
                (*place.way, turn),
            )
            yield from _walk(value if value is NO_VALUE else value[name], part, inner)


def _elements(values: Any, template: Any, place: _Place) -> Iterator[Finding]:
    is_superset = isinstance(template, Superset)
    items = [item for item in (template.items if is_superset else template) if not span(item)]
    if not is_superset and len(items) == len(template):
        holds = values is NO_VALUE or len(values) == len(items)
        yield place.leaf(f"exactly {len(items)}", holds, ".count")
    for index, item in enumerate(items):
        if is_superset or isinstance(template, SetOf):
            yield from _unordered(values, item, place.element(None, item))
        else:
            value = NO_VALUE if values is NO_VALUE or index >= len(values) else values[index]
            yield from _walk(value, item, place.element(index, item))


def _unordered(values: Any, item: Any, place: _Place) -> Iterator[Finding]:
    """Holds an item against the element that comes closest; if it has a name, one of that name."""
    name = vars(item).get("name", ANY) if type(item) is Record else ANY
    candidates = () if values is NO_VALUE else values
    if name is not ANY:
        if not isinstance(name, ValueList):
            place = place._replace(path=f"{place.path}[{str(name).lower()}]")
        if "content" in vars(item) or vars(item).get("params") is ANY:
            yield place.leaf(show(item, place.type), _holds(values, Superset(item)))
            return
        candidates = [value for value in candidates if match(value.name, name)]
        item = Record(**{**vars(item), "name": ANY})
    if values is not NO_VALUE and not candidates:
        yield Missing(place.path)
    tried = [list(_walk(value, item, place)) for value in candidates or [NO_VALUE]]
    yield from min(tried, key=offence_count)
