"""A run under way: `ats execute` as a child process, and the prompt that it waits on."""

import os
import socket
import subprocess
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from twisted.internet.defer import Deferred

from ..ports.upper_tester.console import VARIABLE, Link
from ..runtime.clock import Call, Clock, cancel
from . import Refused

PROMPT_SECONDS = 300
# For a run that must end at once to write its reports.
GRACE_SECONDS = 20
_POLL_SECONDS = 0.05


class Child:
    def __init__(self, clock: Clock, folder: Path, arguments: Sequence[str]) -> None:
        self._clock, self.folder = clock, folder
        self.prompt: dict[str, Any] | None = None
        self.stops = 0
        self.status: int | None = None
        self.ended: Deferred[None] = Deferred()
        self._deadline = 0.0
        self._late: Call | None = None
        ours, theirs = socket.socketpair()
        # When this end closes, for whatever reason, the run ends itself.
        self._link = Link(clock.reactor, ours, self._heard, self._withdraw)
        with theirs:
            self._process = subprocess.Popen(
                # -P: a file in the lab's folder must not be taken for a module.
                [sys.executable, "-P", "-m", "ats", "execute", f"--out={folder}", *arguments],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                env=os.environ | {VARIABLE: str(theirs.fileno())},
                pass_fds=[theirs.fileno()],
                # Ctrl-C at the console's terminal is for the console to pass on.
                start_new_session=True,
            )
        self._poll()

    @property
    def seconds_left(self) -> float:
        return max(0.0, self._deadline - self._clock.seconds())

    def answer(self, number: int, reply: str) -> None:
        """`reply` is one of the operator's, or "wait" for more time."""
        if not self.prompt or self.prompt["number"] != number:
            raise Refused(409, "That prompt is over, so your answer was not used.")
        if reply == "wait":
            self._count_down()
        else:
            self._withdraw()
            self._link.send(number=number, reply=reply)

    def stop(self, at_once: bool) -> None:
        """It may be repeated: two operators who both ask for an orderly stop get just that."""
        while self.stops < 1 + at_once:
            self.stops += 1
            self._link.send(stop=True)
            if self.stops == 2:
                self._clock.later(GRACE_SECONDS, self._process.kill)

    def _heard(self, message: dict[str, Any]) -> None:
        self._withdraw()
        if prompt := message["prompt"]:
            self.prompt = prompt
            self._count_down()

    def _count_down(self) -> None:
        assert self.prompt
        number = self.prompt["number"]
        cancel(self._late)
        self._deadline = self._clock.seconds() + PROMPT_SECONDS
        self._late = self._clock.later(PROMPT_SECONDS, lambda: self.answer(number, "late"))

    def _withdraw(self) -> None:
        self.prompt = None
        cancel(self._late)

    def _poll(self) -> None:
        self.status = self._process.poll()
        if self.status is None:
            self._clock.later(_POLL_SECONDS, self._poll)
            return
        self._withdraw()
        # It is empty only if the run never began.
        with suppress(OSError):
            self.folder.rmdir()
        self.ended.callback(None)
