"""Our framing for a sidelink adapter on a TCP connection; see docs/bench.md."""

from collections.abc import Iterator
from typing import NamedTuple

from construct import GreedyBytes, Int8ub, Int16ub, Int24ub, Prefixed, Struct

IP, DISCOVERY, SIGNALLING = 0, 1, 2
_FRAME = Struct(
    "kind" / Int8ub,
    "source" / Int24ub,
    "target" / Int24ub,
    "payload" / Prefixed(Int16ub, GreedyBytes),
)
_HEADER_SIZE = 9


class Frame(NamedTuple):
    kind: int
    # Layer-2 IDs
    source: int
    target: int
    payload: bytes

    def octets(self) -> bytes:
        return bytes(_FRAME.build(self._asdict()))


class Splitter:
    def __init__(self) -> None:
        self._pending = bytearray()

    def feed(self, data: bytes) -> Iterator[Frame]:
        pending = self._pending
        pending += data
        while len(pending) >= (size := _HEADER_SIZE + int.from_bytes(pending[7:_HEADER_SIZE])):
            parsed = _FRAME.parse(bytes(pending[:size]))
            del pending[:size]
            yield Frame(parsed.kind, parsed.source, parsed.target, parsed.payload)
