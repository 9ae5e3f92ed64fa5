"""Runs TTCN-3 that has no adapters. With no socket to serve, a queue of deadlines is reactor
enough, and importing Twisted would take longer than most such runs."""

import heapq
import time
from collections.abc import Callable
from itertools import count

from .clock import Clock, SkippingClock
from .values import Verdict

_LONGEST_SLEEP = 3600.0


class _Call:
    def __init__(self, function: Callable[[], object]) -> None:
        self.function = function
        self._is_due = True

    def cancel(self) -> None:
        self._is_due = False

    def active(self) -> bool:
        return self._is_due


class _Deadlines:
    def __init__(self) -> None:
        self._calls: list[tuple[float, int, _Call]] = []
        self._order = count()

    def callLater(self, delay: float, function: Callable[[], object]) -> _Call:
        call = _Call(function)
        heapq.heappush(self._calls, (time.monotonic() + delay, next(self._order), call))
        return call

    def getDelayedCalls(self) -> list[_Call]:
        """Work of a reactor's own, which a clock that skips lets go first. Here there is none."""
        return []

    def run_next(self) -> None:
        deadline, _, call = heapq.heappop(self._calls)
        if call.active():
            while (idle := deadline - time.monotonic()) > 0:
                time.sleep(min(idle, _LONGEST_SLEEP))
            call.cancel()
            call.function()


def run(begin: Callable[[Clock, Callable[[Verdict], None]], None], skip_idle: bool) -> Verdict:
    """`begin(clock, on_end)` starts a test case or a control part."""
    deadlines = _Deadlines()
    verdicts: list[Verdict] = []
    begin((SkippingClock if skip_idle else Clock)(deadlines), verdicts.append)
    while not verdicts:
        deadlines.run_next()
    return verdicts[0]
