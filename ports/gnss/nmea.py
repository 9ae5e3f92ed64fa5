"""Mode `nmea`: a fix each second, to whoever connects by TCP or down a serial line."""

from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Any

from twisted.internet.error import CannotListenError
from twisted.internet.protocol import Factory, Protocol

from ats.codecs import nmea
from ats.codecs.coordinates import Position
from ats.runtime.clock import Call, Clock, cancel

from ..driver import Answer, Done, Driver
from ..line import Line, parse_target

MAX_READERS = 16


class NmeaDriver(Driver, Factory):
    noisy = False

    def __init__(self, clock: Clock, target: str) -> None:
        self._clock, self._name, self._target = clock, target, parse_target(target)
        self._fix = Position(0.0, 0.0), 0.0
        self.readers: list[Any] = []
        self._listener: Any = None
        self._serial: Line | None = None
        self._tick: Call | None = None
        # The case under way has set a position, and nobody has connected since.
        self._is_unfetched = False

    def perform(self, action: str, arguments: Mapping[str, str], done: Done) -> None:
        """A reader is not waited for here: a device may connect only once it is switched on."""
        latitude, longitude, height = (
            float(arguments[key]) for key in ("latitude", "longitude", "height")
        )
        self._fix, self._is_unfetched = (Position(latitude, longitude), height), True
        problem = self._open()
        self._send()
        done(Answer("broken" if problem else "yes", problem, "NMEA feed"))

    def _open(self) -> str:
        if not self._target.is_tcp:
            line = self._serial or Line(self._clock, self._name, lambda _: None, lambda: None)
            self._serial = line
            line.open()
            return "" if line.was_open else line.problem
        try:
            self._listener = self._listener or self._clock.reactor.listenTCP(
                self._target.number, self, interface=self._target.place
            )
        except CannotListenError as error:
            return f"cannot listen on {self._name}: {error.socketError}"
        return ""

    def unread(self) -> str:
        """Why the position that this case has set cannot have reached the device, if so."""
        if not self._is_unfetched or self.readers:
            return ""
        if self._serial:
            return self._serial.problem and f"the NMEA feed is down: {self._serial.problem}"
        return f"nothing reads the NMEA feed on {self._name}"

    def joined(self, reader: Any) -> None:
        self.readers.append(reader)
        self._is_unfetched = False
        reader.write(self.epoch())

    def cancel(self) -> None:
        self._is_unfetched = False

    def epoch(self) -> bytes:
        return nmea.epoch(*self._fix, datetime.now(UTC))

    def _send(self) -> None:
        cancel(self._tick)
        if self._serial:
            self._serial.open()
        for output in [self._serial] if self._serial else self.readers:
            output.write(self.epoch())
        self._tick = self._clock.later(1.0, self._send)

    def buildProtocol(self, addr: Any) -> Any:
        return _Reader(self) if len(self.readers) < MAX_READERS else None

    def close(self) -> None:
        cancel(self._tick)
        if self._serial:
            self._serial.close()
        if self._listener:
            self._listener.stopListening()
        for reader in list(self.readers):
            reader.abortConnection()


class _Reader(Protocol):
    transport: Any

    def __init__(self, feed: NmeaDriver) -> None:
        self._feed = feed

    def connectionMade(self) -> None:
        self._feed.joined(self.transport)

    def connectionLost(self, reason: Any = None) -> None:
        self._feed.readers.remove(self.transport)
