"""The AT interface of the reference UE when it is a process of its own.

Beside the commands of TS 27.007 it has one of ours, `AT+XUT=<JSON array>`, for any other action.
"""

import json
from typing import Any

from twisted.internet.defer import Deferred
from twisted.internet.protocol import Factory

from ats.ports.line import LineProtocol
from ats.ports.sip.transport import CannotListen
from ats.ports.upper_tester.at import COMMANDS

from .device import Device

VENDOR_COMMAND = "AT+XUT="
_ACTIONS = {command: action for action, command in COMMANDS.items()}


def vendor_command(words: list[str]) -> str:
    return VENDOR_COMMAND + json.dumps(words)


class Modem(Factory):
    noisy = False

    def __init__(self, device: Device) -> None:
        self._device = device

    def buildProtocol(self, addr: Any) -> Any:
        def reply(text: str) -> None:
            protocol.transport.write(f"\r\n{text}\r\n".encode())

        def received(line: str) -> None:
            Deferred.fromCoroutine(self._obey(line)).addCallback(reply)

        protocol = LineProtocol(received)
        return protocol

    async def _obey(self, line: str) -> str:
        if line.upper() == "AT":
            return "OK"
        try:
            is_ours = line.upper().startswith(VENDOR_COMMAND)
            action, *pairs = (
                json.loads(line[len(VENDOR_COMMAND) :]) if is_ours else [_ACTIONS[line.upper()]]
            )
            arguments = dict(str(pair).split("=", 1) for pair in pairs)
        except (KeyError, ValueError, TypeError):
            return "ERROR"
        # 3: operation not allowed
        try:
            return "OK" if await self._device.perform(str(action), arguments) else "+CME ERROR: 3"
        except CannotListen as error:
            return f"+CME ERROR: {error}"
