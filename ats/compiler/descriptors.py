"""The expression that builds a type's description for the runtime."""

from . import ir
from .types import LISTS, STRUCTURES, VOID, Type


def describe(type_: Type) -> ir.Expr | None:
    """How to build `type_` from the types that it names. None for a built-in type."""
    shape = type_.shape
    built: ir.Expr
    if type_.base:
        built = ir.TypeOf(type_.base)
    elif shape.kind in STRUCTURES:
        fields = [(ir.plain(name), ir.TypeOf(part)) for name, part in shape.fields.items()]
        optional = [ir.plain(name) for name in shape.fields if name in shape.optional]
        entries = ir.Entries(VOID, list(fields))
        built = ir.rt(VOID, "structure", ir.plain(shape.kind), entries, *optional)
    elif shape.kind == "array":
        built = ir.rt(VOID, "array", ir.TypeOf(type_.element), ir.plain(shape.size))
    elif shape.kind in LISTS:
        built = ir.rt(VOID, "list_of", ir.plain(shape.kind), ir.TypeOf(type_.element))
    elif shape.key:
        built = ir.rt(VOID, "map_of", ir.TypeOf(shape.key), ir.TypeOf(type_.element))
    elif shape.kind == "enumerated":
        ranges = {name: ir.plain(numbers) for name, numbers in shape.ranges.items()}
        built = ir.rt(VOID, "enumerated", ir.plain(shape.items), **ranges)
    else:
        return None
    limits: dict[str, ir.Expr] = {}
    if type_.allowed:
        limits["allowed"] = type_.allowed
    if type_.length:
        limits["length"] = ir.plain(type_.length)
    if limits:
        built = ir.rt(VOID, "subtype", built, **limits)
    if type_.labels or type_.format:
        built = ir.rt(VOID, "displayed", built, ir.plain(type_.labels), ir.plain(type_.format))
    return built


def built_in(type_: Type) -> str:
    """The runtime's name for a type that `describe` leaves to it."""
    kind = "component" if type_.kind in ("port", "timer", "null", "nothing", "any") else type_.kind
    return kind.upper().replace(" ", "_")
