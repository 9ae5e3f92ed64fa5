"""`encvalue`, `decvalue`, `decmatch`, `@decoded` and `=>` (C.5, B.1.2.9, 7.3)."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

from .components import current, running_component
from .conversions import bit2oct, hex2oct, oct2bit, oct2unichar, unichar2oct
from .errors import TtcnError
from .notation import show
from .plain_codec import WIDTH, PlainCodec, TooShort
from .references import Reference
from .templates import Matcher, match, valueof
from .types import LISTS, Type
from .values import OMIT, UNBOUND, Bits, Choice, Hex, Record, Structure, present

# What `decvalue` returns.
DECODED, FAILED, INCOMPLETE = range(3)


class Codec(Protocol):
    def encode(self, value: Any) -> bytes: ...

    def decode(self, data: bytes) -> Any:
        """None if the octets are no valid encoding."""


@dataclass(frozen=True)
class Coding:
    """A type with the attributes that say how it is encoded. `chosen` is a dynamic encoding."""

    codecs: Callable[[str], Any]
    type: Type
    encodings: tuple[str, ...] = ()
    variants: tuple[str, ...] = ()
    chosen: str = ""

    def _codec(self) -> Codec | None:
        """None stands for the plain codec."""
        if self.chosen and self.encodings and self.chosen not in self.encodings:
            raise TtcnError(f'{self.type.name} has no encoding "{self.chosen}"')
        component = running_component()
        chosen = self.chosen or (component and component.encodings.get(self.type.name))
        names = (chosen,) if chosen else self.encodings
        for name in names:
            codec: Codec | None = self.codecs(name)
            if codec is not None:
                return codec
        if names and not any(map(WIDTH.fullmatch, names)):
            raise TtcnError(f'there is no codec for the encoding "{names[0]}"')
        return None

    def _plain(self) -> PlainCodec:
        return PlainCodec(self.type, (*self.encodings, *self.variants, self.chosen))

    def encode(self, template: Any) -> bytes:
        codec = self._codec() or self._plain()
        return codec.encode(valueof(template))

    def text(self, octets: bytes, serialization: str) -> str:
        """The plain codec is binary, so each of its octets stands as one character."""
        oct2unichar(b"", serialization)
        return oct2unichar(octets, serialization) if self._codec() else octets.decode("latin-1")

    def octets(self, encoded: Any, serialization: str) -> bytes | None:
        """None if `encoded` cannot be an encoding."""
        if isinstance(present(encoded), bytes):
            return bytes(encoded)
        if isinstance(encoded, Bits):
            return bit2oct(Bits(encoded[: len(encoded) // 8 * 8]))
        if isinstance(encoded, Hex):
            return None if len(encoded) % 2 else hex2oct(encoded)
        octets = unichar2oct(encoded, serialization)
        if self._codec():
            return octets
        return encoded.encode("latin-1") if max(encoded, default="") <= "\xff" else None

    def decode(self, encoded: Any, serialization: str) -> tuple[int, Any, Any]:
        """The result code, the value, and what is left of `encoded`."""
        codec, data = self._codec(), self.octets(encoded, serialization)
        if data is None or not (codec or encoded):
            return FAILED, None, encoded
        is_bits = isinstance(encoded, Bits)
        if codec:
            value, used = codec.decode(data), len(data) * 8 if is_bits else len(encoded)
            if value is None or not _has_shape(value, self.type):
                return FAILED, None, encoded
        else:
            try:
                value, used = self._plain().read(data)
            except TtcnError as error:
                return INCOMPLETE if isinstance(error, TooShort) else FAILED, None, encoded
            used *= 8 if is_bits else 2 if isinstance(encoded, Hex) else 1
        return DECODED, value, type(encoded)(encoded[used:])


_CLASSES: dict[str, type] = {
    "integer": int,
    "float": float,
    "boolean": bool,
    "octetstring": bytes,
    "record": Record,
    "set": Record,
    "union": Choice,
    **dict.fromkeys(LISTS, tuple),
}


def _has_shape(value: Any, type_: Type) -> bool:
    """A codec knows nothing of the type that names it, so the two may disagree."""
    if not isinstance(value, _CLASSES.get(type_.kind, str)):
        return False
    if isinstance(value, Structure):
        fields = vars(value)
        return (type_.kind == "union" or len(fields) == len(type_.fields)) and all(
            name in type_.fields
            and (name in type_.optional if part is OMIT else _has_shape(part, type_.fields[name]))
            for name, part in fields.items()
        )
    return not isinstance(value, tuple) or all(_has_shape(part, type_.part(0)) for part in value)


def encvalue(coding: Coding, template: Any) -> Bits:
    return oct2bit(coding.encode(template))


def encvalue_o(coding: Coding, template: Any, bit_length: Reference | None = None) -> bytes:
    octets = coding.encode(template)
    if bit_length:
        bit_length.value = 8 * len(octets)
    return octets


def encvalue_unichar(coding: Coding, template: Any, serialization: str = "UTF-8") -> str:
    return coding.text(coding.encode(template), serialization)


def decvalue(
    coding: Coding, encoded: Reference, target: Reference, serialization: str = "UTF-8"
) -> int:
    """All three forms. Nothing is changed unless decoding succeeds."""
    if encoded.value is UNBOUND:
        return FAILED
    result, value, rest = coding.decode(encoded.value, serialization)
    if result == DECODED:
        encoded.value, target.value = rest, value
    return result


def decoded(coding: Coding, encoded: Any, serialization: str = "UTF-8") -> Any:
    result, value, rest = coding.decode(encoded, serialization)
    if result != DECODED or rest:
        raise TtcnError(f"{show(encoded)[:80]} is no encoding of {coding.type.name}")
    return value


@dataclass(frozen=True, repr=False)
class Decodes(Matcher):
    """`decmatch`"""

    coding: Coding
    template: Any
    serialization: str = "UTF-8"

    def matches(self, value: Any) -> bool:
        result, content, rest = self.coding.decode(value, self.serialization)
        return result == DECODED and not rest and match(content, self.template)

    def __repr__(self) -> str:
        return f"decmatch {self.coding.type.name}:{show(self.template, self.coding.type)}"


def setencode(type_: Type, encoding: str) -> None:
    """`self.setencode` (27.9)."""
    component = current()
    component.encodings[type_.name] = encoding
    for port in component.ports:
        port.setencode(type_, encoding)


def variants_for(variants: dict[str, tuple[str, ...]], encoding: str) -> tuple[str, ...]:
    """`.variant(encoding)` (27.8)."""
    if encoding not in variants:
        raise TtcnError(f'there is no encode attribute "{encoding}" here')
    return variants[encoding]
