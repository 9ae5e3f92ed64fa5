"""What SS-NW's services mean to do later, on one timer of the component."""

import heapq
from collections.abc import Callable
from itertools import count

from ats.runtime import Timer
from ats.runtime.components import current

# Seconds. What is farther off never comes within a case.
_HORIZON = 86_400


def now() -> float:
    return current().executor.clock.seconds()


class Agenda:
    def __init__(self) -> None:
        self._due: list[tuple[float, int, Callable[[], None]]] = []
        self._order = count()
        self._timer: Timer | None = None

    def later(self, seconds: float, act: Callable[[], None]) -> None:
        if seconds <= _HORIZON:
            heapq.heappush(self._due, (now() + seconds, next(self._order), act))
            if self._due[0][2] is act:
                self._wind()

    def _wind(self) -> None:
        self._timer = self._timer or Timer("agenda")
        self._timer.start(max(0.0, self._due[0][0] - now()))

    def act(self) -> bool:
        """A branch of an `alt`."""
        if not (self._timer and self._timer.timeout()):
            return False
        act = heapq.heappop(self._due)[2]
        if self._due:
            self._wind()
        act()
        return True
