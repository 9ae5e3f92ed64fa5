"""Mode `command`: a program does each action. Exit 0 is done or yes, 1 is no, others are broken."""

import os
import signal
import subprocess
import tempfile
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import IO

from ats.runtime.clock import Call, Clock, cancel

from .driver import Answer, Done, Driver

_POLL_SECONDS = 0.005
_OUTPUT_SHOWN = 300


class CommandDriver(Driver):
    def __init__(self, clock: Clock, command: Sequence[str], timeout: float) -> None:
        self._clock, self._command, self._timeout = clock, command, timeout
        self._process: subprocess.Popen[bytes] | None = None
        self._output: IO[bytes] | None = None
        self._poll: Call | None = None

    def perform(self, action: str, arguments: Mapping[str, str], done: Done) -> None:
        words = [*self._command, action, *(f"{key}={value}" for key, value in arguments.items())]
        try:
            # A file, not a pipe: a device that the program leaves running may keep writing.
            output = self._output = tempfile.TemporaryFile()  # noqa: SIM115
            process = self._process = subprocess.Popen(
                words,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                start_new_session=True,
            )
        except (OSError, ValueError) as error:
            self.cancel()
            cause = getattr(error, "strerror", None) or error
            done(Answer("broken", f"cannot start {words[0]}: {cause}", "command"))
            return
        deadline = self._clock.seconds() + self._timeout

        def poll() -> None:
            status = process.poll()
            if status is None and self._clock.seconds() < deadline:
                self._poll = self._clock.later(_POLL_SECONDS, poll)
                return
            answer = self._answer(status, output)
            self.cancel()
            done(answer)

        poll()

    def _answer(self, status: int | None, output: IO[bytes]) -> Answer:
        if status == 0:
            return Answer("yes", "", "command")
        if status is None:
            ending = f"did not end within {self._timeout:g} s"
        else:
            ending = f"exited with {status}" if status > 0 else f"was ended by signal {-status}"
        size = os.fstat(output.fileno()).st_size
        tail = os.pread(output.fileno(), _OUTPUT_SHOWN, max(0, size - _OUTPUT_SHOWN))
        said = " ".join(tail.decode(errors="replace").split())
        detail = f"{self._command[0]} {ending}" + (f": {said}" if said else "")
        return Answer("no" if status == 1 else "broken", detail, "command")

    def cancel(self) -> None:
        cancel(self._poll)
        if self._process and self._process.poll() is None:
            with suppress(ProcessLookupError):
                os.killpg(self._process.pid, signal.SIGKILL)
            self._process.wait()
        if self._output:
            self._output.close()
        self._process = self._output = None
