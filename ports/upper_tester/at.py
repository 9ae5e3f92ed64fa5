"""Mode `at`: AT commands, and another driver for the actions that have none.

A result does not name its command. So only one is ever pending, even if its action was given up.
"""

from collections.abc import Mapping, Sequence
from contextlib import suppress

from ats.runtime.clock import Clock

from ..driver import Answer, Done, Driver
from ..line_driver import Broken, LineDriver, Lost, Refused
from .at_syntax import CALL_RESULT, COMMANDS, FINAL, NUMERIC, SUCCESS, dials, pause_of, restarts

# Between a result and the next command.
_GAP_SECONDS = 0.03
# A modem that is starting up ignores AT, or answers several at once.
_PROBE_SECONDS, _PROBE_GAP_SECONDS = 1.0, 0.25


class _Exchange:
    """A command, and what the modem has said to it."""

    def __init__(self, command: str, is_call: bool) -> None:
        self.command, self._is_call = command, is_call
        self.result = self.call_ended = ""
        self._is_numeric = self._was_echoed = False

    def hear(self, line: str) -> None:
        word = NUMERIC.get(line, line)
        if line.upper() == self.command.upper() and not self._was_echoed:
            # What came ahead of the echo belongs to something earlier.
            self.result, self._was_echoed = "", True
        elif FINAL.fullmatch(word):
            # A digit with a result behind it was information text.
            if not self.result or self._is_numeric:
                self.result, self._is_numeric = word, word != line
        elif CALL_RESULT.fullmatch(word) and not self.result:
            if self._is_call:
                self.result, self._is_numeric = word, word != line
            else:
                self.call_ended = word


class AtDriver(LineDriver):
    by = "AT command"

    def __init__(
        self,
        clock: Clock,
        target: str,
        timeout: float,
        fallback: Driver | None,
        commands: Mapping[str, Sequence[str]] | None = None,
    ) -> None:
        super().__init__(clock, target, timeout)
        self._fallback = fallback
        self._commands = commands or {action: [text] for action, text in COMMANDS.items()}
        self._last: _Exchange | None = None
        # Unlike a command it may never be answered, so nothing waits for it.
        self._probing: _Exchange | None = None
        # False when the modem may be starting up, or may owe a result.
        self._is_ready = True

    def perform(self, action: str, arguments: Mapping[str, str], done: Done) -> None:
        if commands := self._commands.get(action):
            self.start(self._carry_out(action, commands), done)
        elif self._fallback:
            if action.startswith("power-"):
                self._is_ready = False
            self._fallback.perform(action, arguments, done)
        else:
            done(Answer("broken", "it has no AT command; give px_UT_Command, or use a terminal"))

    def command(self, text: str, done: Done) -> None:
        self.start(self._carry_out("", [text]), done)

    async def _carry_out(self, action: str, commands: Sequence[str]) -> None:
        last = next((text for text in reversed(commands) if pause_of(text) is None), "")
        for text in commands:
            if (seconds := pause_of(text)) is not None:
                await self.pause(seconds)
            elif action.startswith("power-"):
                await self._switch(text)
            else:
                await self._send(text, dials(text) or (action.startswith("ecall") and text == last))

    async def _switch(self, command: str) -> None:
        """The port may vanish ahead of the result, through this command or the one before it.

        So it is sent once more, unless it asks for a restart. To vanish again is its effect.
        """
        for _ in range(1 if restarts(command) else 2):
            with suppress(Lost):
                return await self._send(command)

    async def _send(self, command: str, is_call: bool = False) -> None:
        await self._get_ready()
        self.restart_timeout()
        exchange = self._write(command, is_call)
        # An echo during the gap takes the result back.
        while not exchange.result:
            if await self.answered(lambda: exchange.result):
                await self.quiet(_GAP_SECONDS)
            elif exchange.call_ended:
                self._last, self._is_ready = None, False
                raise Refused(f"{command} was answered {exchange.call_ended}")
            else:
                raise Broken(self.silence(command))
        if not SUCCESS.fullmatch(exchange.result):
            raise Refused(f"{command} was answered {exchange.result[:200]}")

    def _write(self, command: str, is_call: bool = False) -> _Exchange:
        self._last = _Exchange(command, is_call)
        self._is_ready = self._is_ready and not restarts(command)
        self._line.write(command.encode() + b"\r")
        return self._last

    async def _get_ready(self) -> None:
        self.restart_timeout()
        if last := self._last:
            if not await self.until(lambda: last.result or self._last is None):
                # It has had twice its time. The next action finds out if the modem still listens.
                self._last, self._is_ready = None, False
                raise Broken(f"{self._line.name} has still not answered {last.command[:80]}")
            await self.quiet(_GAP_SECONDS)
        await self.connect()
        while not self._is_ready:
            if self.is_late:
                raise Broken(self.silence("AT"))
            await self.connect()
            self._is_ready = await self._probe()

    async def _probe(self) -> bool:
        probe = self._probing = _Exchange("AT", is_call=False)
        self._last = None
        self._line.write(b"AT\r")
        await self.until(lambda: probe.result == "OK", _PROBE_SECONDS)
        await self.quiet(_PROBE_GAP_SECONDS)
        return bool(probe.result) and self._line.is_open

    def heard(self, line: str) -> None:
        if exchange := self._last or self._probing:
            exchange.hear(line)

    def lost(self) -> None:
        self._last, self._is_ready = None, False

    def device_acted(self) -> None:
        if self._fallback:
            self._fallback.device_acted()

    def cancel(self) -> None:
        super().cancel()
        if self._fallback:
            self._fallback.cancel()
