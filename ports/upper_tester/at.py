"""Mode `at`: the AT commands of TS 27.007, and another driver for what they cannot do."""

from collections.abc import Mapping

from ats.runtime.clock import Clock

from ..driver import Answer, Done, Driver, LineDriver

COMMANDS = {
    "power-on": "AT+CFUN=1",
    "power-off": "AT+CFUN=0",
    "reset-time-and-location": "AT+CUTCR",
    "ecall-manual": "AT+CECALL=2",
    "ecall-automatic": "AT+CECALL=3",
}


class AtDriver(LineDriver):
    by = "AT command"

    def __init__(self, clock: Clock, target: str, timeout: float, fallback: Driver | None) -> None:
        super().__init__(clock, target, timeout)
        self._fallback = fallback
        self._command = ""
        # Final results still due for commands that were given up.
        self._owed = 0

    def perform(self, action: str, arguments: Mapping[str, str], done: Done) -> None:
        if action in COMMANDS:
            self.command(COMMANDS[action], done)
        elif self._fallback:
            self._fallback.perform(action, arguments, done)
        else:
            done(Answer("broken", "it has no AT command; give px_UT_Command, or use a terminal"))

    def command(self, text: str, done: Done) -> None:
        self._command = text
        self.ask(text + "\r", done)

    def reply(self, line: str) -> None:
        """The echo and unsolicited result codes are passed over."""
        if line == "OK" or line.startswith(("ERROR", "+CME ERROR")):
            if self._owed:
                self._owed -= 1
            elif line == "OK":
                self.finish("yes")
            else:
                self.finish("no", f"{self._command} was answered {line[:200]}")

    def _received(self, line: str) -> None:
        if self._done or self._owed:
            self.reply(line)

    def device_acted(self) -> None:
        if self._fallback:
            self._fallback.device_acted()

    def cancel(self) -> None:
        self._owed += self._done is not None
        super().cancel()
        if self._fallback:
            self._fallback.cancel()
