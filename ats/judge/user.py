"""The upper tester and the GNSS simulator of a capture, which shows neither."""

from collections import deque
from collections.abc import Callable
from typing import Any

from ..ports.driver import RESULT
from ..runtime.values import Record
from .clock import TraceClock
from .marks import Span

# No message tells that these are done.
_SILENT = ("power-on", "power-off", "sign-in", "reset-time-and-location", "set-position")


class AbsentUser:
    """An action takes as long as the marks say; without marks, until the device has acted.

    So the guard timer never runs for a user who may have done nothing.
    """

    def __init__(
        self,
        clock: TraceClock,
        span: Span | None,
        on_question: Callable[[str], None],
        preamble_end: float,
    ) -> None:
        self._clock, self._on_question, self._preamble_end = clock, on_question, preamble_end
        self._actions = deque(span.actions) if span else None
        self._deliver: Callable[[str, Any], None] = lambda *_: None
        self._in_hand: str | None = None
        self.step = "preamble"

    def open(self, deliver: Callable[[str, Any], None]) -> None:
        self._deliver = deliver

    def close(self) -> None:
        self._in_hand = None

    def send(self, type_name: str, value: Any) -> None:
        name = self._in_hand = value.name
        is_question = name.startswith("saw-")
        if is_question:
            self._on_question(name)
        if self.step in ("preamble", "postamble"):
            self._finish_at(self._preamble_end if self.step == "preamble" else 0, "yes")
        elif self._actions is None:
            if is_question or name in _SILENT:
                self._finish_at(0, "yes")
        elif self._actions and self._actions[0].name == name:
            action = self._actions.popleft()
            if action.done is not None:
                self._finish_at(action.done, "yes" if is_question else action.outcome)

    def device_acted(self) -> None:
        if self._actions is None and self._in_hand:
            self._finish_at(0, "yes")

    def _finish_at(self, time: float, outcome: str) -> None:
        name, self._in_hand = self._in_hand, None
        outcome = outcome if outcome in ("yes", "no") else "broken"
        result = Record(name=name, outcome=outcome, detail="so the capture's marks say")
        self._clock.at(time, lambda: self._deliver(RESULT, result))
