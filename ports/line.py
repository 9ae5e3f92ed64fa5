"""A text line to an instrument or a modem: `tcp:HOST:PORT`, or a serial device with `@BAUD`."""

import re
import socket
import termios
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
        for line in lines:
            # A UART that is powered up or down gives stray octets.
            if line := line[:MAX_LINE].strip(b"\0\xff \t"):
                self._received(line.decode(errors="replace"))


class Line(ClientFactory):
    """`changed` is called when it has opened, has failed to, or is lost."""

    noisy = False

    def __init__(
        self,
        clock: Clock,
        target: str,
        received: Callable[[str], None],
        changed: Callable[[], None],
    ) -> None:
        self._reactor, self.name, self._target = clock.reactor, target, parse_target(target)
        self._received, self._changed = received, changed
        self._transport: Any = None
        self._connector: Any = None
        self._host = ""
        # Why it is not open. Empty while an attempt is under way.
        self.problem = ""
        # One that has been open may come back. One that never was is a mistake in the set-up.
        self.was_open = False

    @property
    def is_open(self) -> bool:
        return self._transport is not None

    def write(self, data: bytes) -> None:
        """Nothing is kept for later: a command must not reach a device that has restarted."""
        if self._transport:
            self._transport.write(data)

    def open(self) -> None:
        if self._transport or self._connector:
            return
        self.problem = ""
        try:
            self._open()
        except (OSError, ValueError, termios.error) as error:
            self._failed(f"cannot open {self.name}: {getattr(error, 'strerror', None) or error}")

    def _open(self) -> None:
        place, number, is_tcp = self._target
        if is_tcp:
            # The look-up blocks, so it is not repeated at each attempt.
            self._host = self._host or str(
                socket.getaddrinfo(place, number, type=socket.SOCK_STREAM)[0][4][0]
            )
            self._connector = self._reactor.connectTCP(self._host, number, self, _CONNECT_SECONDS)
        else:
            from twisted.internet import serialport

            opener: Any = serialport.SerialPort
            opener(self.buildProtocol(None), place, self._reactor, baudrate=number)

    def buildProtocol(self, addr: Any) -> Any:
        return _Opened(self, self._received)

    def opened(self, transport: Any) -> None:
        self._transport, self.was_open = transport, True
        self._changed()

    def clientConnectionFailed(self, connector: Any, reason: Any) -> None:
        self._failed(f"cannot open {self.name}: {reason.getErrorMessage()}")

    def ended(self, transport: Any) -> None:
        if transport is self._transport:
            self._failed(f"{self.name} was closed")

    def _failed(self, cause: str) -> None:
        self._transport = self._connector = None
        self.problem = cause
        self._changed()

    def close(self) -> None:
        self._changed = lambda: None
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
