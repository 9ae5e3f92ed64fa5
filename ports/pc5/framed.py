"""Link `framed`: a sidelink adapter connects by TCP and passes frames."""

from collections.abc import Callable
from typing import Any

from twisted.internet.defer import Deferred, DeferredList, maybeDeferred
from twisted.internet.error import CannotListenError
from twisted.internet.protocol import Factory, Protocol

from ats.codecs.sidelink.frames import Frame, Splitter
from ats.codecs.sip.flow import host_port
from ats.runtime.clock import Clock, cancel

from ..sip.transport import CannotListen

MAX_ADAPTERS = 8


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


class _Adapter(FrameProtocol):
    def __init__(self, clock: Clock, received: Callable[[Frame], None]) -> None:
        super().__init__(clock, received)
        self._reactor = clock.reactor
        self.lost: Deferred[None] = Deferred()

    def connectionMade(self) -> None:
        # While the adapter leaves our frames unread we read nothing, so that they cannot pile up.
        self.transport.registerProducer(self.transport, True)

    def connectionLost(self, reason: Any = None) -> None:
        self.lost.callback(None)

    def close(self) -> Deferred[None]:
        # An adapter that reads nothing must not hold up the end of a case.
        abort = self._reactor.callLater(1.0, self.transport.abortConnection)
        self.lost.addCallback(lambda _: cancel(abort))
        self.transport.unregisterProducer()
        self.transport.loseConnection()
        return self.lost


class FramedServer(Factory):
    """A new connection replaces that from the same host, so another host cannot cut one off."""

    noisy = False

    def __init__(
        self, clock: Clock, address: str, port: int, received: Callable[[Frame], None]
    ) -> None:
        self._clock, self._received = clock, received
        self._adapters: dict[str, _Adapter] = {}
        try:
            self._listener = clock.reactor.listenTCP(port, self, interface=address)
        except CannotListenError as error:
            raise CannotListen(
                f"cannot listen on {host_port(address, port)}: {error.socketError}"
            ) from None
        self.port: int = self._listener.getHost().port

    def buildProtocol(self, addr: Any) -> Any:
        if old := self._adapters.pop(addr.host, None):
            old.transport.abortConnection()
        if len(self._adapters) >= MAX_ADAPTERS:
            return None
        adapter = self._adapters[addr.host] = _Adapter(self._clock, self._received)
        adapter.lost.addCallback(lambda _: self._forget(addr.host, adapter))
        return adapter

    def _forget(self, host: str, adapter: _Adapter) -> None:
        if self._adapters.get(host) is adapter:
            del self._adapters[host]

    def send(self, frame: Frame) -> bool:
        """To every adapter, as on the air. False if none is connected."""
        for adapter in self._adapters.values():
            adapter.send(frame)
        return bool(self._adapters)

    def close(self) -> Deferred[Any]:
        closing = [adapter.close() for adapter in list(self._adapters.values())]
        return DeferredList([*closing, maybeDeferred(self._listener.stopListening)])
