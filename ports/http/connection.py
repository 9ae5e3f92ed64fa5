"""One TCP connection to the HTTP port, with the TLS sessions and tunnels that nest in it."""

from collections.abc import Callable
from typing import Any

from OpenSSL import SSL
from twisted.internet.defer import Deferred
from twisted.internet.interfaces import IOpenSSLServerConnectionCreator
from twisted.internet.protocol import Factory, Protocol
from twisted.protocols.tls import TLSMemoryBIOFactory, TLSMemoryBIOProtocol
from twisted.web import http
from zope.interface import implementer

from ats.runtime.clock import Clock

from .tls import describe

MAX_BODY = 1 << 20
# A session with the proxy, and in its tunnel one with a server.
MAX_SESSIONS = 2
_HANDSHAKE = 22


@implementer(IOpenSSLServerConnectionCreator)
class Site:
    """What the connections of one port share."""

    def __init__(
        self,
        clock: Clock,
        context: SSL.Context,
        serve: Callable[["Exchange"], None],
        notice: Callable[[str], None],
    ) -> None:
        self.clock, self._context, self.serve, self.notice = clock, context, serve, notice

    def serverConnectionForTLS(self, tlsProtocol: Any) -> SSL.Connection:
        return SSL.Connection(self._context)


class Layer(Protocol):
    """A stream whose first octet tells whether TLS or HTTP comes next."""

    transport: Any

    def __init__(self, site: Site, sessions: int = 0, is_tunnel: bool = False) -> None:
        self.site, self.sessions, self.is_tunnel = site, sessions, is_tunnel
        self.lost: Deferred[None] = Deferred()
        self._inner: Any = None

    def dataReceived(self, data: bytes) -> None:
        if self._inner is None:
            self._inner = self._session() if data[0] == _HANDSHAKE else _Channel(self)
            self._inner.makeConnection(self.transport)
        self._inner.dataReceived(data)
        # The work of a handshake must not look like a lost message to a clock that skips.
        self.site.clock.sent(0)

    def _session(self) -> Any:
        if self.sessions == MAX_SESSIONS:
            return _Channel(self)
        new_factory: Any = TLSMemoryBIOFactory
        factory = new_factory(self.site, False, Factory(), self.site.clock.reactor)
        inner = Layer(self.site, self.sessions + 1, self.is_tunnel)
        return TLSMemoryBIOProtocol(factory, inner)

    def open_tunnel(self) -> None:
        self.transport.unregisterProducer()
        self._inner, self.is_tunnel = None, True

    def connectionLost(self, reason: Any = None) -> None:
        if self._inner is not None:
            self._inner.connectionLost(reason)
        elif reason.check(SSL.Error):
            cause = describe(reason.value)
            hint = " (the device must trust the lab CA, ca.pem)" * (
                "unknown ca" in cause or "certificate" in cause
            )
            self.site.notice(f"a TLS handshake failed: {cause}{hint}")
        self.lost.callback(None)


class Exchange(http.Request):
    channel: "_Channel"
    _size = 0

    def gotLength(self, length: int | None) -> None:
        super().gotLength(0)

    def handleContentChunk(self, data: bytes) -> None:
        self._size += len(data)
        if self._size <= MAX_BODY:
            super().handleContentChunk(data)
        elif self._size - len(data) <= MAX_BODY:
            self.channel.refuse(413, f"its body is larger than the limit of {MAX_BODY} octets")

    def requestReceived(self, command: bytes, path: bytes, version: bytes) -> None:
        # Twisted's own would parse any form in the body, for nobody.
        self.method, self.uri, self.clientproto = command, path, version
        if self._size <= MAX_BODY:
            self.channel.layer.site.serve(self)


class _Channel(http.HTTPChannel):
    transport: Any
    requestFactory = Exchange

    def __init__(self, layer: Layer) -> None:
        super().__init__()
        self.layer = layer
        self.factory = None
        self._has_refused = False

    def dataReceived(self, data: bytes) -> None:
        if not self._has_refused:
            super().dataReceived(data)

    def refuse(self, status: int, cause: str) -> None:
        self.layer.site.notice(f"an HTTP request was refused with {status}: {cause}")
        self.transport.write(b"HTTP/1.1 %d %s\r\n\r\n" % (status, http.RESPONSES[status]))
        self._has_refused = True
        self.loseConnection()

    def _respondToBadRequestAndDisconnect(self) -> None:
        self.refuse(400, f"it is malformed, or its head has over {self.totalHeadersSize} octets")
