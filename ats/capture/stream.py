"""One direction of a TCP connection: puts its segments in order and cuts SIP messages from it."""

import heapq
from collections.abc import Callable
from typing import Literal, NamedTuple

from ats.codecs.interface import Malformed
from ats.codecs.sip.fields import split_head
from ats.codecs.sip.framing import PING, Framer

from . import content
from .remarks import Remarks

MAX_EARLY = 1024
MAX_SECONDS = 60
# A message whose start was acknowledged and that then rests for so long was left so by its sender.
_STALL_SECONDS = 5
_UNDECIDED = 4096
_WRAP = 1 << 32
_SKIPPED = "octets of SIP over TCP that were skipped to find the start of a message"


class Sighting(NamedTuple):
    frame: int
    time: float
    ttl: int


class Stream:
    """`deliver` gets each message, and what the capture lacks of it."""

    def __init__(
        self,
        sequence: int,
        from_start: bool,
        seen: Sighting,
        expects_sip: Callable[[], bool],
        deliver: Callable[[Sighting, bytes, str | None], None],
        remarks: Remarks,
    ) -> None:
        self._expects_sip, self._deliver, self._remarks = expects_sip, deliver, remarks
        self.first, self.seen = sequence, seen
        # Sequence numbers that do not wrap.
        self._next = self._acknowledged = sequence
        self._fin: int | None = None
        # "new" is at a stream's start and "lost" in its middle; neither has found a message yet.
        self.state: Literal["new", "lost", "sip", "other"] = "new" if from_start else "lost"
        self._is_sip = False
        self._unread = b""
        self._framer = Framer()
        # Segments after a gap: the sequence number, the sighting, the octets, how many are missing.
        self._early: list[tuple[int, Sighting, bytes, int]] = []
        self._early_octets = 0

    @property
    def held(self) -> int:
        return self._early_octets + len(self._unread) + len(self._framer.pending)

    @property
    def ended(self) -> bool:
        return self._fin == self._next

    def distance(self, sequence: int) -> int:
        return (sequence - self._next + _WRAP // 2) % _WRAP - _WRAP // 2

    def acknowledge(self, sequence: int) -> None:
        self._acknowledged = max(self._acknowledged, self._next + self.distance(sequence))

    def add(self, seen: Sighting, sequence: int, octets: bytes, missing: int, fin: bool) -> None:
        start = self._next + self.distance(sequence)
        if fin:
            self._fin = start + len(octets) + missing
        if start < self.first and len(octets) > 1:
            self._rewind(start, len(octets))
        if octets or missing:
            heapq.heappush(self._early, (start, seen, octets, missing))
            self._early_octets += len(octets)
            self._drain()
        if len(self._early) > MAX_EARLY:
            self._skip_gap()
        if self.ended:
            self._flush(None)

    def expire(self, now: float) -> None:
        while self._early and abs(now - self._early[0][1].time) > MAX_SECONDS:
            self._skip_gap()

    def close(self, now: float, problem: str | None) -> None:
        """`problem` is that of a message that is under way, if its sender may yet finish it."""
        while self._early:
            self._skip_gap()
        # A FIN takes a sequence number, and may itself be what the capture lacks.
        end = self._acknowledged - 1 if self._fin is None else self._fin
        if end > self._next:
            self._gap(end - self._next + (self._fin is None))
        stalled = self._acknowledged == self._next and now - self.seen.time > _STALL_SECONDS
        self._flush(None if stalled or self.ended else problem)

    def _rewind(self, start: int, size: int) -> None:
        """The first segment in the capture was not the first in the stream."""
        if self.state == "lost" and self._next - self.first == len(self._unread):
            heapq.heappush(self._early, (self.first, self.seen, self._unread, 0))
            self._early_octets += len(self._unread)
            self.first = self._next = start
            self._unread = b""
        elif self._is_sip:
            self._remarks.count(_SKIPPED, min(size, self.first - start))

    def _drain(self) -> None:
        while self._early and self._early[0][0] <= self._next:
            start, seen, octets, missing = heapq.heappop(self._early)
            self._early_octets -= len(octets)
            end = start + len(octets)
            if end + missing > self._next:
                self.seen = max(self.seen, seen)
            if end > self._next:
                fresh, self._next = octets[self._next - start :], end
                self._read(fresh)
            if end + missing > self._next:
                self._gap(end + missing - self._next, "the capture has only a part of a segment")

    def _skip_gap(self) -> None:
        start, seen, *_ = self._early[0]
        if not self._framer.pending:
            self.seen = max(self.seen, seen)
        self._gap(start - self._next)
        self._drain()

    def _gap(self, size: int, cause: str = "the TCP stream has a gap") -> None:
        self._next += size
        if self.state == "other":
            return
        # Between messages, so few octets can only be a keep-alive.
        if self.state == "sip" and size <= len(PING) and not self._framer.pending.strip(b"\r\n"):
            return
        if self._is_sip or self._expects_sip():
            self._remarks.count("gaps in TCP streams of SIP")
            begun = bytes(self._framer.pending) or self._unread
            self._deliver(self.seen, begun, f"{cause}: {size} octets are missing")
        self.state, self._unread, self._framer = "lost", b"", Framer()

    def _flush(self, problem: str | None) -> None:
        if self._framer.pending.strip(b"\r\n"):
            self._deliver(self.seen, bytes(self._framer.pending), problem)
        elif self._unread.strip(b"\r\n\0") and (self._is_sip or self._expects_sip()):
            if self.state == "new":
                self._deliver(self.seen, self._unread, problem)
            else:
                self._remarks.count(_SKIPPED, len(self._unread))
        self._unread, self._framer = b"", Framer()

    def _read(self, octets: bytes) -> None:
        if self.state in ("new", "lost"):
            octets = self._search(self._unread + octets)
        if self.state != "sip":
            return
        try:
            for message in self._framer.feed(octets):
                if message != PING:
                    self._deliver(self.seen, message, None)
        except Malformed:
            # Too large, which decoding will say.
            self._flush(None)
            self.state = "lost"

    def _search(self, octets: bytes) -> bytes:
        """From the first message on. Until there is one, it keeps what may be its start."""
        self._unread, start = b"", None
        if self.state == "new":
            octets = octets.lstrip(b"\r\n")
        if not self._is_sip and content.begins_tls(octets):
            self._remarks.count("TLS streams, which are not read")
            self.state = "other"
        elif not self._is_sip and content.begins_http(octets) and not self._expects_sip():
            if b"sec-websocket-protocol: sip" in octets.lower():
                self._remarks.count("streams of SIP over WebSocket, which are not read")
            self.state = "other"
        elif self.state == "lost":
            start = content.next_start(octets)
            skipped = octets[: -content.LONGEST_START if start is None else start]
            if skipped.strip(b"\r\n\0") and (start is not None or self._is_sip):
                self._remarks.count(_SKIPPED, len(skipped))
            if start is None:
                self._unread = octets[len(skipped) :]
        elif content.begins_sip(octets) or (len(octets) > 2 and self._expects_sip()):
            start = 0
        elif len(octets) > _UNDECIDED or split_head(octets):
            # Whatever SIP it holds later is cargo, such as a trace on its way to a collector.
            self.state = "other"
        else:
            self._unread = octets
        if start is None:
            return b""
        self.state, self._is_sip = "sip", True
        return octets[start:]
