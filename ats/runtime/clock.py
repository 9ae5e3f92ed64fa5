"""Time, real or with idle stretches skipped, and the reactor that runs it."""

import heapq
import time
from collections.abc import Awaitable, Callable
from itertools import count
from typing import Any, Protocol, TypeVar

T = TypeVar("T")


class Call(Protocol):
    def cancel(self) -> None: ...

    def active(self) -> bool: ...


class Clock:
    """Real time. Seconds count from the clock's creation and never go back."""

    kind = "real"

    def __init__(self, reactor: Any) -> None:
        self.reactor = reactor
        self._origin = time.monotonic()

    def seconds(self) -> float:
        return time.monotonic() - self._origin

    def later(self, delay: float, function: Callable[[], object]) -> Call:
        call: Call = self.reactor.callLater(delay, function)
        return call

    def sent(self, octets: int) -> None:
        """Notes octets put on the wire. Only a clock that skips cares."""

    def arrived(self, octets: int) -> None:
        """Notes octets taken off the wire."""


class Pending:
    def __init__(self, function: Callable[[], object]) -> None:
        self.function: Callable[[], object] | None = function

    def cancel(self) -> None:
        self.function = None

    def active(self) -> bool:
        return self.function is not None


class SkippingClock(Clock):
    """Jumps to the next deadline whenever nothing is left to do.

    Both ends of every socket must be in this process and report their traffic, so that time
    stands while a message is under way, however busy the machine is.
    """

    kind = "simulated"
    # Real seconds after which a message under way counts as lost.
    PATIENCE = 1.0

    def __init__(self, reactor: Any) -> None:
        super().__init__(reactor)
        self._calls: list[tuple[float, int, Pending]] = []
        self._order = count()
        self._under_way = 0
        self._last_sent = 0.0
        self._turn: Call | None = None

    def later(self, delay: float, function: Callable[[], object]) -> Call:
        pending = Pending(function)
        heapq.heappush(self._calls, (self.seconds() + delay, next(self._order), pending))
        self._schedule(0)
        return pending

    def sent(self, octets: int) -> None:
        self._under_way += octets
        self._last_sent = time.monotonic()

    def arrived(self, octets: int) -> None:
        self._under_way = max(0, self._under_way - octets)

    def _schedule(self, delay: float) -> None:
        if self._turn is None:
            self._turn = self.reactor.callLater(delay, self._advance)

    def _advance(self) -> None:
        self._turn = None
        while self._calls and not self._calls[0][2].active():
            heapq.heappop(self._calls)
        if not self._calls:
            return
        idle = self._calls[0][0] - self.seconds()
        if idle > 0:
            # The reactor has work of its own, such as closing a socket.
            if any(call.getTime() <= time.monotonic() for call in self.reactor.getDelayedCalls()):
                self._schedule(0)
                return
            if self._under_way and time.monotonic() - self._last_sent < self.PATIENCE:
                self._schedule(0.001)
                return
            self._under_way = 0
            self._origin -= idle
        pending = heapq.heappop(self._calls)[2]
        function, pending.function = pending.function, None
        self._schedule(0)
        if function:
            function()


def cancel(call: Call | None) -> None:
    if call is not None and call.active():
        call.cancel()


def run(main: Callable[[Clock], Awaitable[T]], skip_idle: bool = False) -> T:
    """Runs `main` on a reactor of its own, so a process may call this any number of times.

    An exception in any callback ends the run and is raised here. Twisted would only log it,
    and a verdict reached after a lost callback could not be trusted.
    """
    from twisted.internet.defer import Deferred
    from twisted.internet.pollreactor import PollReactor
    from twisted.logger import globalLogPublisher
    from twisted.python.failure import Failure

    reactor: Any = PollReactor()
    # Deadlines must not move when someone sets the time of day.
    reactor.seconds = time.monotonic
    outcomes: list[Any] = []

    def finish(outcome: object) -> None:
        outcomes.append(outcome)
        if len(outcomes) == 1:
            reactor.stop()

    def observe(event: dict[str, Any]) -> None:
        if "log_failure" in event:
            finish(event["log_failure"])

    async def start() -> T:
        return await main((SkippingClock if skip_idle else Clock)(reactor))

    reactor.callWhenRunning(lambda: Deferred.fromCoroutine(start()).addBoth(finish))
    observer: Any = observe
    globalLogPublisher.addObserver(observer)
    try:
        reactor.run(installSignalHandlers=False)
    finally:
        globalLogPublisher.removeObserver(observer)
        reactor.waker.connectionLost(None)
    if isinstance(outcomes[0], Failure):
        outcomes[0].raiseException()
    result: T = outcomes[0]
    return result
