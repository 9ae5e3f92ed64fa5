"""The transport layer (RFC 3261 18): whole messages over UDP, TCP and TLS. It resolves no names."""

import errno
import socket
import struct
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from twisted.internet import tcp
from twisted.internet.defer import Deferred, DeferredList
from twisted.internet.error import CannotListenError, MessageLengthError
from twisted.internet.protocol import ClientFactory, DatagramProtocol, Protocol

from ats.codecs.interface import Malformed
from ats.codecs.sip.flow import Flow, host_port
from ats.codecs.sip.framing import PING, PONG, Framer
from ats.runtime.clock import Call, Clock, cancel

MAX_CONNECTIONS = 64
CONNECT_SECONDS = 2.0
STALL_SECONDS = 1.0
_MAX_DATAGRAM = 65535
_STUN_COOKIE = b"\x21\x12\xa4\x42"
_NO_LINGER = struct.pack("ii", 1, 0)

Failed = Callable[[str], None]
# Puts TLS under a protocol.
Secure = Callable[[Protocol], Protocol]


class CannotListen(Exception):
    pass


def _cannot_listen(host: str, port: int, error: CannotListenError) -> CannotListen:
    cause: Any = error.socketError
    return CannotListen(f"cannot listen on {host_port(host, port)}: {cause.strerror}")


def listen_on_both(
    clock: Clock, host: str, port: int, factory: Any, datagrams: Callable[[int], DatagramProtocol]
) -> tuple[Any, Any]:
    """The listeners for TCP and UDP. Port 0 takes one that is free on both."""
    for attempts_left in reversed(range(20)):
        stream: Any = None
        try:
            stream = clock.reactor.listenTCP(port, factory, interface=host)
            number = stream.getHost().port
            return stream, clock.reactor.listenUDP(number, datagrams(number), host, _MAX_DATAGRAM)
        except CannotListenError as error:
            if stream:
                stream.stopListening()
            cause: Any = error.socketError
            if port or not attempts_left or cause.errno != errno.EADDRINUSE:
                raise _cannot_listen(host, port, error) from None
    raise AssertionError


class Transport:
    """`receive(data, flow, problem)` gets each message; `problem` tells why a stream broke."""

    def __init__(
        self, clock: Clock, host: str, receive: Callable[[bytes, Flow, str | None], None]
    ) -> None:
        self.clock, self.host, self.receive = clock, host, receive
        self.connections: dict[Flow, _Connection] = {}
        self.closed = False
        # Told once of each message that a stream has begun and is slow to finish.
        self.stalled: Callable[[bytes, Flow], None] = lambda *_: None
        # Those that were asked for by number, and so will be used again in the next case.
        self.fixed_ports: set[int] = set()
        self._datagrams: dict[int, Any] = {}
        self._listeners: list[Any] = []
        self._client_ports: set[int] = set()
        self._dialling: dict[Flow, _Dialler] = {}

    def listen(self, port: int = 0, as_client: bool = False) -> int:
        """Listens on UDP and TCP. Port 0 takes one that is free on both.

        With `as_client` the port is instead the source of the TCP connections made for its flows.
        """
        stream, datagram = listen_on_both(
            self.clock, self.host, port, _Acceptor(self), lambda taken: _Datagrams(self, taken)
        )
        number: int = stream.getHost().port
        self.fixed_ports.add(port)
        self._listeners += [stream, datagram]
        if as_client:
            self._client_ports.add(number)
            self._listeners.remove(stream)
            stream.stopListening()
        self._datagrams[number] = datagram
        return number

    def listen_tls(self, port: int, secure: Secure) -> int:
        try:
            stream = self.clock.reactor.listenTCP(
                port, _Acceptor(self, secure), interface=self.host
            )
        except CannotListenError as error:
            raise _cannot_listen(self.host, port, error) from None
        self._listeners.append(stream)
        self.fixed_ports.add(port)
        return int(stream.getHost().port)

    def send(self, data: bytes, flow: Flow, failed: Failed) -> None:
        if self.closed:
            return
        if flow.transport == "UDP":
            try:
                self._datagrams[flow.local_port].write(data, (flow.host, flow.port))
            except (OSError, MessageLengthError) as error:
                failed(f"cannot send to {flow}: {getattr(error, 'strerror', None) or error}")
            else:
                self.clock.sent(len(data))
        elif connection := self.connections.get(flow):
            connection.write(data)
        elif flow.transport == "TLS":
            failed(f"cannot send to {flow}: the device's connection is gone, and the SS opens none")
        else:
            if flow not in self._dialling:
                self._dialling[flow] = _Dialler(self, flow)
            self._dialling[flow].waiting.append((data, failed))

    def admits(self, host: str) -> bool:
        """At the limit, the host with most connections loses its oldest to a host with fewer."""
        if len(self.connections) < MAX_CONNECTIONS:
            return True
        counts = Counter(flow.host for flow in self.connections)
        [(greediest, most)] = counts.most_common(1)
        if counts[host] == most:
            return False
        next(c for flow, c in self.connections.items() if flow.host == greediest).abort()
        return True

    def source_port(self, flow: Flow) -> int:
        return flow.local_port if flow.local_port in self._client_ports else 0

    def dialled(self, flow: Flow) -> None:
        self._dialling.pop(flow, None)

    def close(self) -> Deferred[Any]:
        self.closed = True
        for dialler in list(self._dialling.values()):
            dialler.connector.disconnect()
        pending = [listener.stopListening() for listener in self._listeners]
        pending += [connection.close() for connection in list(self.connections.values())]
        self._listeners = []
        return DeferredList([deferred for deferred in pending if deferred is not None])


class _Datagrams(DatagramProtocol):
    noisy = False

    def __init__(self, owner: Transport, port: int) -> None:
        self._owner, self._port = owner, port

    def datagramReceived(self, datagram: bytes, addr: Any) -> None:
        self._owner.clock.arrived(len(datagram))
        # Devices keep a NAT binding open with blank datagrams or STUN (RFC 5626 3.5).
        keep_alive = not datagram.strip(b"\r\n\0 ") or datagram[4:8] == _STUN_COOKIE
        if not keep_alive and not self._owner.closed:
            self._owner.receive(datagram, Flow("UDP", addr[0], addr[1], self._port), None)


class _Connection(Protocol):
    transport: Any

    def __init__(self, owner: Transport, kind: str, dialler: "_Dialler | None" = None) -> None:
        self._owner, self._kind, self._dialler = owner, kind, dialler
        # These two tell TLS why a session came to nothing.
        self.has_read = False
        self.lost_because: BaseException | None = None
        self._framer = Framer()
        self._broken = False
        self._lost: Deferred[None] = Deferred()
        self._stall: Call | None = None

    def connectionMade(self) -> None:
        peer, owner = self.transport.getPeer(), self._owner
        accepted = Flow(self._kind, peer.host, peer.port, self.transport.getHost().port)
        self._flow = self._dialler.flow if self._dialler else accepted
        if owner.closed or not owner.admits(self._flow.host):
            self.abort()
            if self._dialler:
                self._dialler.fail(f"the limit of {MAX_CONNECTIONS} connections is reached")
            return
        # While the peer leaves our output unread we read nothing, so that it cannot pile up.
        self.transport.registerProducer(self.transport, True)
        with suppress(OSError):
            self.transport.setTcpNoDelay(True)
        owner.connections[self._flow] = self
        if self._dialler:
            owner.dialled(self._flow)
            for data, _ in self._dialler.waiting:
                self.write(data)
        self._owner.clock.arrived(1 if self._dialler else 0)

    def write(self, data: bytes) -> None:
        self._owner.clock.sent(len(data))
        self.transport.write(data)
        # Now, not after what else this turn of the reactor has to do. A failure shows again then.
        is_open = self.transport.connected and not self.transport.disconnecting
        if self._flow.transport == "TCP" and is_open:
            self.transport.doWrite()

    def can_answer(self) -> bool:
        """False if the peer's FIN has come, though the reactor may not have read it yet."""
        try:
            return self._socket().recv(1, socket.MSG_PEEK) != b""
        except OSError as error:
            return isinstance(error, BlockingIOError)

    def _socket(self) -> socket.socket:
        stream = self.transport.transport if self._kind == "TLS" else self.transport
        handle: socket.socket = stream.getHandle()
        return handle

    def dataReceived(self, data: bytes) -> None:
        self._owner.clock.arrived(len(data))
        self.has_read = True
        if self._broken or self._owner.closed:
            return
        try:
            for frame in self._framer.feed(data):
                self._stop_watching()
                if frame == PING:
                    self.write(PONG)
                else:
                    self._owner.receive(frame, self._flow, None)
        except Malformed as error:
            self.abort()
            self._give_up(str(error))
        else:
            if self._stall is None and self._framer.pending[:4].strip(b"\r\n"):
                self._stall = self._owner.clock.later(STALL_SECONDS, self._stalled)

    def _stalled(self) -> None:
        self._owner.stalled(bytes(self._framer.pending[:_MAX_DATAGRAM]), self._flow)

    def _stop_watching(self) -> None:
        cancel(self._stall)
        self._stall = None

    def _unlist(self) -> None:
        self._stop_watching()
        if self._owner.connections.get(self._flow) is self:
            del self._owner.connections[self._flow]

    def abort(self) -> None:
        self._broken = True
        self._unlist()
        self.transport.abortConnection()

    def _give_up(self, problem: str) -> None:
        self._broken = True
        self._owner.receive(bytes(self._framer.pending[:_MAX_DATAGRAM]), self._flow, problem)

    def connectionLost(self, reason: Any = None) -> None:
        self.lost_because = reason.value
        self._unlist()
        if self._framer.pending.strip() and not (self._broken or self._owner.closed):
            self._give_up("the connection was closed in the middle of the message")
        self._lost.callback(None)

    def close(self) -> Deferred[None]:
        # A peer that reads nothing must not hold up the end of a case.
        abort = self._owner.clock.reactor.callLater(1.0, self.transport.abortConnection)
        self._lost.addCallback(lambda _: abort.cancel() if abort.active() else None)
        self._stop_watching()
        if self._flow.local_port in self._owner.fixed_ports:
            # A reset follows the FIN. Else the kernel would hold on to this pair of ports, in
            # FIN-WAIT or TIME-WAIT, and refuse it to the next case.
            self._socket().setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, _NO_LINGER)
        self.transport.unregisterProducer()
        self.transport.loseConnection()
        return self._lost


class _Acceptor(ClientFactory):
    noisy = False

    def __init__(self, owner: Transport, secure: Secure | None = None) -> None:
        self._owner, self._secure = owner, secure

    def buildProtocol(self, addr: Any) -> Any:
        if self._secure:
            return self._secure(_Connection(self._owner, "TLS"))
        return _Connection(self._owner, "TCP")


class _SharingClient(tcp.Client):
    """Its source port may have other connections, open or in TIME-WAIT."""

    def createInternetSocket(self) -> socket.socket:
        made: socket.socket = super().createInternetSocket()
        made.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        return made


class _SharingConnector(tcp.Connector):
    def _makeTransport(self) -> tcp.Client:
        return _SharingClient(self.host, self.port, self.bindAddress, self, self.reactor)


class _Dialler(_Acceptor):
    def __init__(self, owner: Transport, flow: Flow) -> None:
        super().__init__(owner)
        self.flow = flow
        self.waiting: list[tuple[bytes, Failed]] = []
        # The handshake counts as one octet under way.
        owner.clock.sent(1)
        source = owner.source_port(flow)
        self.connector = (_SharingConnector if source else tcp.Connector)(
            flow.host, flow.port, self, CONNECT_SECONDS, (owner.host, source), owner.clock.reactor
        )
        self.connector.connect()

    def buildProtocol(self, addr: Any) -> Any:
        return _Connection(self._owner, "TCP", self)

    def clientConnectionFailed(self, connector: Any, reason: Any) -> None:
        self.fail(reason.getErrorMessage())

    def fail(self, cause: str) -> None:
        self._owner.clock.arrived(1)
        self._owner.dialled(self.flow)
        for _, failed in () if self._owner.closed else self.waiting:
            failed(f"cannot connect to {self.flow}: {cause}")
