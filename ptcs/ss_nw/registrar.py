"""The registrar (RFC 3261 10.3) for the one user under test, with emergency registration."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from ats.codecs.sip import grammar
from ats.codecs.sip.agreement import Agreement
from ats.codecs.sip.flow import Flow
from ats.codecs.xml import document
from ats.ports.sip.dialog import response_to
from ats.ports.sip.port import SipPort
from ats.runtime.values import OMIT, Record, SetOf, replace

from ..notices import notice
from . import security
from .authentication import Authenticator, Challenge, Refused
from .link import Binding, Link, same_identity, sip_uri

_DEFAULT_EXPIRY = 3600
_MAX_CHALLENGES = 64


@dataclass
class _Attempt:
    challenge: Challenge
    agreement: Agreement | None = None
    server: tuple[Record, ...] = ()


def is_emergency(request: Record) -> bool:
    """TS 24.229 5.1.6.2: the contact's URI has the parameter `sos`."""
    contacts = () if request.headers.contact is OMIT else request.headers.contact
    return any("sos" in found.parameters for c in contacts if (found := sip_uri(c.uri)))


class Registrar:
    def __init__(
        self,
        parameters: Mapping[str, Any],
        link: Link,
        port: SipPort,
        authorise: Callable[[Record], object],
    ) -> None:
        """`authorise` sees each REGISTER that is accepted, which may hold an access token."""
        self._authorise = authorise
        self._link = link
        # By whether it is for an emergency, which has a PDN connection of its own.
        self._addresses = [parameters["px_UE_Address"], parameters["px_UE_EmergencyAddress"]]
        self.identity: str = parameters["px_IMS_PublicUserIdentity1"]
        # Without an ISIM a device registers the identity that it derives from its IMSI.
        self._temporary = "sip:" + parameters["px_IMS_Private_UserId"]
        mode = parameters["px_IMS_Security"]
        self._authenticator = None if mode == "giba" else Authenticator(parameters)
        self._negotiator = (
            security.Negotiator(parameters, port) if mode in ("sec-agree", "ipsec") else None
        )
        self._attempts: dict[str, _Attempt] = {}
        self.is_registered = False

    def register(self, request: Record, flow: Flow) -> tuple[Record, str | None]:
        """Gives the response, and the cause if that is a refusal."""
        try:
            self._check_sender(request, flow)
            if self._authenticator is None:
                return self._accept(request, flow, None), None
            attempt = self._attempts.get(self._authenticator.credentials(request).get("nonce", ""))
            if attempt is None or not self._authenticator.is_answered(attempt.challenge, request):
                return self._challenge(self._authenticator, request, flow), None
            if attempt.agreement:
                security.verify(attempt.agreement, attempt.server, request, flow)
            return self._accept(request, flow, attempt.agreement), None
        except Refused as refused:
            notice(f"a REGISTER from {flow} was refused with {refused.status}: {refused}")
            return response_to(request, refused.status), str(refused)

    def may_be_device(self, request: Record, flow: Flow) -> bool:
        try:
            self._check_sender(request, flow)
        except Refused:
            return False
        return True

    def _check_sender(self, request: Record, flow: Flow) -> None:
        named = request.headers.toAddress.uri
        if not any(same_identity(named, own) for own in (self.identity, self._temporary)):
            raise Refused(
                403, f"it is for {named[:100]}, but px_IMS_PublicUserIdentity1 is {self.identity}"
            )
        if (known := self._addresses[is_emergency(request)]) not in ("", flow.host):
            raise Refused(403, f"the device's address is {known}")

    def _challenge(self, authenticator: Authenticator, request: Record, flow: Flow) -> Record:
        if len(self._attempts) >= _MAX_CHALLENGES:
            raise Refused(403, f"it has had {_MAX_CHALLENGES} challenges")
        challenge, header = authenticator.challenge()
        attempt = _Attempt(challenge)
        if self._negotiator:
            attempt.agreement, attempt.server = self._negotiator.offer(request, flow, challenge)
        self._attempts[challenge.nonce] = attempt
        return response_to(
            request, 401, wwwAuthenticate=header, securityServer=attempt.server or OMIT
        )

    def _accept(self, request: Record, flow: Flow, agreement: Agreement | None) -> Record:
        link, emergency = self._link, is_emergency(request)
        offered = () if request.headers.contact is OMIT else request.headers.contact
        kept = [_granted(c, seconds) for c in offered if (seconds := _expiry(request, c))]
        if kept:
            link.bind(Binding(kept[0].uri, flow, request.headers.callId, agreement), emergency)
            self._addresses[emergency] = flow.host
            self._authorise(request)
            self.is_registered |= not emergency
        elif link.normal and any(contact.uri in ("*", link.normal.contact) for contact in offered):
            self.is_registered = False
            notice("the device de-registered")
        elif self.is_registered and link.normal and not emergency:
            kept = [_granted(grammar.address(link.normal.contact), _DEFAULT_EXPIRY)]
        route = (grammar.address(link.own_uri(flow) + ";lr"),)
        return response_to(
            request,
            200,
            contact=SetOf(kept) or OMIT,
            path=route,
            serviceRoute=OMIT if emergency else (grammar.address("sip:scscf.3gpp.org;lr"),),
            pAssociatedUri=(grammar.address(self.identity),),
        )

    def state(self, version: int) -> bytes:
        """The reginfo document of RFC 3680."""
        state = "active" if self.is_registered else "terminated"
        root = document.new_root("urn:ietf:params:xml:ns:reginfo", "reginfo")
        root.attrib.update({"version": str(version), "state": "full"})
        entry = document.add(root, "registration", aor=self.identity, id="a1", state=state)
        if self._link.normal:
            event = "registered" if self.is_registered else "unregistered"
            contact = document.add(entry, "contact", id="c1", state=state, event=event)
            document.add(contact, "uri", self._link.normal.contact)
        return document.serialise(root)


def _expiry(request: Record, contact: Record) -> int:
    given = grammar.parameter(contact, "expires") or ""
    if given.isascii() and given.isdigit():
        return min(int(given.lstrip("0")[:12] or 0), 2**32 - 1)
    return _DEFAULT_EXPIRY if request.headers.expires is OMIT else int(request.headers.expires)


def _granted(contact: Record, seconds: int) -> Record:
    others = tuple(item for item in contact.params if item.name != "expires")
    return replace(contact, params=SetOf(others + grammar.params(expires=seconds)))
