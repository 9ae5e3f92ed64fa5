"""Telling of dropped packets without letting a flood fill the run record."""

from collections.abc import Callable
from dataclasses import dataclass

from ats.runtime.clock import Clock

# For each kind of drop.
BURST, SECONDS = 5, 10.0


@dataclass
class _Period:
    start: float
    count: int = 0


class Events:
    def __init__(self, clock: Clock, on_event: Callable[[str], None]) -> None:
        self._clock, self._on_event = clock, on_event
        self._periods: dict[str, _Period] = {}

    def report(self, kind: str, text: str) -> None:
        now = self._clock.seconds()
        period = self._periods.setdefault(kind, _Period(now))
        if now - period.start >= SECONDS:
            if period.count > BURST:
                text += f" ({period.count - BURST} more of this kind went unreported)"
            period = self._periods[kind] = _Period(now)
        period.count += 1
        if period.count <= BURST:
            self._on_event(text)
