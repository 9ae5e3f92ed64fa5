"""Values made up from a type and a template, for fields that the reference UE leaves out."""

from contextlib import suppress
from typing import Any

from ..runtime.templates import IfPresent, Length, Range, Superset, ValueList, match, span
from ..runtime.types import Type
from ..runtime.values import OMIT, Record, SetOf
from .vehicle import new_msd

# Text has no type that tells its form, so each of these is tried in turn.
TEXTS = (
    "sip:stranger@other.example.org",
    "other",
    "text/plain",
    "1",
    "192.0.2.1",
    "2030-01-01T00:00:00Z",
    "Tue, 01 Jan 2030 00:00:00 GMT",
)
_PLAIN = {"integer": 100, "float": 1.0, "boolean": True, "octetstring": b"other"}


def example(type_: Type, template: Any, text: str, is_full: bool = False) -> Any:
    """A value that matches, if one is easily found. With `is_full` nothing in it is empty."""
    while isinstance(template, (IfPresent, Length, ValueList)):
        template = template.items[0] if isinstance(template, ValueList) else template.inner
    if template is OMIT:
        return OMIT
    if type_.name.endswith("Msd_Type"):
        return new_msd()
    if type_.fields:
        given = vars(template) if type(template) is Record else {}
        return Record(
            **{
                name: OMIT
                if name in type_.optional and not is_full and match(OMIT, given.get(name, OMIT))
                else example(inner, given.get(name), text, is_full)
                for name, inner in type_.fields.items()
            }
        )
    if type_.element:
        items = template.items if isinstance(template, Superset) else template
        items = [i for i in items if not span(i)] if isinstance(items, tuple) else [None] * is_full
        made = (example(type_.element, item, text, is_full) for item in items)
        return SetOf(made) if type_.kind == "set of" else tuple(made)
    if isinstance(template, (str, int, float, bytes)):
        return template
    if isinstance(template, Range) and type(template.low) is int:
        return template.low + template.low_excluded
    # A matcher such as fx_SameUri is worded as the text that it wants.
    with suppress(TypeError):
        if template is not None and not match(text, template):
            return str(template)
    return next(iter(type_.items), _PLAIN.get(type_.kind, text))
