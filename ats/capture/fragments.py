"""Puts IP fragments together (RFC 791 3.2, RFC 8200 4.5)."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Generic, TypeVar

MAX_DATAGRAMS = 256
MAX_FRAGMENTS = 128
MAX_SECONDS = 30
# Half of SIP's T1: what comes again within it is no retransmission.
COPY_SECONDS = 0.25
_LARGEST = 65535

Origin = TypeVar("Origin")


@dataclass
class _Datagram(Generic[Origin]):
    time: float
    origin: Origin
    octets: bytearray = field(default_factory=bytearray)
    # Where each fragment starts, where what was captured of it ends, and where it ends.
    spans: set[tuple[int, int, int]] = field(default_factory=set)
    size: int | None = None
    done: bool = False

    def reach(self, captured: bool) -> int:
        reached = 0
        for start, *ends in sorted(self.spans):
            if start <= reached:
                reached = max(reached, ends[not captured])
        return reached

    def agrees(self, start: int, octets: bytes) -> bool:
        """Whether the octets are the same wherever they overlap those that are here."""
        for first, last, _ in self.spans:
            low, high = max(first, start), min(last, start + len(octets))
            if low < high and self.octets[low:high] != octets[low - start : high - start]:
                return False
        return True


class Fragments(Generic[Origin]):
    """`deliver` gets the last fragment's origin, the datagram's start, and how much is missing.

    That is None if a fragment never came.
    """

    def __init__(self, deliver: Callable[[Origin, bytes, int | None], None]) -> None:
        self._deliver = deliver
        self._datagrams: dict[Hashable, _Datagram[Origin]] = {}

    def add(
        self,
        key: Hashable,
        time: float,
        origin: Origin,
        start: int,
        more: int,
        octets: bytes,
        missing: int,
    ) -> None:
        end = start + len(octets) + missing
        if end > _LARGEST:
            return
        datagram = self._datagrams.get(key)
        if datagram and (
            abs(time - datagram.time) > (COPY_SECONDS if datagram.done else MAX_SECONDS)
            or len(datagram.spans) == MAX_FRAGMENTS
            or not datagram.agrees(start, octets)
        ):
            # The identification is in use again.
            self._drop(key)
            datagram = None
        if datagram is None:
            while len(self._datagrams) >= MAX_DATAGRAMS:
                self._drop(next(iter(self._datagrams)))
            datagram = self._datagrams[key] = _Datagram(time, origin)
        if datagram.done:
            return
        datagram.time, datagram.origin = time, origin
        datagram.octets += bytes(max(0, end - len(datagram.octets)))
        datagram.octets[start : start + len(octets)] = octets
        datagram.spans.add((start, start + len(octets), end))
        if not more:
            datagram.size = end
        if datagram.size is not None and datagram.reach(captured=False) >= datagram.size:
            # It is kept, so that a second copy of its fragments is known as such.
            datagram.done = True
            have = min(datagram.size, datagram.reach(captured=True))
            self._deliver(origin, bytes(datagram.octets[:have]), datagram.size - have)

    def expire(self, now: float) -> None:
        # One that is given up may hold a tunnel's fragment, which starts another.
        while old := [k for k, d in self._datagrams.items() if abs(now - d.time) > MAX_SECONDS]:
            for key in old:
                self._drop(key)

    def _drop(self, key: Hashable) -> None:
        datagram = self._datagrams.pop(key, None)
        if datagram and not datagram.done:
            start = bytes(datagram.octets[: datagram.reach(captured=True)])
            self._deliver(datagram.origin, start, None)
