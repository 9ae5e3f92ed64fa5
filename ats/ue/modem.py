"""The AT interface of the reference UE when it is a process of its own.

Beside the commands of TS 27.007 it has one of ours, `AT+XUT=<JSON array>`, for any other action.
"""

import json
from collections.abc import Mapping
from typing import Any

from twisted.internet.defer import CancelledError, Deferred
from twisted.internet.protocol import Factory

from ats.ports.line import LineProtocol
from ats.ports.sip.transport import CannotListen
from ats.ports.upper_tester.at_syntax import COMMANDS, PARAMETERS, pause_of
from ats.runtime.clock import cancel

from .device import Device

VENDOR_COMMAND = "AT+XUT="
_LOG_OFF_SECONDS = 5.0
# The action of each command. Those with none are only acknowledged.
_STANDARD = {command: action for action, command in COMMANDS.items()} | {
    "AT+CFUN=1,1": "power-on",
    "AT+CFUN=4": "power-off",
    **dict.fromkeys(("AT", "AT+CATM=0", "AT+CATM=1"), ""),
}


def vendor_command(words: list[str]) -> str:
    return VENDOR_COMMAND + json.dumps(words)


def _actions(settings: Mapping[str, Any]) -> dict[str, str]:
    """With the PIXIT's own commands: of an action that has no standard one, the last does it."""
    actions: dict[str, str] = {}
    for action, name in PARAMETERS.items():
        commands = [text.upper() for text in settings[name] if pause_of(text) is None]
        actions = dict.fromkeys(commands, "") | actions
        if commands and action not in map(_STANDARD.get, commands):
            actions[commands[-1]] = action
    return actions | _STANDARD


class Modem(Factory):
    noisy = False

    def __init__(self, device: Device) -> None:
        self._device, self._actions = device, _actions(device.settings)

    def buildProtocol(self, addr: Any) -> Any:
        def reply(text: str) -> None:
            protocol.transport.write(f"\r\n{text}\r\n".encode())

        def received(line: str) -> None:
            Deferred.fromCoroutine(self._obey(line)).addCallback(reply)

        protocol = LineProtocol(received)
        return protocol

    async def _obey(self, line: str) -> str:
        if self._actions.get(line.upper()) == "":
            return "OK"
        try:
            is_ours = line.upper().startswith(VENDOR_COMMAND)
            action, *pairs = (
                json.loads(line[len(VENDOR_COMMAND) :])
                if is_ours
                else [self._actions[line.upper()]]
            )
            arguments = dict(str(pair).split("=", 1) for pair in pairs)
        except (KeyError, ValueError, TypeError):
            return "ERROR"
        if action == "power-off":
            await self._switch_off()
            return "OK"
        # 3: operation not allowed
        try:
            return "OK" if await self._device.perform(str(action), arguments) else "+CME ERROR: 3"
        except CannotListen as error:
            return f"+CME ERROR: {error}"

    async def _switch_off(self) -> None:
        """The network that it would log off from may have gone with an earlier run."""
        leaving = Deferred.fromCoroutine(self._device.perform("power-off", {}))
        limit = self._device.clock.later(_LOG_OFF_SECONDS, leaving.cancel)
        try:
            await leaving
        except CancelledError:
            await self._device.close()
        cancel(limit)
