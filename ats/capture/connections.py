"""The TCP connections of a capture, within a bound on their number and on what they hold."""

from collections import OrderedDict
from collections.abc import Callable
from functools import partial

from .network import Envelope
from .remarks import Remarks
from .stream import Sighting, Stream

MAX_STREAMS = 8192
MAX_HELD = 16 << 20
_FIN, _SYN, _RST, _ACK = 1, 2, 4, 16
# A segment this far from a stream's place is of a new connection whose SYN the capture lacks.
_FAR = 1 << 24

# The host and port of the source, and those of the target.
Flow = tuple[bytes, int, bytes, int]


class Connections:
    def __init__(
        self,
        expects_sip: Callable[[Flow], bool],
        deliver: Callable[[Flow, Sighting, bytes, str | None], None],
        remarks: Remarks,
    ) -> None:
        self._expects_sip, self._deliver, self._remarks = expects_sip, deliver, remarks
        # The one that has rested longest comes first.
        self._streams: OrderedDict[Flow, Stream] = OrderedDict()
        self._held = 0
        # A capture rebuilt from a run record has no handshakes, and lacks nothing.
        self.rebuilt = False

    def segment(
        self,
        envelope: Envelope,
        source_port: int,
        target_port: int,
        sequence: int,
        acknowledged: int,
        flags: int,
        octets: bytes,
        missing: int,
    ) -> None:
        (frame, time, _, _), _, source, target, ttl, _ = envelope
        flow = source, source_port, target, target_port
        stream = self._streams.get(flow)
        reverse = self._streams.get((target, target_port, source, source_port))
        if flags & _RST:
            # In its place it ends the stream as a FIN does. What it carries is no part of that.
            if stream is None or stream.distance(sequence):
                return
            flags, octets, missing = _FIN, b"", 0
        if reverse and flags & _ACK and abs(reverse.distance(acknowledged)) < _FAR:
            reverse.acknowledge(acknowledged)
        if not (octets or missing or flags & (_SYN | _FIN)):
            return
        if flags & _SYN:
            sequence += 1
            is_new = stream is None or stream.ended or stream.first != sequence
        elif stream and stream.state == "other":
            self._streams.move_to_end(flow)
            return
        else:
            is_new = stream is None or abs(stream.distance(sequence)) > _FAR
        seen = Sighting(frame, time, ttl)
        if stream is None or is_new:
            self._close(flow, time, "the capture lacks the end of the connection")
            stream = self._streams[flow] = Stream(
                sequence,
                bool(flags & _SYN) or self.rebuilt,
                seen,
                partial(self._expects_sip, flow),
                partial(self._deliver, flow),
                self._remarks,
            )
        self._streams.move_to_end(flow)
        self._held -= stream.held
        stream.add(seen, sequence, octets, missing, bool(flags & _FIN))
        self._held += stream.held
        while len(self._streams) > MAX_STREAMS or self._held > MAX_HELD:
            problem = "the capture has more TCP streams under way than the limit"
            self._close(next(iter(self._streams)), time, problem)

    def expire(self, now: float) -> None:
        for stream in self._streams.values():
            self._held -= stream.held
            stream.expire(now)
            self._held += stream.held

    def finish(self, now: float) -> None:
        for flow in list(self._streams):
            self._close(flow, now, None if self.rebuilt else "the capture ends within the message")

    def _close(self, flow: Flow, now: float, problem: str | None) -> None:
        if stream := self._streams.pop(flow, None):
            self._held -= stream.held
            stream.close(now, problem)
