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
        self._problem = ""
        self._tick: Call | None = None

    def perform(self, action: str, arguments: Mapping[str, str], done: Done) -> None:
        latitude, longitude, height = (
            float(arguments[key]) for key in ("latitude", "longitude", "height")
        )
        self._fix, self._problem = (Position(latitude, longitude), height), ""
        if not self._target.is_tcp:
            self._serial = self._serial or Line(self._clock, self._name, lambda _: None, self._note)
        elif self._listener is None:
            try:
                self._listener = self._clock.reactor.listenTCP(
                    self._target.number, self, interface=self._target.place
                )
            except CannotListenError as error:
                self._note(f"cannot listen on {self._name}: {error.socketError}")
        self._send()
        done(Answer("broken" if self._problem else "yes", self._problem, "NMEA feed"))

    def _note(self, problem: str) -> None:
        self._problem = problem

    def epoch(self) -> bytes:
        return nmea.epoch(*self._fix, datetime.now(UTC))

    def _send(self) -> None:
        cancel(self._tick)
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
        self._feed.readers.append(self.transport)
        self.transport.write(self._feed.epoch())

    def connectionLost(self, reason: Any = None) -> None:
        self._feed.readers.remove(self.transport)
