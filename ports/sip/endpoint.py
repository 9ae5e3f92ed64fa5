"""A SIP endpoint: messages in and out through transactions. The SS and the reference UE use it."""

import secrets
from collections.abc import Callable
from functools import partial
from ipaddress import ip_address
from typing import Any, Protocol

from twisted.internet.defer import Deferred

from ats.codecs.interface import Context, Defect
from ats.codecs.sip import grammar, uri
from ats.codecs.sip import message as sip
from ats.codecs.sip.agreement import Agreement, End, offers
from ats.codecs.sip.dialog import token
from ats.codecs.sip.flow import Flow, same_host, uri_host
from ats.codecs.sip.message import branch_of
from ats.runtime.clock import Clock
from ats.runtime.values import OMIT, Record, SetOf, replace

from .shares import Shares
from .transactions import TIMEOUT, ClientTransaction, ServerTransaction
from .transport import Transport

MAX_TRANSACTIONS = 4096
# RFC 3261 18.1.1: larger requests go over TCP where the path's MTU is not known.
_LARGEST_UDP_REQUEST = 1300


class User(Protocol):
    def received(self, message: Record, flow: Flow) -> None:
        """A new request, a new response to a request of ours, or something unreadable."""

    def undelivered(self, request: Record, cause: str) -> None:
        """A request could not be sent, or had no final response in time."""


# Sees all traffic: (direction, octets, decoded message, flow, remark).
Tap = Callable[[str, bytes, Record, Flow, str | None], None]


class Endpoint:
    def __init__(
        self, clock: Clock, host: str, context: Context, user: User, tap: Tap | None = None
    ) -> None:
        self.clock, self.context = clock, context
        self.transport = Transport(clock, host, self._arrived)
        self.transport.stalled = self._stalled
        # The loopback MTU is known to be larger than any message of ours.
        self.largest_udp_request = 60_000 if ip_address(host).is_loopback else _LARGEST_UDP_REQUEST
        self._agreements: list[Agreement] = []
        self._user, self._tap = user, tap or (lambda *_: None)
        self._servers: dict[tuple[Any, ...], ServerTransaction] = {}
        self._shares: Shares[tuple[Any, ...]] = Shares()
        self._invites: dict[tuple[Any, ...], ServerTransaction] = {}
        self._clients: dict[tuple[str, str], ClientTransaction] = {}

    def close(self) -> Deferred[Any]:
        for transaction in (*self._servers.values(), *self._clients.values()):
            transaction.end()
        return self.transport.close()

    def open_end(self, first_port: int = 0, port_s: int = 0) -> End:
        """Listens on new protected ports: a pair, or a client port to go with `port_s`."""
        if not port_s:
            port_s, first_port = self.transport.listen(first_port), first_port and first_port + 1
        spi = 256 + 2 * secrets.randbelow(2**30)
        return End(spi, spi + 1, self.transport.listen(first_port, as_client=True), port_s)

    def agree(self, agreement: Agreement) -> None:
        self._agreements.insert(0, agreement)

    def server_port(self, flow: Flow) -> int:
        """Where the far end of `flow` reaches us with a request."""
        servers = (a.own.port_s for a in self._agreements if a.own.port_c == flow.local_port)
        return next(servers, flow.local_port)

    def encode(self, message: Record) -> bytes:
        return sip.encode(message, self.context)

    def write(self, message: Record, data: bytes, flow: Flow, remark: str | None = None) -> None:
        def failed(cause: str) -> None:
            self._send_failed(message, flow, cause)

        self._tap("out", data, message, flow, remark)
        self.transport.send(data, flow, failed)

    # Sending requests

    def request(self, message: Record, flow: Flow, upgrade: bool = True) -> Record:
        """Adds the Via and sends. Returns the request as it was sent."""
        via = Record(
            transport=flow.transport,
            host=uri_host(self.transport.host),
            portNumber=self.server_port(flow),
            branch=sip.COOKIE + token(),
            params=grammar.params(rport=None),
        )
        message = sip.with_headers(message, via=(via,))
        data = self.encode(message)
        if upgrade and flow.transport == "UDP" and len(data) > self.largest_udp_request:
            message, flow = _over(message, flow, "TCP")
            self._start(message, self.encode(message), flow, fallback=True)
        else:
            self._start(message, data, flow)
        return message

    def _start(self, message: Record, data: bytes, flow: Flow, fallback: bool = False) -> None:
        resend = partial(self.write, message, data, flow, "retransmission")
        if message.method == "ACK":
            for transaction in self._clients.values():
                if transaction.is_invite and _call(transaction.request) == _call(message):
                    transaction.resend_ack = resend
        else:
            key = branch_of(message), message.method
            client = ClientTransaction(
                self.clock, message, flow, lambda: self._clients.pop(key, None)
            )
            client.may_fall_back = fallback
            self._clients[key] = client
            silence = f"no final response from {flow} within {TIMEOUT:g} s"
            client.start(resend, lambda: self._user.undelivered(message, silence))
        self.write(message, data, flow)

    def _send_failed(self, message: Record, flow: Flow, cause: str) -> None:
        client = self._clients.get((branch_of(message), message.method))
        if client is None:
            return
        client.end()
        if client.may_fall_back:
            message, flow = _over(message, flow, "UDP")
            self._start(message, self.encode(message), flow)
        else:
            self._user.undelivered(message, cause)

    # Sending responses

    def respond(self, response: Record, flow: Flow) -> None:
        """`flow` is the one that the request came on. Without a Via there is nowhere to answer."""
        if response.headers.via is OMIT:
            return
        cseq = response.headers.cseq
        server = self._servers.get(
            _server_key(response, OMIT if cseq is OMIT else cseq.method, flow)
        )
        top, *rest = response.headers.via
        response = sip.with_headers(response, via=(_stamped(top, flow), *rest))
        data = self.encode(response)
        verified = offers(server.request.headers.securityVerify if server else OMIT).values()
        agreed = max(
            (a for a in self._agreements if a.own.port_s == flow.local_port),
            # A server port outlasts a re-authentication, so the request tells which it is.
            key=lambda a: (a.joins(flow), a.own in verified),
            default=None,
        )

        def send(remark: str | None = "retransmission") -> None:
            self.write(response, data, self._response_flow(top, flow, agreed), remark)

        if server:
            server.responded(response.statusCode, send)
        send(None)

    def _response_flow(self, via: Record, flow: Flow, agreed: Agreement | None) -> Flow:
        """18.2.2, RFC 3581 and TS 33.203 7.1, but only to hosts that packets came from."""
        if agreed and not flow.is_stream:
            return agreed.outward("UDP")
        symmetric = flow.transport == "UDP" and grammar.parameter(via, "rport") is not None
        if symmetric or flow in self.transport.connections:
            return flow
        return flow._replace(port=5060 if via.portNumber is OMIT else via.portNumber)

    # Receiving

    def _arrived(self, data: bytes, flow: Flow, problem: str | None) -> None:
        message = sip.decode(data, self.context).value
        if problem:
            message = sip.with_defects(message, Defect(len(data), problem))
        remark, react = None, None
        if message.headers.via is not OMIT:
            take = self._take_response if message.method is OMIT else self._take_request
            remark, react = take(message, flow)
        self._tap("in", data, message, flow, remark)
        if remark is None:
            self._user.received(message, flow)
        if react:
            react()

    def _stalled(self, data: bytes, flow: Flow) -> None:
        """Only for the record: if the rest never comes, a silence is explained."""
        remark = f"incomplete: the stream paused after {len(data)} octets"
        self._tap("in", data, sip.decode(data, self.context).value, flow, remark)

    def _take_request(self, request: Record, flow: Flow) -> tuple[str | None, Any]:
        if request.method == "ACK":
            return self._take_ack(request, flow), None
        key = _server_key(request, request.method, flow)
        if known := self._servers.get(key):
            known.flow = flow
            return "retransmission", known.resend
        if len(self._servers) >= MAX_TRANSACTIONS:
            # To drop the new request would turn another sender's flood into the device's silence.
            self._servers[self._shares.first_to_go()].end()
        self._open_server(key, request, flow)
        return None, None

    def _open_server(self, key: tuple[Any, ...], request: Record, flow: Flow) -> None:
        call = flow.host, *_call(request)

        def forget() -> None:
            del self._servers[key]
            self._shares.remove(flow.host, key)
            if self._invites.get(call) is server:
                del self._invites[call]

        server = self._servers[key] = ServerTransaction(self.clock, request, flow, forget)
        server.end_after(4 * TIMEOUT)
        self._shares.add(flow.host, key)
        if server.is_invite:
            self._invites[call] = server

    def _take_ack(self, ack: Record, flow: Flow) -> str | None:
        server = self._invites.get((flow.host, *_call(ack)))
        if server is None:
            return None
        server.stop_repeating()
        repeated, server.acknowledged = server.acknowledged, True
        return "retransmission" if repeated else None

    def _take_response(self, response: Record, flow: Flow) -> tuple[str | None, Any]:
        client = next(
            (c for key, c in self._clients.items() if key[0] == branch_of(response)), None
        )
        if client is None or client.flow.host != flow.host:
            return "ignored: its Via branch is that of no request of ours", None
        if not client.is_news(response.statusCode):
            return "retransmission", None
        failed_invite = client.is_invite and response.statusCode >= 300
        return None, partial(self._acknowledge, client, response) if failed_invite else None

    def _acknowledge(self, client: ClientTransaction, response: Record) -> None:
        """17.1.1.3: the ACK of a failure belongs to the INVITE's transaction."""
        sent = client.request.headers
        kept = {
            name: sent[name] for name in ("via", "maxForwards", "route", "fromAddress", "callId")
        }
        ack = sip.message(method="ACK", requestUri=client.request.requestUri)
        cseq = replace(sent.cseq, method="ACK")
        ack = sip.with_headers(ack, **kept, toAddress=response.headers.toAddress, cseq=cseq)
        self._start(ack, self.encode(ack), client.flow)


def _call(message: Record) -> tuple[Any, Any]:
    cseq = message.headers.cseq
    return message.headers.callId, OMIT if cseq is OMIT else cseq.number


def _server_key(message: Record, method: Any, flow: Flow) -> tuple[Any, ...]:
    """17.2.3. Call-ID and CSeq are added, so that a reused branch cannot hide a new request."""
    via = message.headers.via[0]
    sent_by = uri.normal_host(via.host), via.portNumber
    return (branch_of(message), sent_by, flow.host, method), *_call(message)


def _over(message: Record, flow: Flow, transport: str) -> tuple[Record, Flow]:
    via = replace(message.headers.via[0], transport=transport)
    return sip.with_headers(message, via=(via,)), flow._replace(transport=transport)


def _stamped(via: Record, flow: Flow) -> Record:
    """18.2.1 and RFC 3581 4: the top Via tells the sender where its request came from."""
    wants_port = grammar.parameter(via, "rport") is not None
    seen: dict[str, Any] = {"rport": flow.port} if wants_port else {}
    if wants_port or not same_host(via.host, flow.host):
        seen["received"] = flow.host
    if not seen:
        return via
    kept = tuple(item for item in via.params if item.name not in seen)
    return replace(via, params=SetOf(kept + grammar.params(**seen)))
