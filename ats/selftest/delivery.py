"""Mutations of when, how often and in which pieces a message is sent."""

from collections import Counter, deque
from collections.abc import Callable, Mapping
from typing import Any

from ..runtime.clock import Clock
from .variant import Mutation, Stage

Send = Callable[[bytes], None]


class Line:
    """All that one UE sends, for the mutations that depend on what went before."""

    def __init__(
        self, clock: Clock, settings: Mapping[str, Any], report_done: Callable[[], None]
    ) -> None:
        """`report_done` tells the upper tester that the action in hand is over."""
        self.clock, self.settings, self.report_done = clock, settings, report_done
        self._sent: Counter[bytes] = Counter()
        self._waiting: deque[tuple[Send, bytes]] = deque()

    def parcel(self, data: bytes, send: Send, is_stream: bool = False) -> "Parcel":
        self._sent[data] += 1
        return Parcel(self, data, send, self._sent[data] > 1, is_stream)

    def trickle(self, send: Send, pieces: list[bytes]) -> None:
        was_idle = not self._waiting
        self._waiting.extend((send, piece) for piece in pieces)
        if was_idle:
            self._next_piece()

    def _next_piece(self) -> None:
        send, piece = self._waiting.popleft()
        send(piece)
        if self._waiting:
            # One turn of the reactor writes the piece, and in the next the SS reads it.
            self.clock.later(0, lambda: self.clock.later(0, self._next_piece))


class Parcel:
    """One message that is due to go out."""

    def __init__(self, line: Line, data: bytes, send: Send, is_repeat: bool, is_stream: bool):
        self.data, self.is_repeat, self.is_stream = data, is_repeat, is_stream
        self._line, self._send = line, send
        self._sendings: list[tuple[float, bytes]] = []

    @property
    def was_tampered_with(self) -> bool:
        return self._sendings != [(0, self.data)]

    def share_of(self, parameter: str, share: float) -> float:
        return float(self._line.settings[parameter] * share)

    def send(self, data: bytes | None = None, after: float = 0) -> None:
        octets = self.data if data is None else data
        self._sendings.append((after, octets))
        if after:
            self._line.clock.later(after, lambda: self._send(octets))
        else:
            self._send(octets)

    def send_late(self) -> None:
        """The guard time does not run while an action is in hand."""
        self._line.report_done()
        self.send(after=self.share_of("px_GuardTime", 1.05))

    def trickle(self) -> None:
        self._line.trickle(self._send, [bytes([octet]) for octet in self.data])


def delivery(deliver: Callable[[Parcel], object]) -> Mutation:
    return Mutation(Stage.DELIVERY, deliver)


def delayed(share: float, parameter: str = "px_GuardTime") -> Mutation:
    return delivery(lambda parcel: parcel.send(after=parcel.share_of(parameter, share)))


def followed_by(make: Callable[[bytes], bytes], share: float = 0, of: str = "px_TFE2") -> Mutation:
    """Something made from the message comes after it, by a share of a time parameter."""

    def deliver(parcel: Parcel) -> None:
        parcel.send()
        parcel.send(make(parcel.data), parcel.share_of(of, share))

    return delivery(deliver)


def preceded_by(make: Callable[[bytes], bytes]) -> Mutation:
    def deliver(parcel: Parcel) -> None:
        parcel.send(make(parcel.data))
        parcel.send()

    return delivery(deliver)


ABSENT = delivery(lambda parcel: None)
LATE = delivery(Parcel.send_late)
FIRST_COPY_LOST = delivery(lambda parcel: parcel.send() if parcel.is_repeat else None)
FIRST_ARRIVAL_LOST = Mutation(Stage.ARRIVAL, lambda data, earlier: not earlier)
OCTET_BY_OCTET = delivery(lambda parcel: parcel.trickle() if parcel.is_stream else parcel.send())
UNPROTECTED = Mutation(Stage.FLOW, lambda _, unprotected, __: unprotected)
OVER_TCP = Mutation(Stage.TRANSPORT, lambda: "TCP")
