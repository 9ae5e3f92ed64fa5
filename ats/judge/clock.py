"""Time that moves only from one thing that is due to the next."""

import heapq
from collections.abc import Callable
from itertools import count

from ..runtime.clock import Call, Clock, Pending

_Due = list[tuple[float, int, Pending]]


class TraceClock(Clock):
    """The capture's time runs ahead of the timers' by all that the case has not waited for."""

    def __init__(self, start: float) -> None:
        super().__init__(None)
        self.in_capture = self._start = start
        self._skipped = 0.0
        # By the timers' time, and by the capture's.
        self._timers: _Due = []
        self._dates: _Due = []
        self._order = count()

    def seconds(self) -> float:
        return self.elapsed() - self._skipped

    def elapsed(self) -> float:
        return self.in_capture - self._start

    def later(self, delay: float, function: Callable[[], object]) -> Call:
        pending = Pending(function)
        due = self._start + self.seconds() + delay
        heapq.heappush(self._timers, (due, next(self._order), pending))
        return pending

    def at(self, time: float, function: Callable[[], object]) -> None:
        heapq.heappush(self._dates, (time, next(self._order), Pending(function)))

    def _first(self) -> tuple[float, _Due] | None:
        while self._timers and not self._timers[0][2].active():
            heapq.heappop(self._timers)
        heaps = (self._timers, self._skipped), (self._dates, 0.0)
        firsts = [(heap[0][0] + shift, heap) for heap, shift in heaps if heap]
        return min(firsts, key=lambda first: first[0], default=None)

    def next_due(self) -> float | None:
        """In the capture's time."""
        return first[0] if (first := self._first()) else None

    def move_to(self, time: float) -> None:
        self.in_capture = max(self.in_capture, time)

    def skip_to(self, time: float) -> None:
        self._skipped += max(0.0, time - self.in_capture)
        self.move_to(time)

    def call_next(self) -> None:
        first = self._first()
        assert first
        self.move_to(first[0])
        pending = heapq.heappop(first[1])[2]
        function, pending.function = pending.function, None
        if function:
            function()
