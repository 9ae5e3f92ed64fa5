"""SS-NW's way to the device: who counts as the device, and where requests for it go."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from ipaddress import ip_address
from typing import Any

from ats.codecs.interface import Malformed
from ats.codecs.sip import grammar, uri
from ats.codecs.sip.agreement import Agreement
from ats.codecs.sip.flow import Flow, host_port, same_host
from ats.ports.sip.dialog import response_to
from ats.ports.sip.port import PACKET, SipPort, packet
from ats.runtime.components import members
from ats.runtime.values import OMIT, Record

_CALL_METHODS = ("INVITE", "ACK", "INFO", "BYE", "CANCEL", "UPDATE")


def same_identity(left: str, right: str) -> bool:
    """As addresses of record, which have no parameters (RFC 3261 10.3)."""
    return uri.equivalent(_without_parameters(left), _without_parameters(right))


def _without_parameters(text: str) -> str:
    user, at, rest = text.rpartition("@")
    return user + at + rest.partition(";")[0]


def sip_uri(text: str) -> uri.SipUri | None:
    try:
        return uri.parse(text)
    except Malformed:
        return None


@dataclass
class Binding:
    """A registered contact."""

    contact: str
    flow: Flow
    call_id: str
    agreement: Agreement | None = None
    # The ports of earlier agreements, which a re-registration leaves usable for a while.
    older_ports: set[int] = field(default_factory=set)


class Link:
    def __init__(self, port: SipPort, identities: Iterable[str]) -> None:
        self._port, self._identities = port, tuple(identities)
        self.normal: Binding | None = None
        self.emergency: Binding | None = None
        self._flows: dict[Flow, None] = {}

    def bind(self, binding: Binding, is_emergency: bool) -> None:
        old = self.emergency if is_emergency else self.normal
        if old and old.agreement:
            binding.older_ports = {*old.older_ports, old.agreement.own.port_s}
        setattr(self, "emergency" if is_emergency else "normal", binding)
        self._flows[binding.flow] = None

    def _binding_for(self, method: Any) -> Binding | None:
        return (method in _CALL_METHODS and self.emergency) or self.normal or self.emergency

    def is_device(self, message: Record, flow: Flow) -> bool:
        binding = self._binding_for(message.method)
        if binding is None or flow.host != binding.flow.host:
            return False
        # Any program can send from a loopback address, so there the message must tell.
        unknown = flow not in self._flows and ip_address(flow.host).is_loopback
        if unknown and not self._names_device(message, flow, binding):
            return False
        self._flows[flow] = None
        return True

    def is_unprotected(self, request: Record, flow: Flow) -> bool:
        """Whether a request has bypassed the ports that its registration agreed on."""
        binding = self._binding_for(request.method)
        if binding is None or binding.agreement is None or request.method in (OMIT, "REGISTER"):
            return False
        own = binding.agreement.own
        return flow.local_port not in (own.port_s, own.port_c, *binding.older_ports)

    def _names_device(self, message: Record, flow: Flow, binding: Binding) -> bool:
        headers = message.headers
        named = [] if headers.fromAddress is OMIT else [headers.fromAddress]
        named += () if headers.pPreferredIdentity is OMIT else headers.pPreferredIdentity
        ports = {flow.port} | (set() if headers.via is OMIT else {headers.via[0].portNumber})
        return self._port_of(binding.contact, binding) in ports or any(
            same_identity(name.uri, own) for name in named for own in self._identities
        )

    def _port_of(self, contact: str, binding: Binding) -> int | None:
        """A contact's port, if its host is the one that the device's packets come from."""
        target, host = sip_uri(contact), binding.flow.host
        if target is None or not same_host(target.host, host):
            return None
        port = target.port or 5060
        return None if (host, port) == (self._port.host, self._port.port) else port

    def request(self, message: Record) -> None:
        """Through the agreed ports; else on the device's connection; else to its contact's port."""
        binding = self._binding_for(message.method)
        assert binding is not None
        flow = binding.flow
        over_tcp = flow.transport == "TCP" or "transport=tcp" in message.requestUri.lower()
        if binding.agreement:
            flow = binding.agreement.outward("TCP" if over_tcp else "UDP")
        else:
            port = self._port_of(message.requestUri, binding) or self._port_of(
                binding.contact, binding
            )
            flow = flow._replace(port=port or flow.port)
            if over_tcp:
                known = (f for f in reversed(self._flows) if self._port.is_connected(f))
                flow = next(known, flow._replace(transport="TCP"))
        self.send(message, flow)

    def send(self, message: Record, flow: Flow) -> None:
        members().SIP.send(PACKET, packet(message, flow))

    def answer(self, request: Record, flow: Flow, status: int, **fields: Any) -> Record:
        response = response_to(request, status, **fields)
        if request.method not in (OMIT, "ACK"):
            self.send(response, flow)
        return response

    def own_uri(self, flow: Flow) -> str:
        """The P-CSCF, as a device reaches it that sent on `flow`."""
        return f"sip:{host_port(self._port.host, flow.local_port)}" + ";transport=tcp" * (
            flow.transport == "TCP"
        )

    def own_contact(self, flow: Flow) -> Record:
        return grammar.address(self.own_uri(flow))
