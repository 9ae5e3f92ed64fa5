"""SS-NW's way to the device: who counts as the device, and where requests for it go."""

from collections.abc import Iterable
from ipaddress import ip_address
from typing import Any

from ats.codecs.interface import Malformed
from ats.codecs.sip import grammar, uri
from ats.ports.sip.dialog import response_to
from ats.ports.sip.port import PACKET, SipPort, packet
from ats.ports.sip.transport import Flow, host_port, same_host
from ats.runtime.components import current, members
from ats.runtime.values import OMIT, Record


def notice(text: str) -> None:
    """Records something that SS-NW did by itself. A step that times out quotes these."""
    current().executor.emit("notice", text=text)


def same_identity(left: str, right: str) -> bool:
    """As addresses of record, which have no parameters (RFC 3261 10.3)."""
    return uri.equivalent(_without_parameters(left), _without_parameters(right))


def _without_parameters(text: str) -> str:
    user, at, rest = text.rpartition("@")
    return user + at + rest.partition(";")[0]


class Link:
    def __init__(self, port: SipPort, identities: Iterable[str]) -> None:
        self._port, self._identities = port, tuple(identities)
        self.own_uri = f"sip:{host_port(port.host, port.port)}"
        # The registered contact, and the flow that registered it.
        self.contact: str | None = None
        self.flow: Flow | None = None
        self._flows: dict[Flow, None] = {}

    def bind(self, contact: str, flow: Flow) -> None:
        self.contact, self.flow = contact, flow
        self._flows[flow] = None

    def is_device(self, message: Record, flow: Flow) -> bool:
        if self.flow is None or flow.host != self.flow.host:
            return False
        # Any program can send from a loopback address, so there the message must tell.
        unknown = ip_address(flow.host).is_loopback and flow not in self._flows
        if unknown and not self._names_device(message, flow):
            return False
        self._flows[flow] = None
        return True

    def _names_device(self, message: Record, flow: Flow) -> bool:
        headers = message.headers
        named = [] if headers.fromAddress is OMIT else [headers.fromAddress]
        named += () if headers.pPreferredIdentity is OMIT else headers.pPreferredIdentity
        ports = {flow.port} | (set() if headers.via is OMIT else {headers.via[0].portNumber})
        return self._contact_port() in ports or any(
            same_identity(name.uri, own) for name in named for own in self._identities
        )

    def _contact_port(self) -> int | None:
        """The contact's port, if its host is the one that the device's packets come from."""
        try:
            target = uri.parse(self.contact or "")
        except Malformed:
            return None
        if target is None or self.flow is None or not same_host(target.host, self.flow.host):
            return None
        port = target.port or 5060
        return None if (self.flow.host, port) == (self._port.host, self._port.port) else port

    def request(self, message: Record) -> Flow:
        """Sends on the device's own connection if it has one, else to its contact's port."""
        assert self.flow is not None
        flow = self.flow._replace(port=self._contact_port() or self.flow.port)
        over_tcp = "transport=tcp" in (self.contact or "").lower()
        if over_tcp or flow.transport == "TCP":
            candidates = (self.flow, *reversed(self._flows))
            open_ = (known for known in candidates if self._port.is_connected(known))
            flow = next(open_, flow._replace(transport="TCP"))
        self.send(message, flow)
        return flow

    def send(self, message: Record, flow: Flow) -> None:
        members().SIP.send(PACKET, packet(message, flow))

    def answer(self, request: Record, flow: Flow, status: int, **fields: Any) -> Record:
        response = response_to(request, status, **fields)
        if request.method not in (OMIT, "ACK"):
            self.send(response, flow)
        return response

    def own_contact(self, flow: Flow) -> Record:
        return grammar.address(self.own_uri + ";transport=tcp" * (flow.transport == "TCP"))
