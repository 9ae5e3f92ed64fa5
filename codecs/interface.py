"""What every codec offers. Decoding never raises: a tester must show what was wrong."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Protocol

from .keys import XmlKeys

MAX_DEFECTS = 50


@dataclass(frozen=True)
class Defect:
    """`offset` counts octets from the start of the input.

    An advisory defect breaks a rule that is not established well enough to fail a device.
    """

    offset: int
    text: str
    advisory: bool = False


@dataclass(frozen=True)
class Decoded:
    """`value` is None if nothing could be made of the input."""

    value: Any
    defects: tuple[Defect, ...] = ()

    @property
    def malformed(self) -> bool:
        return any(not defect.advisory for defect in self.defects)


@dataclass(frozen=True)
class Context:
    """What a codec needs to know beyond the bytes."""

    # By service: "mcptt", "mcdata" or "mcvideo". Without keys, protected content stays closed.
    keys: Mapping[str, XmlKeys] = field(default_factory=dict)
    verify_signatures: bool = True
    signature_type: str = "application/vnd.3gpp.mcptt-signed+xml"
    # From the Content-Type that the bytes came with.
    charset: str | None = None


class Codec(Protocol):
    def decode(self, data: bytes, context: Context) -> Decoded: ...

    def encode(self, value: Any, context: Context) -> bytes: ...


class Malformed(ValueError):
    """Raised within a codec where reading one item cannot go on."""

    def __init__(self, text: str, offset: int = 0) -> None:
        super().__init__(text)
        self.offset = offset


class Findings:
    """Collects defects, up to a limit that advisory ones cannot use up."""

    def __init__(self) -> None:
        self._found: dict[bool, list[Defect]] = {False: [], True: []}

    def has_room(self, advisory: bool) -> bool:
        return len(self._found[advisory]) < MAX_DEFECTS

    def add(self, offset: int, text: str, advisory: bool = False) -> None:
        if self.has_room(advisory):
            self._found[advisory].append(Defect(offset, text, advisory))

    def include(self, defects: tuple[Defect, ...], offset: int, prefix: str) -> None:
        for defect in defects:
            self.add(offset + defect.offset, f"{prefix}: {defect.text}", defect.advisory)

    def all(self) -> tuple[Defect, ...]:
        return (*self._found[False], *self._found[True])


def excerpt(text: str) -> str:
    """A short quotation of input for the text of a defect."""
    return repr(text if len(text) <= 60 else text[:57] + "...")
