"""Timers (clause 23). A component lists those that run or have an expiry pending."""

from math import inf
from typing import Any

from .clock import Call, cancel
from .components import current
from .errors import TtcnError


def _duration(seconds: float) -> float:
    if not 0 <= seconds < inf:
        raise TtcnError(f"{seconds} is no possible duration of a timer")
    return seconds


class Timer:
    def __init__(self, name: str, duration: float | None = None) -> None:
        self.name = name
        self.default = None if duration is None else _duration(duration)
        self.expired = False
        # Whether a default holds the timer, which then outlives its block.
        self.is_kept = False
        self.deadline = 0.0
        self._owner = current()
        self._clock = self._owner.executor.clock
        self._started = 0.0
        self._call: Call | None = None

    def __repr__(self) -> str:
        return self.name

    def start(self, duration: float | None = None) -> None:
        seconds = self.default if duration is None else _duration(duration)
        if seconds is None:
            raise TtcnError(f"timer {self.name} has no duration")
        self.stop()
        self._started = self._clock.seconds()
        self.deadline = self._started + seconds
        self._call = self._clock.later(seconds, self.expire)
        self._owner.timers.append(self)
        self._emit("start", duration=seconds)

    def stop(self) -> None:
        if self._call is not None:
            cancel(self._call)
            self._call = None
            self.expired = False
            self._owner.timers.remove(self)

    def expire(self) -> None:
        cancel(self._call)
        self.expired = True
        self._emit("expiry")
        self._owner.wake()

    def running(self) -> bool:
        return self._call is not None and not self.expired and self._clock.seconds() < self.deadline

    def read(self) -> float:
        return self._clock.seconds() - self._started if self.running() else 0.0

    def timeout(self) -> bool:
        """Consumes the expiry, if the snapshot holds one. It never waits."""
        if not self.expired:
            return False
        self.stop()
        return True

    def _emit(self, action: str, **details: float) -> None:
        self._owner.executor.emit(
            "timer", component=self._owner.name, name=self.name, action=action, **details
        )


class LocalTimers:
    """The timers of one block, which end with it."""

    def __init__(self) -> None:
        self._timers: list[Timer] = []

    def __enter__(self) -> "LocalTimers":
        return self

    def __exit__(self, *_: object) -> None:
        for timer in self._timers:
            if not timer.is_kept:
                timer.stop()

    def own(self, timers: Any) -> Any:
        if isinstance(timers, Timer):
            self._timers.append(timers)
        else:
            for timer in timers:
                self.own(timer)
        return timers


def timer_array(name: str, sizes: tuple[int, ...], durations: Any = None) -> Any:
    if not sizes:
        return Timer(name, durations if isinstance(durations, float) else None)
    given = durations if isinstance(durations, tuple) else ()
    return tuple(
        timer_array(f"{name}[{index}]", sizes[1:], given[index] if index < len(given) else None)
        for index in range(sizes[0])
    )


def any_timer(operation: str) -> bool:
    timers = sorted(current().timers, key=lambda timer: timer.deadline)
    return any(getattr(timer, operation)() for timer in timers)


def stop_all_timers() -> None:
    for timer in list(current().timers):
        timer.stop()
