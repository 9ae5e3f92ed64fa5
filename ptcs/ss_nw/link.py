"""SS-NW as the P-CSCF: who counts as the device, and the way of each message to it."""

from collections.abc import Iterable
from copy import copy
from ipaddress import ip_address
from typing import Any

from ats.codecs.sip import grammar, uri
from ats.codecs.sip.dialog import response_to, token, with_to_tag
from ats.codecs.sip.flow import Flow, host_port, same_host
from ats.codecs.sip.headers import listed
from ats.codecs.sip.message import with_headers
from ats.ports.sip.port import PACKET, SipPort, packet
from ats.rules.dialogs import Established
from ats.rules.history import History, Seen
from ats.rules.registrations import Key, Registration
from ats.runtime import OMIT, Record, SetOf, members, replace

from ..notices import notice
from .agenda import now


class Link:
    def __init__(self, port: SipPort, history: History, identities: Iterable[str]) -> None:
        self._port, self.history, self._identities = port, history, tuple(identities)
        self.clock = port.endpoint.clock
        # Those that the device has sent on, the last used last.
        self._flows: dict[Flow, Key | None] = {}
        # The registration of the last claimed transaction.
        self.in_use: Key | None = None

    def has_keys(self, service: str) -> bool:
        return service in self._port.endpoint.context.keys

    def is_device(self, message: Record, flow: Flow) -> bool:
        own = [r for r in self.history.registrations.all.values() if r.flow.host == flow.host]
        if not own or flow in self._flows or not ip_address(flow.host).is_loopback:
            return bool(own)
        # Any program can send from a loopback address, so there the message must tell.
        given = message.headers
        named = [] if given.fromAddress is OMIT else [given.fromAddress]
        named += listed(given.pPreferredIdentity)
        ports = {flow.port, *(via.portNumber for via in listed(given.via)[:1])}
        return any(self._port_of(r.contact.uri, flow) in ports for r in own) or any(
            uri.same_identity(name.uri, known) for name in named for known in self._identities
        )

    def heard(self, seen: Seen) -> None:
        self._flows.pop(seen.flow, None)
        self._flows[seen.flow] = seen.key

    def own_uri(self, flow: Flow) -> str:
        """The P-CSCF, as a device reaches it that sent on `flow`."""
        place = host_port(self._port.host, self._port.endpoint.server_port(flow))
        return f"sip:{place}" + f";transport={flow.transport.lower()}" * flow.is_stream

    def own_route(self, flow: Flow) -> tuple[Record, ...]:
        return (grammar.address(self.own_uri(flow) + ";lr"),)

    def own_contact(self, user: str, flow: Flow) -> SetOf:
        """That of a server behind the P-CSCF. Its address needs no DNS."""
        return SetOf([grammar.address(self.own_uri(flow).replace("sip:", f"sip:{user}@", 1))])

    # Responses

    def answer(self, seen: Seen, status: int, content: Record | None = None, **fields: Any) -> None:
        self.respond(seen, response_to(seen.message, status, content, **fields))

    def respond(self, seen: Seen, response: Record) -> None:
        request = seen.message
        if request.method in (OMIT, "ACK") or seen.status >= 200:
            return
        if 100 < response.statusCode < 300 and request.method in ("INVITE", "SUBSCRIBE"):
            response = self._opening(seen, response) if seen.is_initial else response
        members().SIP.send(PACKET, packet(with_to_tag(response), seen.flow))

    def _opening(self, seen: Seen, response: Record) -> Record:
        """RFC 3261 12.1.1: the proxies on the device's side follow the network's own."""
        theirs, ours = (
            listed(seen.message.headers.recordRoute),
            listed(response.headers.recordRoute),
        )
        ours = ours[: -len(theirs)] if theirs and ours[-len(theirs) :] == theirs else ours
        return with_headers(response, recordRoute=(ours or self.own_route(seen.flow)) + theirs)

    # Requests

    def request_in(
        self, dialog: Established, method: str, content: Record | None = None, **fields: Any
    ) -> Record | None:
        return self.request(copy(dialog).request(method, content, **{"route": OMIT, **fields}))

    def request(self, request: Record) -> Record | None:
        """Fills in what only the network knows, and sends. None if there is nowhere to send to."""
        dialog = self.history.dialogs.of(request, False)
        registration = self._behind(dialog) if dialog else self._callee(request)
        if registration is None:
            notice(f"the {request.method} of the SS was not sent: the device is not registered")
            return None
        if dialog:
            request, route = _continued(request, dialog), listed(dialog.route)
        else:
            request, route = (
                _begun(request, registration),
                listed(registration.request.headers.path),
            )
        if any(uri.equivalent(request.requestUri, gruu) for gruu in registration.gruus):
            # RFC 5627 6.1
            request = replace(request, requestUri=registration.contact.uri)
        hop = route[0].uri if route else request.requestUri
        if route and request.headers.route is OMIT:
            request = _routed(request, route)
        flow = self._flow_to(hop, bool(route), registration, dialog)
        members().SIP.send(PACKET, packet(request, flow))
        return request

    def _behind(self, dialog: Established) -> Registration | None:
        known, key = self.history.registrations, dialog.registration
        if key is None:
            return None
        # A contact with another instance is another client, which knows nothing of the dialog.
        own, live = known.all[key], known.live(now(), key.is_emergency)
        moved = [found for found in live if _instance(found) == _instance(own)]
        return own if own in moved or not moved else moved[-1]

    def _callee(self, request: Record) -> Registration | None:
        """The contact that the request names, that has the service, or the case has dealt with."""
        known = self.history.registrations
        wanted = {icsi for item in listed(request.headers.acceptContact) for icsi in item.icsiRefs}

        def fit(found: Registration) -> tuple[bool, ...]:
            icsis = (grammar.parameter(found.contact, "+g.3gpp.icsi-ref") or "").lower()
            return (
                request.requestUri == found.contact.uri,
                not found.key.is_emergency,
                bool(wanted.intersection(icsis.replace("%3a", ":").split(","))),
                found.key == self.in_use,
            )

        return max(reversed(known.live(now()) + known.live(now(), True)), key=fit, default=None)

    def _flow_to(
        self, hop: str, is_proxy: bool, registration: Registration, dialog: Established | None
    ) -> Flow:
        """Through the agreed ports; else on the device's connection; else to the hop's port."""
        flow, parsed = registration.flow, uri.sip_uri(hop)
        named = parsed.parameters.get("transport", "").upper() if parsed else ""
        transport = "TCP" if named == "TCP" and not flow.is_stream else flow.transport
        if registration.agreements:
            return registration.agreements[0].outward(transport)
        streams = [dialog.flow] if dialog else []
        if transport != "UDP":
            own = (f for f, key in reversed(self._flows.items()) if key == registration.key)
            streams += [flow, *own]
        if connected := next(filter(self._port.is_connected, streams), None):
            return connected
        if dialog and not dialog.flow.is_stream:
            flow = dialog.flow
            transport = "TCP" if named == "TCP" else "UDP"
        port = self._port_of(hop, flow)
        if port is None and not is_proxy:
            port = self._port_of(registration.contact.uri, flow)
        return flow._replace(transport=transport, port=port or flow.port)

    def _port_of(self, target: str, flow: Flow) -> int | None:
        """A URI's port, if its host is the one that the device's packets come from."""
        parsed = uri.sip_uri(target)
        if parsed is None or not same_host(parsed.host, flow.host):
            return None
        port = parsed.port or 5060
        return None if (flow.host, port) == (self._port.host, self._port.port) else port


def _instance(registration: Registration) -> str | None:
    return grammar.parameter(registration.contact, "+sip.instance")


def _begun(request: Record, registration: Registration) -> Record:
    given = request.headers
    if given.callId is OMIT:
        request = with_headers(
            replace(request, requestUri=OMIT),
            callId=token(),
            fromAddress=replace(given.fromAddress, tag=token()),
            cseq=Record(number=1, method=request.method),
        )
    if request.requestUri is OMIT:
        request = replace(request, requestUri=registration.contact.uri)
    return request


def _continued(request: Record, dialog: Established) -> Record:
    """A case and a service may both send in one dialog, and the device may move its target."""
    given = request.headers
    if request.method not in ("ACK", "CANCEL") and given.cseq.number <= dialog.sequence:
        request = with_headers(request, cseq=replace(given.cseq, number=dialog.sequence + 1))
    if request.requestUri in dialog.targets:
        request = replace(request, requestUri=dialog.target)
    if request.method == "NOTIFY" and given.recordRoute is OMIT:
        # RFC 6665 4.4.1: a NOTIFY can make the subscriber's dialog.
        request = with_headers(request, recordRoute=dialog.own_route or OMIT)
    if request.method == "NOTIFY" and given.pAssertedIdentity is OMIT:
        notifier = grammar.address(dialog.opener.requestUri)
        service = dialog.opener.headers.pPreferredService
        request = with_headers(
            request, pAssertedIdentity=SetOf([notifier]), pAssertedService=service
        )
    return request


def _routed(request: Record, route: tuple[Record, ...]) -> Record:
    """RFC 3261 12.2.1.1"""
    first = uri.sip_uri(route[0].uri)
    if first is None or "lr" in first.parameters:
        return with_headers(request, route=route)
    rest = (*route[1:], grammar.address(request.requestUri))
    return with_headers(replace(request, requestUri=route[0].uri.partition("?")[0]), route=rest)
