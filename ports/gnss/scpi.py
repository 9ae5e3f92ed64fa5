"""Mode `scpi`: a simulator on a raw SCPI socket. Instruments differ, so the text is a PIXIT."""

import re
from collections.abc import Mapping, Sequence

from ats.runtime.clock import Clock

from ..driver import Done, LineDriver


class ScpiDriver(LineDriver):
    by = "SCPI"

    def __init__(self, clock: Clock, target: str, timeout: float, commands: Sequence[str]) -> None:
        super().__init__(clock, target, timeout)
        self._commands = commands
        self._replies_due = 0

    def perform(self, action: str, arguments: Mapping[str, str], done: Done) -> None:
        def filled(command: str) -> str:
            return re.sub(r"\{(\w+)\}", lambda found: arguments.get(found[1], found[0]), command)

        own = self._commands if action == "set-position" else ()
        lines = ["*CLS", *map(filled, own), "*OPC?", "SYST:ERR?"]
        self._replies_due = sum("?" in line for line in lines)
        self.ask("".join(line + "\n" for line in lines), done)

    def reply(self, line: str) -> None:
        self._replies_due -= 1
        if not self._replies_due:
            failed = not re.match(r"\+?0\b", line)
            self.finish(
                "broken" if failed else "yes", f"the instrument reports {line[:200]}" * failed
            )
