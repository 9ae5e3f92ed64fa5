"""Building a new value from an old one: assignment to a part, `modifies`, subtypes, conversion.

A *patch* is the run-time form of brace notation that leaves some parts as they are: a dict of
field names or indices, or a list in which `KEEP` stands for `-`.
"""

from collections.abc import Mapping
from typing import Any

from .enumerations import enum2int, int2enum
from .errors import TtcnError
from .maps import Key, Map
from .notation import show, show_length
from .templates import (
    ANY,
    ANY_OR_OMIT,
    Collection,
    IfPresent,
    Length,
    Matcher,
    Subset,
    Superset,
    ValueList,
    Wildcard,
    is_specific,
    match,
)
from .types import LISTS, STRINGS, Type
from .values import (
    OMIT,
    UNBOUND,
    Choice,
    Record,
    SetOf,
    Structure,
    basis_of,
    chosen,
    present,
    set_fields,
    with_basis,
)

KEEP: Any = object()
MAX_ELEMENTS = 10_000_000
_blank = object.__new__


def update(type_: Type, patch: Any, old: Any, omit: bool = False) -> Any:
    """`old` with `patch` applied. Missing levels are created on the way (6.2, 15.6).

    With `omit`, the optional fields of those levels are omitted rather than unbound.
    """
    if type(patch) is not dict and type(patch) is not list:
        return old if patch is KEEP else patch
    kind = type_.kind
    if kind in STRINGS:
        return check(type_, _update_string(old, patch))
    if kind in LISTS:
        return _update_list(type_, old, patch, omit)
    if kind == "map":
        return _update_map(type_, old, patch, omit)
    if type(old) is IfPresent:
        old = old.inner
    if kind == "union":
        [(name, part)] = patch.items()  # type: ignore[union-attr]
        held = vars(old).get(name, UNBOUND) if type(old) is Choice else UNBOUND
        held = ANY if type(old) is Wildcard else held
        new: Structure = Choice(**{name: update(type_.fields[name], part, held, omit)})
    else:
        fields = dict(old.__dict__) if type(old) is Record else _blank_fields(type_, old, omit)
        for name, part in patch.items():  # type: ignore[union-attr]
            fields[name] = update(type_.fields[name], part, fields[name], omit)
        new = with_basis(Record(**fields), basis_of(old) if type(old) is Record else {})
    return check(type_, new) if type_.allowed else new


def with_field(type_: Type, path: tuple[str, ...], new: Any, old: Any) -> Any:
    """`update` for its commonest use: one field of a value, in records that have no limits."""
    held = old
    # The copied fields of each record on the way, as a linked list from the innermost.
    outer: Any = None
    for name in path:
        if type(held) is not Record:
            for step in reversed(path):
                new = {step: new}
            return update(type_, new, old)
        fields = held.__dict__.copy()
        held, outer = fields[name], (fields, name, outer)
    while outer:
        fields, name, outer = outer
        fields[name] = new
        new = _blank(Record)
        set_fields(new, fields)
    return new


def _update_map(type_: Type, old: Any, patch: Any, omit: bool) -> Map:
    entries = dict(old.entries) if type(old) is Map else {}
    for key, part in patch.items():
        if part is not KEEP:
            entries[key] = update(type_.part(key), part, entries.get(key, UNBOUND), omit)
    return Map(entries)


def modify(type_: Type, patch: Any, base: Any) -> Any:
    """`modifies`: as `update`, and an unbound part of a referenced template changes nothing."""
    if isinstance(base, Collection) and type(patch) is dict and type_.kind in ("record", "set"):
        raise TtcnError("single fields of a list of templates cannot be modified")
    return update(type_, _without_unbound(patch), base)


def _without_unbound(patch: Any) -> Any:
    if patch is UNBOUND:
        return KEEP
    if type(patch) is dict or (isinstance(patch, Structure) and _has_unbound(patch)):
        parts = patch if type(patch) is dict else vars(patch)
        return {key: _without_unbound(part) for key, part in parts.items()}
    if type(patch) is list or (isinstance(patch, tuple) and _has_unbound(patch)):
        return [_without_unbound(part) for part in patch]
    return patch


def _has_unbound(value: Any) -> bool:
    parts = vars(value).values() if isinstance(value, Structure) else value
    return value is UNBOUND or (
        isinstance(value, (Structure, tuple)) and any(map(_has_unbound, parts))
    )


def _blank_fields(type_: Type, old: Any, omit: bool) -> dict[str, Any]:
    if type(old) is Wildcard:
        return {name: ANY_OR_OMIT if name in type_.optional else ANY for name in type_.fields}
    return {name: OMIT if omit and name in type_.optional else UNBOUND for name in type_.fields}


def _update_list(type_: Type, old: Any, patch: Any, omit: bool) -> Any:
    element = type_.part(0)
    filler = ANY if type(old) is Wildcard else UNBOUND
    items = list(old) if isinstance(old, tuple) else []
    if type(patch) is list:
        size, patch = len(patch), dict(enumerate(patch))
    else:
        size = max(len(items), max(patch, default=-1) + 1)
        if min(patch, default=0) < 0 or size > min(type_.length[1], MAX_ELEMENTS):
            raise TtcnError(f"an index is outside the bounds of {type_.name}")
        # `?` as a whole is `{ * }`, and the `*` moves on behind what is assigned (15.6.3).
        if filler is ANY and type_.kind != "array":
            items = [ANY_OR_OMIT]
        if items and items[-1] is ANY_OR_OMIT and max(patch, default=-1) >= len(items) - 1:
            items[-1:-1] = [ANY] * (max(patch) + 2 - len(items))
            size = len(items)
    if type_.kind == "array":
        size = max(size, type_.length[0])
    items = (items + [filler] * size)[:size] if size != len(items) else items
    for index, part in patch.items():
        items[index] = update(element, part, items[index], omit)
    new = SetOf(items) if type_.kind == "set of" else tuple(items)
    # A list that is filled element by element is short on the way.
    return check(type_, new) if type_.allowed and len(new) >= type_.length[0] else new


def _update_string(old: Any, patch: Any) -> Any:
    [(index, part)] = patch.items()
    if old is UNBOUND and index == 0:
        old = type(part)()
    if isinstance(present(old), Matcher) or isinstance(part, Matcher):
        raise TtcnError("an element of a string template can be set only in a specific value")
    if not 0 <= index <= len(old):
        raise TtcnError(f"index {index} is outside a string of length {len(old)}")
    if len(part) != 1:
        raise TtcnError(f"an element of a string has length 1, not {len(part)}")
    return type(old)(old[:index] + part + old[index + 1 :])


def check(type_: Type, value: Any) -> Any:
    """`value`, if it keeps to the limits that `type_` itself sets (6.1.2)."""
    if value is OMIT or value is UNBOUND or value is None or isinstance(value, Matcher):
        return value
    if isinstance(value, (str, bytes, tuple)) and type_.kind != "enumerated":
        low, high = type_.length
        sized = not isinstance(value, tuple) or is_specific(value, complete=False)
        if sized and not low <= len(value) <= high:
            limit = show_length(low, high)
            raise TtcnError(f"{show(value, type_)} breaks the {limit} of {type_.name}")
    if type_.kind == "charstring" and not value.isascii():
        raise TtcnError(f"{show(value)} has characters that only a universal charstring holds")
    for allowed in type_.allowed:
        if is_specific(value) and not match(value, allowed):
            shown = show(value, type_)
            raise TtcnError(f"{shown} is outside {type_.name}, which allows {show(allowed, type_)}")
    return value


class OfType(Matcher):
    """Any value of a type, where that type stands in the list of a subtype (6.1.2.2)."""

    def __init__(self, type_: Type) -> None:
        self.type = type_

    def matches(self, value: Any) -> bool:
        try:
            check(self.type, value)
        except TtcnError:
            return False
        return True

    def __repr__(self) -> str:
        return self.type.name


def convert(value: Any, source: Type, target: Type) -> Any:
    """A value or template of `source` as one of the compatible type `target` (6.3)."""
    if source is target or value is OMIT or value is UNBOUND:
        return value
    match value:
        case Record():
            names = zip(source.fields, target.fields, strict=True)
            value = Record(
                **{
                    new: convert(value[old], source.fields[old], target.fields[new])
                    for old, new in names
                }
            )
        case Choice():
            name, part = chosen(value)
            if name not in target.fields:
                raise TtcnError(f"{target.name} has no alternative '{name}'")
            value = Choice(**{name: convert(part, source.fields[name], target.fields[name])})
        case tuple():
            value = type(value)(convert(part, source.part(0), target.part(0)) for part in value)
        case Map() if source.key and target.key:
            value = Map(
                {
                    Key(convert(key.value, source.key, target.key)): convert(
                        part, source.part(key), target.part(key)
                    )
                    for key, part in value.entries.items()
                }
            )
        case Superset() | Subset():
            value = type(value)(*convert(value.items, source, _unlimited(target)))
        case Collection():
            value = type(value)(*(convert(part, source, target) for part in value.items))
        case Length():
            value = Length(convert(value.inner, source, target), value.low, value.high)
        case IfPresent():
            value = IfPresent(convert(value.inner, source, target))
        case str() if target.kind == "enumerated":
            number = enum2int(value, source)
            if int2enum(number, target) != value:
                raise TtcnError(f"{target.name} has no value {value} with the number {number}")
    return check(target, value)


def _unlimited(list_type: Type) -> Type:
    return Type(list_type.kind, list_type.name, element=list_type.element)


def cite(template: Any, citations: Mapping[tuple[str, ...], str]) -> Any:
    """`template` with the table or clause behind each given field; `()` stands for all."""
    for path, basis in citations.items():
        template = _cite(template, path, basis)
    return template


def _cite(template: Any, path: tuple[str, ...], basis: str) -> Any:
    if not isinstance(template, Structure):
        return template
    fields, cited = dict(vars(template)), dict(basis_of(template))
    if len(path) > 1 and path[0] in fields:
        fields[path[0]] = _cite(fields[path[0]], path[1:], basis)
    else:
        cited.update(dict.fromkeys(path or fields, basis))
    return with_basis(type(template)(**fields), cited)


def align(value: Any, source: Type, target: Type) -> Any:
    """As `convert`, for a comparison: a value that `target` cannot hold equals none of its."""
    try:
        return convert(value, source, target)
    except TtcnError:
        return OMIT


def aligned_template(value: Any, source: Type, target: Type) -> Any:
    """As `align`, for `match`."""
    aligned = align(value, source, target)
    return ValueList() if aligned is OMIT and value is not OMIT else aligned
