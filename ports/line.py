"""A text line to an instrument or a modem: `tcp:HOST:PORT`, or a serial device with `@BAUD`."""

import re
import socket
from collections.abc import Callable
from typing import Any, NamedTuple

from twisted.internet.protocol import ClientFactory, Protocol

from ats.runtime.clock import Clock

MAX_LINE = 4096
_CONNECT_SECONDS = 5.0


class Target(NamedTuple):
    # A host, or the path of a serial device.
    place: str
    # The TCP port, or the baud rate.
    number: int
    is_tcp: bool


def parse_target(text: str) -> Target:
    if found := re.fullmatch(r"(?:tcp:(?://)?)?\[?([\w.:-]+?)\]?:([0-9]{1,5})", text):
        if 0 < int(found[2]) < 65536:
            return Target(found[1], int(found[2]), True)
    elif found := re.fullmatch(r"(/[^@]+)(?:@([0-9]{2,7}))?", text):
        return Target(found[1], int(found[2] or 115200), False)
    raise ValueError('it must be "tcp:HOST:PORT" or a serial device such as "/dev/ttyUSB0@115200"')


class LineProtocol(Protocol):
    """Calls `received` with each line that is not empty. CR and LF both end one."""

    transport: Any

    def __init__(self, received: Callable[[str], None]) -> None:
        self._received = received
        self._pending = b""

    def dataReceived(self, data: bytes) -> None:
        *lines, pending = re.split(rb"[\r\n]", self._pending + data)
        self._pending = pending[:MAX_LINE]
        for line in filter(None, lines):
            self._received(line[:MAX_LINE].decode(errors="replace").strip())


class Line(ClientFactory):
    """Opens when first written to, and again after a loss. `lost` gets the cause of each."""

    noisy = False

    def __init__(
        self,
        clock: Clock,
        target: str,
        received: Callable[[str], None],
        lost: Callable[[str], None],
    ) -> None:
        self._reactor, self.name, self._target = clock.reactor, target, parse_target(target)
        self._received, self._lost = received, lost
        self._transport: Any = None
        self._connector: Any = None
        self._waiting: list[bytes] = []

    def write(self, data: bytes) -> None:
        if self._transport:
            self._transport.write(data)
            return
        self._waiting.append(data)
        if self._connector is None:
            try:
                self._open()
            except (OSError, ValueError) as error:
                self._failed(
                    f"cannot open {self.name}: {getattr(error, 'strerror', None) or error}"
                )

    def _open(self) -> None:
        place, number, is_tcp = self._target
        if is_tcp:
            host = socket.getaddrinfo(place, number, type=socket.SOCK_STREAM)[0][4][0]
            self._connector = self._reactor.connectTCP(host, number, self, _CONNECT_SECONDS)
        else:
            from twisted.internet import serialport

            opener: Any = serialport.SerialPort
            opener(self.buildProtocol(None), place, self._reactor, baudrate=number)

    def buildProtocol(self, addr: Any) -> Any:
        return _Opened(self, self._received)

    def opened(self, transport: Any) -> None:
        self._transport = transport
        transport.write(b"".join(self._waiting))
        self._waiting.clear()

    def clientConnectionFailed(self, connector: Any, reason: Any) -> None:
        self._failed(f"cannot open {self.name}: {reason.getErrorMessage()}")

    def ended(self, transport: Any) -> None:
        if transport is self._transport:
            self._failed(f"{self.name} was closed")

    def _failed(self, cause: str) -> None:
        self._transport = self._connector = None
        self._waiting.clear()
        self._lost(cause)

    def close(self) -> None:
        self._lost = lambda cause: None
        if self._transport:
            self._transport.loseConnection()
        elif self._connector:
            self._connector.disconnect()


class _Opened(LineProtocol):
    def __init__(self, line: Line, received: Callable[[str], None]) -> None:
        super().__init__(received)
        self._line = line

    def connectionMade(self) -> None:
        self._line.opened(self.transport)

    def connectionLost(self, reason: Any = None) -> None:
        self._line.ended(self.transport)
