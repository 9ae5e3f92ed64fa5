"""Keeps the recording of messages out of the way between a request and its response."""

from collections import deque
from collections.abc import Callable
from typing import Any

from ..runtime.clock import Call, cancel
from .record import Event

# Real seconds. Events carry their own time, so only the writing is late.
_DELAY = 0.002


class Backlog:
    """Any event but a message is passed on at once, after those before it."""

    def __init__(self, add: Callable[[Event], None], reactor: Any) -> None:
        self._add, self._reactor = add, reactor
        self._waiting: deque[Event] = deque()
        self._due: Call | None = None

    def add(self, event: Event) -> None:
        """A message's `decoded` may be a function that gives it."""
        self._waiting.append(event)
        if event["kind"] != "message":
            self._flush()
        elif self._due is None:
            self._due = self._reactor.callLater(_DELAY, self._flush)

    def _flush(self) -> None:
        cancel(self._due)
        self._due = None
        while self._waiting:
            event = self._waiting.popleft()
            for costly in ("decoded", "checks"):
                if callable(event.get(costly)):
                    event[costly] = event[costly]()
            if event.get("checks") != []:
                self._add(event)
