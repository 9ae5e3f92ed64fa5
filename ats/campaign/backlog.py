"""Keeps the recording of events out of the way between a request and its response."""

from collections import deque
from collections.abc import Callable
from typing import Any

from ..runtime.clock import Call, cancel
from .record import Event

# Real seconds without an event, and at most, before writing. Events carry their own time.
_LULL, _LONGEST = 0.002, 0.05
# Someone is about to wait or to read the record.
_URGENT = ("case", "prompt", "case-end")


class Backlog:
    """Events are passed on in a lull, one in each turn of the reactor, and always in order."""

    def __init__(self, add: Callable[[Event], None], reactor: Any, is_awaited: bool) -> None:
        """Unless a device awaits the SS in real time, each event is passed on at once."""
        self._add, self._reactor, self._is_awaited = add, reactor, is_awaited
        self._waiting: deque[tuple[float, Event]] = deque()
        self._due: Call | None = None

    def add(self, event: Event) -> None:
        """`decoded` and `checks` may be functions that give them."""
        now = self._reactor.seconds()
        self._waiting.append((now, event))
        while self._waiting and (event["kind"] in _URGENT or not self._is_awaited):
            self._pass_on()
        if self._waiting:
            self._schedule(min(_LULL, max(0, self._waiting[0][0] + _LONGEST - now)))

    def _schedule(self, delay: float) -> None:
        cancel(self._due)
        self._due = self._reactor.callLater(delay, self._take_turn)

    def _take_turn(self) -> None:
        if self._waiting:
            self._pass_on()
        if self._waiting:
            self._schedule(0)

    def _pass_on(self) -> None:
        event = self._waiting.popleft()[1]
        for costly in ("decoded", "checks"):
            if callable(event.get(costly)):
                event[costly] = event[costly]()
        if event.get("checks") != []:
            self._add(event)
