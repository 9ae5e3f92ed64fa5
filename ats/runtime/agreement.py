"""What a template demands of a value that matches it: every constrained field, by path."""

from collections.abc import Iterator
from typing import Any

from .mismatch import Difference, Place, brief
from .templates import ANY, ANY_OR_OMIT, IfPresent, Superset, match, pair, span
from .types import Type
from .values import OMIT, Record, SetOf


def agreements(value: Any, template: Any, type_: Type) -> list[Difference]:
    """In the form of differences, though here what was received is what was expected."""
    return list(_held(value, template, Place(type_), False))


def _held(value: Any, template: Any, place: Place, is_optional: bool) -> Iterator[Difference]:
    kind = place.type
    assert kind
    if template is ANY_OR_OMIT or (template is ANY and not is_optional):
        return
    if isinstance(template, IfPresent) and value is not OMIT:
        yield from _held(value, template.inner, place, False)
    elif type(template) is Record and value is not OMIT and not kind.format:
        within = [
            found
            for name, part in vars(template).items()
            if part is not ANY_OR_OMIT
            for found in _held(
                value[name], part, place.field(name, value, template), name in kind.optional
            )
        ]
        yield from within or (_held(value, ANY, place, True) if is_optional else ())
    elif value is not OMIT and (pairs := _partners(value, template, kind)):
        for index, item in pairs:
            numbered = type(template) is tuple and len(value) > 1
            yield from _held(value[index], item, place.element(index, numbered), True)
    elif match(value, template):
        is_whole = template is ANY and type(value) is Record and not kind.format
        expected = "present" if template is ANY else brief(template, kind)
        yield from place.differs(expected, "present" if is_whole else brief(value, kind))


def _partners(values: Any, template: Any, kind: Type) -> list[tuple[int, Any]]:
    """For a list of records: the index of the element that each item has matched."""
    items = template.items if isinstance(template, Superset) else template
    if not (isinstance(items, tuple) and kind.element and kind.element.fields):
        return []
    if isinstance(template, (Superset, SetOf)):
        fixed = tuple(item for item in items if not span(item))
        return [(index, fixed[at]) for index, at in pair(values, fixed).items()]
    leading = next((at for at, item in enumerate(items) if span(item)), len(items))
    return list(enumerate(items[: min(leading, len(values))]))
