"""What the drivers share that hold a dialogue down a line. Each action is a coroutine."""

from collections.abc import Callable, Coroutine
from typing import Any

from twisted.internet.defer import Deferred
from twisted.logger import Logger

from ats.runtime.clock import Call, Clock, cancel

from .driver import Answer, Done, Driver
from .line import Line

_REOPEN_SECONDS = 0.2


class Broken(Exception):
    """The bench has failed."""


class Lost(Broken):
    """The line went away in the middle of an exchange."""


class Refused(Exception):
    """The other end has said no."""


class LineDriver(Driver):
    by = ""

    def __init__(self, clock: Clock, target: str, timeout: float) -> None:
        self._clock, self._timeout = clock, timeout
        self._line = Line(clock, target, self._received, self._changed)
        self._waiting: Deferred[None] | None = None
        self._alarm: Call | None = None
        self._deadline = self._last_heard = 0.0

    def heard(self, line: str) -> None:
        """Gets each line, also between actions."""
        raise NotImplementedError

    def lost(self) -> None:
        """The line is gone, and with it whatever was under way."""

    def start(self, work: Coroutine[Any, Any, None], done: Done) -> None:
        async def answer() -> None:
            outcome, detail = "yes", ""
            try:
                await work
            except (Broken, Refused) as error:
                outcome, detail = "no" if isinstance(error, Refused) else "broken", str(error)
            done(Answer(outcome, detail, self.by))

        self.cancel()
        self.restart_timeout()
        # Logged at once, a defect of ours ends the run instead of stalling it.
        Deferred.fromCoroutine(answer()).addErrback(lambda failure: Logger().failure("", failure))

    def restart_timeout(self) -> None:
        self._deadline = self._clock.seconds() + self._timeout

    @property
    def is_late(self) -> bool:
        return self._clock.seconds() >= self._deadline

    def silence(self, command: str) -> str:
        return f"{self._line.name} did not answer {command[:80]} within {self._timeout:g} s"

    async def until(self, holds: Callable[[], object], seconds: float | None = None) -> bool:
        """False if it does not hold within the seconds, or else within the action's time."""
        end = self._deadline if seconds is None else self._clock.seconds() + seconds
        while not holds():
            if (left := end - self._clock.seconds()) <= 0:
                return False
            self._waiting = Deferred()
            self._wake(left)
            await self._waiting
        return True

    async def pause(self, seconds: float) -> None:
        await self.until(lambda: False, seconds)

    async def answered(self, holds: Callable[[], object], seconds: float | None = None) -> bool:
        """As `until`, for what needs the line to stay open."""
        await self.until(lambda: holds() or not self._line.is_open, seconds)
        if not (holds() or self._line.is_open):
            raise Lost(self._line.problem)
        return bool(holds())

    async def quiet(self, seconds: float) -> None:
        """Lets the other end finish what it is saying."""
        while not self.is_late and (left := self._last_heard + seconds - self._clock.seconds()) > 0:
            await self.pause(left)

    async def connect(self) -> None:
        """Waits for a line that has vanished to come back."""
        line = self._line
        while not line.is_open:
            line.open()
            await self.until(lambda: line.is_open or line.problem)
            if not line.is_open:
                problem = line.problem or f"cannot open {line.name}: no answer"
                if not line.was_open:
                    raise Broken(problem)
                if self.is_late:
                    raise Broken(f"{problem}; it did not come back within {self._timeout:g} s")
                await self.pause(_REOPEN_SECONDS)

    def _received(self, line: str) -> None:
        self._last_heard = self._clock.seconds()
        self.heard(line)
        self._wake()

    def _changed(self) -> None:
        if self._line.was_open and not self._line.is_open:
            self.lost()
        self._wake()

    def _wake(self, delay: float = 0) -> None:
        """Never at once, so that lines which came together cannot answer the next command."""
        if self._waiting is not None:
            cancel(self._alarm)
            self._alarm = self._clock.later(delay, self._resume)

    def _resume(self) -> None:
        waiting, self._waiting = self._waiting, None
        if waiting is not None:
            waiting.callback(None)

    def cancel(self) -> None:
        cancel(self._alarm)
        self._waiting = None

    def close(self) -> None:
        self.cancel()
        self._line.close()
