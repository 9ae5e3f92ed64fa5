"""The SS's SIP port: an endpoint behind the TTCN-3 port type `SipPort_Type`."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

from ats.codecs.interface import Context
from ats.codecs.json_form import to_json
from ats.codecs.sip import grammar
from ats.codecs.sip import message as sip
from ats.codecs.sip.dialog import response_to
from ats.codecs.sip.flow import Flow
from ats.codecs.sip.headers import listed
from ats.runtime.clock import Clock
from ats.runtime.executor import Emit
from ats.runtime.values import OMIT, Record, replace

from .endpoint import Endpoint

if TYPE_CHECKING:
    from .protection import Protection

PORT_TYPE = "Bench_Types.SipPort_Type"
PACKET = "Bench_Types.SipPacket_Type"
UNDELIVERED = "Bench_Types.Undelivered_Type"


def packet(message: Record, flow: Flow) -> Record:
    return Record(
        sip=message,
        flow=Record(
            transport=flow.transport,
            host=flow.host,
            portNumber=flow.port,
            localPort=flow.local_port,
        ),
    )


def flow_of(value: Record) -> Flow:
    flow = value.flow
    return Flow(flow.transport, flow.host, flow.portNumber, flow.localPort)


def _shown(message: Record) -> Any:
    decoded = to_json(message)
    del decoded["body"]["octets"]
    return decoded


class SipPort:
    """It listens from its creation, so that a port in use shows before the case begins."""

    def __init__(self, clock: Clock, emit: Emit, host: str, port: int, context: Context) -> None:
        self._emit = emit
        self._deliver: Callable[[str, Any], None] = self._let_leave
        self.protection: Protection | None = None
        # For a request that brings the key to itself: the context in which to read it again.
        self.context_for: Callable[[Record, Context], Context | None] = lambda *_: None
        self._latest: Record | None = None
        # Lets the case take a message before the next is read, so that each falls into its step.
        self.catch_up: Callable[[], None] = lambda: None
        # Sees each message as it leaves, but not its retransmissions.
        self.on_sent: Callable[[Record], None] = lambda _: None
        self.endpoint = Endpoint(clock, host, context, self, self._record)
        self.host, self.port = host, self.endpoint.transport.listen(port)

    def _let_leave(self, type_name: str, value: Any) -> None:
        """Until SS-NW runs: a device that was left on is being switched off, and logs off."""
        if type_name == PACKET and value.sip.method not in (OMIT, "ACK"):
            given = value.sip.headers
            seconds = [grammar.parameter(contact, "expires") for contact in listed(given.contact)]
            if value.sip.method == "BYE" or given.expires == 0 or "0" in seconds:
                self.endpoint.respond(response_to(value.sip, 200), flow_of(value))

    def open(self, deliver: Callable[[str, Any], None]) -> None:
        self._deliver = deliver

    def send(self, type_name: str, value: Any) -> None:
        if value.sip.method is OMIT:
            self.endpoint.respond(value.sip, flow_of(value))
        else:
            # A contact that names its transport is reached on that one, whatever the size.
            upgrade = "transport=udp" not in value.sip.requestUri.lower()
            self.endpoint.request(value.sip, flow_of(value), upgrade=upgrade)
        if self.protection:
            self.protection.flush()

    def close(self) -> None:
        self._deliver = lambda *_: None

    async def shut(self) -> None:
        await self.endpoint.close()
        if self.protection:
            self.protection.close()

    def is_connected(self, flow: Flow) -> bool:
        connection = self.endpoint.transport.connections.get(flow)
        return connection is not None and connection.can_answer()

    def received(self, message: Record, flow: Flow) -> None:
        self._deliver(PACKET, packet(self._latest or message, flow))
        self.catch_up()

    def undelivered(self, request: Record, cause: str) -> None:
        self._deliver(UNDELIVERED, Record(request=request, cause=cause))

    def _as_read(self, data: bytes) -> Any:
        """What the peer will read, which is more than what was given to send."""
        return _shown(sip.decode(data, self.endpoint.context).value)

    def _read_again(self, data: bytes, message: Record) -> Record:
        context = message.method is not OMIT and self.context_for(message, self.endpoint.context)
        if not context:
            return message
        again: Record = sip.decode(data, context).value
        # Keys change only what is found within the body; the endpoint's own defects lie outside.
        within = range(data.rfind(message.body.octets), len(data))
        own = (d for d in message.defects if d.offset not in within and d not in again.defects)
        return replace(again, defects=(*again.defects, *own))

    def _record(
        self, direction: str, data: bytes, message: Record, flow: Flow, remark: str | None
    ) -> None:
        if direction == "in" and remark is None:
            message = self._latest = self._read_again(data, message)
        self._emit(
            "message",
            protocol="SIP",
            direction=direction,
            summary=sip.summary(message),
            transport=flow.transport,
            local=[self.host, flow.local_port],
            remote=[flow.host, flow.port],
            remark=remark,
            octets=data.hex(),
            decoded=partial(_shown, message) if direction == "in" else partial(self._as_read, data),
            identity=message.headers,
        )
        if direction == "out" and remark is None:
            self.on_sent(message)
