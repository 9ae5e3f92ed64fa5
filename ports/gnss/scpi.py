"""Mode `scpi`: a simulator on a raw SCPI socket. Instruments differ, so the text is a PIXIT.

Each query's answer is read before the next message. IEEE 488.2 has the instrument discard it
otherwise, and report -410, "Query INTERRUPTED".
"""

import re
from collections import deque
from collections.abc import Mapping, Sequence
from contextlib import suppress

from ats.runtime.clock import Clock

from ..driver import Done
from ..line_driver import Broken, LineDriver, Lost

# The silence that ends an answer of several lines.
_GAP_SECONDS = 0.05
_CAUSE_SECONDS = 2.0
_LINES_KEPT = 64
_STRING = re.compile(r""""[^"]*"|'[^']*'""")
_ERROR_QUERY = re.compile(r"(?i)SYST(EM)?:ERR(OR)?(:NEXT|:ALL)?\?")
_ERROR = r"[+-]?[0-9]+ *, *[\"A-Za-z].*"
# Some instruments leave out the text, or the number. A bare 1 is the answer to *OPC?.
_ERROR_ENTRY = rf"(?i){_ERROR}|\+?0|-[0-9]{{3}}|\"?no error.*"
_NO_ERROR = re.compile(r"(?i)[+-]?0\b|\"?no error")


class ScpiDriver(LineDriver):
    by = "SCPI"

    def __init__(self, clock: Clock, target: str, timeout: float, commands: Sequence[str]) -> None:
        super().__init__(clock, target, timeout)
        self._commands = commands
        self._heard: deque[str] = deque(maxlen=_LINES_KEPT)
        # A query was given up, and its answer may yet come.
        self._is_owed = False

    def perform(self, action: str, arguments: Mapping[str, str], done: Done) -> None:
        def filled(command: str) -> str:
            return re.sub(r"\{(\w+)\}", lambda found: arguments.get(found[1], found[0]), command)

        own = self._commands if action == "set-position" else ()
        lines = [line for command in own for line in filled(command).splitlines()]
        self.start(self._carry_out(lines), done)

    async def _carry_out(self, commands: Sequence[str]) -> None:
        # That an instrument has been restarted shows only once it is written to.
        with suppress(Lost):
            return await self._program(commands)
        await self._program(commands)

    async def _program(self, commands: Sequence[str]) -> None:
        await self.connect()
        if self._is_owed:
            # Answers come in order, so the late one is ahead of this one.
            await self._ask("SYST:ERR?", _ERROR_ENTRY)
        self._write("*CLS")
        for command in commands:
            if "?" not in _STRING.sub("", command):
                self._write(command)
                continue
            answer = await self._ask(command, ".*")
            # This takes the error off the queue, so ours would not show it.
            if _ERROR_QUERY.search(command):
                _check(*re.findall(rf"(?:^|;)({_ERROR})", answer))
        await self._ask("*OPC?", r"\+?1")
        _check(await self._ask("SYST:ERR?", _ERROR_ENTRY))

    async def _ask(self, query: str, shape: str) -> str:
        if answer := await self._query(query, shape):
            return answer
        # A query that the instrument rejects has no answer, only an entry in the error queue.
        cause = await self._query("SYST:ERR?", _ERROR, min(_CAUSE_SECONDS, self._timeout))
        said = f"; the instrument reports {cause[:200]}" if cause else ""
        raise Broken(self.silence(query) + said)

    async def _query(self, query: str, shape: str, seconds: float | None = None) -> str:
        def answer() -> str:
            return next((line for line in self._heard if re.fullmatch(shape, line)), "")

        self._heard.clear()
        self._is_owed = True
        self._write(query)
        await self.answered(answer, seconds)
        if found := answer():
            await self.quiet(_GAP_SECONDS)
            self._is_owed = False
        return found

    def _write(self, message: str) -> None:
        self._line.write(message.encode() + b"\n")

    def heard(self, line: str) -> None:
        self._heard.append(line)

    def lost(self) -> None:
        self._is_owed = False


def _check(*entries: str) -> None:
    for entry in entries:
        if not _NO_ERROR.match(entry):
            raise Broken(f"the instrument reports {entry[:200]}")
