"""Types as the compiler sees them, and when two are compatible (6.3)."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from ..runtime.types import LISTS as LISTS
from ..runtime.types import STRINGS

if TYPE_CHECKING:
    from .ir import Expr
    from .symbols import Symbol

TEXT = ("charstring", "universal charstring")
BINARY = ("bitstring", "hexstring", "octetstring")
RECORDS = ("record", "set")
STRUCTURES = (*RECORDS, "union")
SEQUENCES = (*STRINGS, *LISTS)


@dataclass(eq=False, repr=False)
class Shape:
    """What a type shares with its subtypes. It may be filled late, since types can recurse."""

    kind: str
    fields: dict[str, Type] = field(default_factory=dict)
    optional: set[str] = field(default_factory=set)
    element: Type | None = None
    items: dict[str, int] = field(default_factory=dict)
    # The enumerated values that stand for several numbers.
    ranges: dict[str, tuple[tuple[int, int], ...]] = field(default_factory=dict)
    # Unions
    default: str | None = None
    is_anytype: bool = False
    # Maps
    key: Type | None = None
    # A signature is a record of its parameters.
    signature: Signature | None = None
    # Arrays
    first: int = 0
    size: int = 0
    # Components
    members: dict[str, Symbol] = field(default_factory=dict)
    parents: list[Type] = field(default_factory=list)
    # Ports
    incoming: list[Type] = field(default_factory=list)
    outgoing: list[Type] = field(default_factory=list)
    # "message", "procedure" or "mixed"; and the directions that are written with `all`.
    style: str = ""
    open: set[str] = field(default_factory=set)
    address: Type | None = None
    # For `map param` and `unmap param`: something with those formal parameters.
    configuration: dict[str, Symbol] = field(default_factory=dict)
    # The cache of `kinds_in`.
    kinds: frozenset[str] | None = None


@dataclass
class Signature:
    directions: dict[str, str]
    result: Type | None
    exceptions: list[Type]
    blocks: bool

    def travelling(self, back: bool) -> list[str]:
        """The parameters of a call or, if `back`, of a reply."""
        return [n for n, way in self.directions.items() if way != ("in" if back else "out")]


@dataclass(eq=False, repr=False)
class Type:
    shape: Shape
    symbol: Symbol | None = None
    base: Type | None = None
    allowed: Expr | None = None
    length: tuple[int, float] | None = None
    labels: dict[str, str] = field(default_factory=dict)
    format: str | None = None
    # An address type has the further value `null` (6.2.12).
    is_address: bool = False

    def __post_init__(self) -> None:
        self.kind = self.shape.kind
        self.is_address |= self.base is not None and self.base.is_address

    def __str__(self) -> str:
        if self.symbol or self.base:
            return self.symbol.name if self.symbol else str(self.base)
        if self.kind == "array":
            return f"{self.element}[{self.shape.size}]"
        return f"{self.kind} {self.element}" if self.kind in LISTS else self.kind

    @property
    def qualified_name(self) -> str:
        return f"{self.symbol.module.name}.{self}" if self.symbol else str(self)

    @property
    def element(self) -> Type:
        """An element of a string is a string."""
        return self.shape.element or BASIC[self.kind]

    @property
    def root(self) -> Type:
        return self.base.root if self.base else self

    @property
    def limited(self) -> bool:
        """Whether this type itself, leaving its parts aside, excludes values of its kind."""
        own = self.allowed or self.length or self.kind == "array"
        return bool(own or (self.base and self.base.limited))

    @property
    def innermost(self) -> Type:
        return self.element.innermost if self.kind == "array" else self

    def derives_from(self, other: Type) -> bool:
        return self is other or (self.base is not None and self.base.derives_from(other))


def new(kind: str) -> Type:
    return Type(Shape(kind))


BASIC = {
    kind: new(kind)
    for kind in ("integer", "float", "boolean", "verdicttype", "default", "timer", *STRINGS)
}
INTEGER, FLOAT, BOOLEAN = BASIC["integer"], BASIC["float"], BASIC["boolean"]
CHARSTRING, UNIVERSAL = BASIC["charstring"], BASIC["universal charstring"]
VERDICT, DEFAULT, TIMER = BASIC["verdicttype"], BASIC["default"], BASIC["timer"]
# The type of `null`, of a component whose type is not known, and of what has no value at all.
NULL, ANY_COMPONENT, VOID = new("null"), new("component"), new("nothing")
# The type `any`, which only a parameter of an external function can have (6.2.16).
OPEN = new("any")
# What refers to something inside one component, and so cannot leave it.
LOCAL_KINDS = frozenset(("port", "timer", "default"))


def list_of(kind: str, element: Type) -> Type:
    return Type(Shape(kind, element=element))


def kinds_in(type_: Type) -> frozenset[str]:
    """The kind of a type and of all its parts."""
    shape = type_.shape
    if shape.kinds is None:
        seen, pending = {shape}, [shape]
        while pending:
            whole = pending.pop()
            parts = [whole.element, whole.key, *(() if whole.is_anytype else whole.fields.values())]
            fresh = {part.shape for part in parts if part} - seen
            seen |= fresh
            pending += fresh
        shape.kinds = frozenset(part.kind for part in seen)
    return shape.kinds


def compatible(
    source: Type, target: Type, seen: frozenset[tuple[Shape, Shape]] = frozenset()
) -> bool:
    """Whether a value of `source` can, its limits aside, be a value of `target`."""
    have, want = source.shape, target.shape
    if have is want or target is OPEN or (have, want) in seen:
        return True
    if source is NULL:
        return target.is_address or want.kind == "component" or want.kind in LOCAL_KINDS
    if have.signature or want.signature or have.is_anytype != want.is_anytype:
        return False
    if have.kind != want.kind and {have.kind, want.kind} != {"array", "record of"}:
        return have.kind in TEXT and want.kind in TEXT
    seen |= {(have, want)}
    if want.kind in LISTS:
        sized = have.kind != want.kind or have.size == want.size
        return sized and compatible(source.element, target.element, seen)
    if have.key and want.key:
        keys_fit = compatible(have.key, want.key, seen)
        return keys_fit and compatible(source.element, target.element, seen)
    if want.kind in RECORDS:
        return len(have.fields) == len(want.fields) and all(
            (old in have.optional) == (name in want.optional)
            and compatible(have.fields[old], want.fields[name], seen)
            for old, name in zip(have.fields, want.fields, strict=True)
        )
    if want.kind == "union":
        common = have.fields.keys() & want.fields.keys()
        return bool(common) and all(
            compatible(have.fields[name], want.fields[name], seen) for name in common
        )
    if want.kind == "enumerated":
        return not have.items.keys().isdisjoint(want.items)
    if want.kind == "component":
        return source is ANY_COMPONENT or all(
            _same_member(have.members.get(name), member) for name, member in want.members.items()
        )
    return False


def _same_member(have: Symbol | None, want: Symbol) -> bool:
    if have is None or (have.kind, have.template) != (want.kind, want.template):
        return False
    return identical(have.type, want.type) and have.type.limited == want.type.limited


def identical(left: Type, right: Type) -> bool:
    """Strong typing, as for `inout` parameters and ports. Anonymous arrays go by structure."""
    if left.kind == right.kind == "array" and not (left.symbol and right.symbol):
        return left.shape.size == right.shape.size and identical(left.element, right.element)
    return left.shape is right.shape
