"""The SS's DNS port, UDP and TCP. It answers by itself, and never asks another server."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from twisted.internet.defer import Deferred, DeferredList
from twisted.internet.protocol import DatagramProtocol, Factory
from twisted.protocols.basic import Int16StringReceiver

from ats.codecs.sip.flow import Flow
from ats.runtime.clock import Clock
from ats.runtime.executor import Emit

from ..sip.transport import listen_on_both
from .replies import MAX_QUERY, Reply, reply_to
from .zones import Zones

MAX_CONNECTIONS = 16
# A phone asks its resolver for much else, which must not crowd a case's own events out.
MAX_RECORDED = 200
MAX_NOTICES = 8


class DnsPort(Factory):
    noisy = False

    def __init__(self, clock: Clock, emit: Emit, values: Mapping[str, Any]) -> None:
        self._emit, self._zones = emit, Zones(values)
        self.host: str = values["px_SS_Address"]
        self.port: int = values["px_SS_DnsPort"]
        # The oldest first.
        self.connections: list[_Connection] = []
        self._queries = 0
        self._noticed: set[str] = set()
        self._listeners = listen_on_both(
            clock, self.host, self.port, self, lambda _: _Datagrams(self)
        )

    def shut(self) -> Deferred[Any]:
        pending = [listener.stopListening() for listener in self._listeners]
        for connection in self.connections:
            pending.append(connection.lost)
            connection.transport.abortConnection()
        return DeferredList([deferred for deferred in pending if deferred is not None])

    def buildProtocol(self, addr: Any) -> Any:
        if len(self.connections) == MAX_CONNECTIONS:
            self.connections.pop(0).transport.abortConnection()
        self.connections.append(_Connection(self))
        return self.connections[-1]

    def answer(self, query: bytes, flow: Flow) -> bytes | None:
        reply = reply_to(query, self._zones, flow.is_stream)
        if reply is None:
            return None
        self._queries += 1
        if self._queries <= MAX_RECORDED:
            asked = {"type": reply.kind, "name": reply.name}
            self._record("in", "DNS query", query, flow, asked)
            summary = f"DNS {reply.outcome} {reply.kind} {reply.name}".rstrip()
            self._record("out", summary, reply.octets, flow, {**asked, "records": reply.records})
        self._notice(reply)
        return reply.octets

    def _record(self, direction: str, summary: str, data: bytes, flow: Flow, shown: Any) -> None:
        is_last = direction == "out" and self._queries == MAX_RECORDED
        self._emit(
            "message",
            protocol="DNS",
            direction=direction,
            summary=summary,
            transport=flow.transport,
            local=[self.host, self.port],
            remote=[flow.host, flow.port],
            remark="later queries are answered, but not recorded" if is_last else None,
            octets=(len(data).to_bytes(2) * flow.is_stream + data).hex(),
            decoded=shown,
        )

    def _notice(self, reply: Reply) -> None:
        """Once for a host. A client that finds no SRV or NAPTR record goes on to the address."""
        name = reply.name.lower()
        is_unknown = reply.kind in ("A", "AAAA") and reply.outcome in ("REFUSED", "NXDOMAIN")
        if is_unknown and name not in self._noticed and len(self._noticed) < MAX_NOTICES:
            self._noticed.add(name)
            text = f"DNS was asked for {name}, which is not this test system; see px_SS_HostNames"
            self._emit("notice", text=text)


class _Datagrams(DatagramProtocol):
    noisy = False
    transport: Any

    def __init__(self, owner: DnsPort) -> None:
        self._owner = owner

    def datagramReceived(self, datagram: bytes, addr: Any) -> None:
        if reply := self._owner.answer(datagram, Flow("UDP", addr[0], addr[1], self._owner.port)):
            with suppress(OSError):
                self.transport.write(reply, addr)


class _Connection(Int16StringReceiver):
    transport: Any

    def __init__(self, owner: DnsPort) -> None:
        self._owner = owner
        self.MAX_LENGTH = MAX_QUERY
        self.lost: Deferred[None] = Deferred()

    def connectionMade(self) -> None:
        # While the peer leaves our output unread we read nothing, so that it cannot pile up.
        self.transport.registerProducer(self.transport, True)

    def stringReceived(self, string: bytes) -> None:
        peer = self.transport.getPeer()
        if reply := self._owner.answer(string, Flow("TCP", peer.host, peer.port, self._owner.port)):
            self.sendString(reply)

    def lengthLimitExceeded(self, length: int) -> None:
        self.transport.abortConnection()

    def connectionLost(self, reason: Any = None) -> None:
        with suppress(ValueError):
            self._owner.connections.remove(self)
        self.lost.callback(None)
