"""The encoding of a type that has no `encode` attribute. The standard leaves it to the tool.

Numbers are little-endian; an integer has 32 bits unless a variant such as "unsigned 8 bit" gives
another width (27.5). A string or list follows its length, an optional field a flag, and an
alternative its position.
"""

import re
import struct
from collections.abc import Iterable
from typing import Any

from .assignment import check
from .enumerations import enum2int, int2enum
from .errors import TtcnError
from .types import LISTS, Type
from .values import OMIT, Bits, Choice, Hex, Record, SetOf, Verdict, chosen

WIDTH = re.compile(r"(unsigned )?(8|16|32|64) ?bit")
# The class, the bits in a digit and the format code of the strings that are packed into octets.
_DIGITS = {"bitstring": (Bits, 1, "b"), "hexstring": (Hex, 4, "X")}


class TooShort(TtcnError):
    pass


class PlainCodec:
    def __init__(self, type_: Type, variants: Iterable[str]) -> None:
        self._type, self._size, self._signed = type_, 4, True
        for variant in variants:
            if found := WIDTH.fullmatch(variant):
                self._size, self._signed = int(found[2]) // 8, not found[1]
        self._data, self._at = b"", 0

    def encode(self, value: Any) -> bytes:
        try:
            return self._written(value, self._type)
        except (OverflowError, UnicodeError):
            raise TtcnError(f"the value does not fit the encoding of {self._type.name}") from None

    def read(self, data: bytes) -> tuple[Any, int]:
        """The value at the start of `data`, and how many octets it took."""
        self._data, self._at = data, 0
        try:
            return self._read(self._type), self._at
        except (ValueError, IndexError):
            raise TtcnError(f"this is no encoding of {self._type.name}") from None

    def _written(self, value: Any, type_: Type) -> bytes:
        kind = type_.kind
        if value is None or kind in ("component", "default", "map"):
            raise TtcnError(f"this value of {type_.name} cannot be encoded")
        if kind == "integer":
            return int.to_bytes(value, self._size, "little", signed=self._signed)
        if kind == "enumerated":
            return enum2int(value, type_).to_bytes(4, "little", signed=True)
        if kind == "float":
            return struct.pack("<d", value)
        if kind in ("boolean", "verdicttype"):
            return bytes([value])
        if kind == "union":
            name, part = chosen(value)
            return _count(list(type_.fields).index(name)) + self._written(part, type_.fields[name])
        if kind in LISTS:
            return _count(len(value)) + b"".join(self._written(v, type_.part(0)) for v in value)
        if kind in ("record", "set"):
            return b"".join(self._field(value[name], type_, name) for name in type_.fields)
        if kind in _DIGITS:
            width = _DIGITS[kind][1]
            size, spare = _packed(len(value) * width)
            return _count(len(value)) + (int(value or "0", 2**width) << spare).to_bytes(size)
        octets: bytes = value if kind == "octetstring" else value.encode()
        return _count(len(octets)) + octets

    def _field(self, value: Any, record: Type, name: str) -> bytes:
        if value is OMIT:
            return b"\0"
        return b"\1" * (name in record.optional) + self._written(value, record.fields[name])

    def _take(self, size: int) -> bytes:
        self._at += size
        if self._at > len(self._data):
            raise TooShort("the encoding ends too early")
        return self._data[self._at - size : self._at]

    def _number(self, size: int = 4, signed: bool = False) -> int:
        return int.from_bytes(self._take(size), "little", signed=signed)

    def _flag(self) -> bool:
        return (False, True)[self._number(1)]

    def _read(self, type_: Type) -> Any:
        return check(type_, self._unchecked(type_))

    def _unchecked(self, type_: Type) -> Any:
        kind = type_.kind
        if kind == "integer":
            return self._number(self._size, self._signed)
        if kind == "enumerated":
            return int2enum(self._number(signed=True), type_)
        if kind == "float":
            return struct.unpack("<d", self._take(8))[0]
        if kind in ("boolean", "verdicttype"):
            return self._flag() if kind == "boolean" else Verdict(self._number(1))
        if kind == "union":
            name = list(type_.fields)[self._number()]
            return Choice(**{name: self._read(type_.fields[name])})
        if kind in LISTS:
            size = self._number()
            if size > len(self._data):
                raise TooShort("the encoding ends too early")
            items = [self._read(type_.part(0)) for _ in range(size)]
            return SetOf(items) if kind == "set of" else tuple(items)
        if kind in ("record", "set"):
            return Record(
                **{
                    name: self._read(part) if name not in type_.optional or self._flag() else OMIT
                    for name, part in type_.fields.items()
                }
            )
        if kind == "octetstring":
            return self._take(self._number())
        if kind in _DIGITS:
            (string, width, code), digits = _DIGITS[kind], self._number()
            size, spare = _packed(digits * width)
            number = int.from_bytes(self._take(size)) >> spare
            return string(format(number, f"0{digits}{code}")[:digits])
        if not kind.endswith("charstring"):
            raise ValueError
        return self._take(self._number()).decode()


def _packed(bits: int) -> tuple[int, int]:
    """How many octets hold so many bits, and how many bits of the last are spare."""
    return (bits + 7) // 8, -bits % 8


def _count(number: int) -> bytes:
    return number.to_bytes(4, "little")
