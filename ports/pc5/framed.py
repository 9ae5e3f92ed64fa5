"""Link `framed`: a sidelink adapter connects by TCP and passes frames."""

from collections.abc import Callable
from typing import Any

from twisted.internet.defer import Deferred, maybeDeferred
from twisted.internet.error import CannotListenError
from twisted.internet.protocol import Factory, Protocol

from ats.codecs.sidelink.frames import Frame, Splitter
from ats.runtime.clock import Clock

from ..sip.transport import CannotListen, host_port


class FrameProtocol(Protocol):
    transport: Any

    def __init__(self, clock: Clock, received: Callable[[Frame], None]) -> None:
        self._clock, self._received = clock, received
        self._splitter = Splitter()

    def dataReceived(self, data: bytes) -> None:
        self._clock.arrived(len(data))
        for frame in self._splitter.feed(data):
            self._received(frame)

    def send(self, frame: Frame) -> None:
        self._clock.sent(len(data := frame.octets()))
        self.transport.write(data)


class FramedServer(Factory):
    """Serves one adapter. A new connection replaces the old one."""

    noisy = False

    def __init__(
        self, clock: Clock, address: str, port: int, received: Callable[[Frame], None]
    ) -> None:
        self._clock, self._received = clock, received
        self._adapter: FrameProtocol | None = None
        try:
            self._listener = clock.reactor.listenTCP(port, self, interface=address)
        except CannotListenError as error:
            raise CannotListen(
                f"cannot listen on {host_port(address, port)}: {error.socketError}"
            ) from None
        self.port: int = self._listener.getHost().port

    def buildProtocol(self, addr: Any) -> Any:
        self._drop()
        self._adapter = FrameProtocol(self._clock, self._received)
        return self._adapter

    def send(self, frame: Frame) -> bool:
        """False if no adapter has connected."""
        if self._adapter:
            self._adapter.send(frame)
        return self._adapter is not None

    def _drop(self) -> None:
        if self._adapter:
            self._adapter.transport.loseConnection()

    def close(self) -> Deferred[Any]:
        self._drop()
        return maybeDeferred(self._listener.stopListening)
