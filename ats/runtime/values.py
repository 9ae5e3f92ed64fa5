"""TTCN-3 values as Python objects.

Every value is immutable, so the deep copies that the language asks for cost nothing.

    integer, float, boolean      int, float, bool
    charstring, enumerated       str
    octetstring                  bytes
    bitstring, hexstring         Bits, Hex
    record, set                  Record
    union, anytype               Choice
    record of, array             tuple
    set of                       SetOf
    map                          maps.Map
    null                         None
"""

from enum import IntEnum
from typing import TYPE_CHECKING, Any, NoReturn

from .errors import TtcnError


class Verdict(IntEnum):
    """Ordered so that `max` gives the worse of two (24.1)."""

    NONE = 0
    PASS = 1
    INCONC = 2
    FAIL = 3
    ERROR = 4

    def __str__(self) -> str:
        return self.name.lower()

    def __format__(self, spec: str) -> str:
        return format(str(self), spec)


class _Absent:
    """Raises on use, which spares generated code a test before each operator."""

    def __init__(self, notation: str, problem: str) -> None:
        self._notation = notation
        self._problem = problem

    def __repr__(self) -> str:
        return self._notation

    def _refuse(self, *_: object) -> NoReturn:
        raise TtcnError(self._problem)

    def __getattr__(self, name: str) -> NoReturn:
        if name.startswith("_"):
            raise AttributeError(name)
        raise TtcnError(f"{self._problem}, so it has no '{name}'")

    __bool__ = __neg__ = __pos__ = __index__ = __len__ = __iter__ = __getitem__ = _refuse
    __add__ = __radd__ = __sub__ = __rsub__ = __mul__ = __rmul__ = _refuse
    __lt__ = __le__ = __gt__ = __ge__ = _refuse


class _Unbound(_Absent):
    __eq__ = __ne__ = _Absent._refuse
    __hash__ = object.__hash__


UNBOUND: Any = _Unbound("<unbound>", "a value is used that is unbound (never assigned)")
OMIT: Any = _Absent("omit", "a field is used that is omitted")


class Bits(str):
    """A bitstring, as its digits."""

    __slots__ = ()


class Hex(str):
    """A hexstring, as its upper-case digits."""

    __slots__ = ()


class SetOf(tuple[Any, ...]):
    """A `set of` value: a multiset."""

    __slots__ = ()


class Structure:
    """Named fields as attributes. It has no methods, so no field name can clash with one."""

    # `_basis` maps a template's fields to the table or clause that demands them.
    # `_plan` is the cache of `plans.match`.
    __slots__ = ("__dict__", "_basis", "_plan")

    def __init__(self, /, **fields: Any) -> None:
        set_fields(self, fields)

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError("values are immutable: use replace()")

    def __getitem__(self, name: str) -> Any:
        return getattr(self, name)

    def __eq__(self, other: object) -> bool:
        return type(self) is type(other) and self.__dict__ == other.__dict__

    def __repr__(self) -> str:
        fields = ", ".join(f"{name}={value!r}" for name, value in self.__dict__.items())
        return f"{type(self).__name__}({fields})"

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any: ...


_set = object.__setattr__
# Fills a structure that nobody else holds yet.
set_fields = vars(Structure)["__dict__"].__set__


class Record(Structure):
    """A `record` or `set` value or template."""

    __slots__ = ()


class Choice(Structure):
    """A `union` value or template: a structure with one field."""

    __slots__ = ()

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        raise TtcnError(f"the union holds '{chosen(self)[0]}', not '{name}'")


def chosen(union: Choice) -> tuple[str, Any]:
    """The name and value of the alternative that a union holds."""
    return next(iter(union.__dict__.items()))


def replace(record: Record, /, **fields: Any) -> Record:
    """A copy of `record` with other values in the given fields."""
    copy = Record.__new__(Record)
    set_fields(copy, record.__dict__ | fields)
    return copy


def basis_of(structure: Structure) -> dict[str, str]:
    return getattr(structure, "_basis", {})


def with_basis(structure: Structure, basis: dict[str, str]) -> Structure:
    """Marks a structure that nobody else holds yet."""
    if basis:
        _set(structure, "_basis", basis)
    return structure


def bound(value: Any) -> Any:
    """`value`, which may be `omit` or partly assigned but not unbound."""
    if value is UNBOUND:
        value._refuse()
    return value


def present(value: Any) -> Any:
    """`value`, which may be neither unbound nor `omit`."""
    if value is UNBOUND or value is OMIT:
        value._refuse()
    return value


def not_null(value: Any) -> Any:
    """An address, timer or port that is about to be used."""
    if bound(value) is None:
        raise TtcnError("a value is used that is null")
    return value
