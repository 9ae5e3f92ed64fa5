"""The registrar (RFC 3261 10.3) for the one user under test, with emergency registration."""

import uuid
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from math import ceil
from typing import Any

from ats.codecs.sip import grammar, uri
from ats.codecs.sip.agreement import Agreement
from ats.codecs.sip.dialog import own_tag, response_to
from ats.codecs.sip.flow import Flow
from ats.codecs.sip.headers import listed
from ats.ports.names import SCSCF
from ats.ports.sip.port import SipPort
from ats.rules.registrations import expiry, is_emergency, key_of
from ats.runtime.values import OMIT, Record, SetOf, replace

from ..notices import notice
from . import security
from .agenda import now
from .authentication import Authenticator, Challenge, Refused
from .link import Link

MAX_CONTACTS = 16
_MAX_CHALLENGES = 64
# TS 34.229-1 A.1.3
_SERVICE_ROUTE = (grammar.address(f"sip:{SCSCF};lr"),)


@dataclass
class _Attempt:
    challenge: Challenge
    agreement: Agreement | None = None
    server: tuple[Record, ...] = ()


def public_identities(parameters: Mapping[str, Any]) -> list[str]:
    """As P-Associated-URI lists them: those of the ISIM, the default first, then the number."""
    names = (*(f"PublicUserIdentity{n}" for n in (1, 2, 3)), "AssociatedTelUri")
    return list(dict.fromkeys(filter(None, (parameters[f"px_IMS_{name}"] for name in names))))


class Registrar:
    def __init__(
        self,
        parameters: Mapping[str, Any],
        link: Link,
        port: SipPort,
        authorise: Callable[[Record], object],
    ) -> None:
        """`authorise` sees each REGISTER that is accepted, which may hold an access token."""
        self._authorise, self._link = authorise, link
        # By whether it is for an emergency, which has a PDN connection of its own.
        self._addresses = [parameters["px_UE_Address"], parameters["px_UE_EmergencyAddress"]]
        self._identities = public_identities(parameters)
        # Without an ISIM a device registers the identity that it derives from its IMSI.
        self._temporary = "sip:" + parameters["px_IMS_Private_UserId"]
        self._domain = parameters["px_IMS_HomeDomainName"]
        mode = parameters["px_IMS_Security"]
        self._authenticator = None if mode == "giba" else Authenticator(parameters)
        self._negotiator = (
            security.Negotiator(parameters, port) if mode in ("sec-agree", "ipsec") else None
        )
        self._attempts: dict[str, _Attempt] = {}
        # Why a registration may have stopped, while a challenge is open.
        self.unanswered = ""

    def register(self, request: Record, flow: Flow) -> tuple[Record, str | None]:
        """Gives the response, and the cause if that is a refusal."""
        try:
            self._check_sender(request, flow)
            if self._authenticator is None:
                return self._accept(request, flow), None
            attempt = self._attempts.get(self._authenticator.credentials(request).get("nonce", ""))
            if attempt:
                self.unanswered = ""
            if attempt is None or not self._authenticator.is_answered(attempt.challenge, request):
                return self._challenge(self._authenticator, request, flow), None
            if attempt.agreement:
                security.verify(attempt.agreement, attempt.server, request, flow)
            return self._accept(request, flow), None
        except Refused as refused:
            notice(f"a REGISTER from {flow} was refused with {refused.status}: {refused}")
            return response_to(request, refused.status, **refused.fields), str(refused)

    def may_be_device(self, request: Record, flow: Flow) -> bool:
        try:
            self._check_sender(request, flow)
        except Refused:
            return False
        return True

    def _check_sender(self, request: Record, flow: Flow) -> None:
        named = request.headers.toAddress.uri
        if not any(uri.same_identity(named, own) for own in (*self._identities, self._temporary)):
            known = f"px_IMS_PublicUserIdentity1 is {self._identities[0]}"
            hint = "another identity of the ISIM goes into px_IMS_PublicUserIdentity2"
            raise Refused(403, f"it is for {named[:100]}, but {known} ({hint})")
        if (address := self._addresses[is_emergency(request)]) not in ("", flow.host):
            raise Refused(403, f"the device's address is {address}")

    def _challenge(self, authenticator: Authenticator, request: Record, flow: Flow) -> Record:
        if len(self._attempts) >= _MAX_CHALLENGES:
            raise Refused(403, f"it has had {_MAX_CHALLENGES} challenges")
        challenge, header = authenticator.challenge(request)
        attempt = _Attempt(challenge)
        if self._negotiator:
            attempt.agreement, attempt.server = self._negotiator.offer(request, flow, challenge)
        self._attempts[challenge.nonce] = attempt
        terms = (p for p in header[0].params if p.name in ("algorithm", "qop"))
        offered = ", ".join(f"{term.name} {term.content}" for term in terms)
        self.unanswered = (
            f"the device has not answered the challenge in the 401 ({offered}); "
            "check that it can do px_IMS_Security and px_AuthQop, and has its credentials"
        )
        return response_to(
            request, 401, wwwAuthenticate=header, securityServer=attempt.server or OMIT
        )

    def _accept(self, request: Record, flow: Flow) -> Record:
        emergency, asked = is_emergency(request), listed(request.headers.contact)
        removes_all = any(contact.uri == "*" for contact in asked)
        if removes_all and request.headers.expires != 0:
            raise Refused(400, "its Contact is *, but its Expires is not 0")
        kept = [self._granted(request, contact) for contact in asked if expiry(request, contact)]
        if kept:
            self._addresses[emergency] = flow.host
            self._authorise(request)
        named = set(map(key_of, asked))
        kept += [
            _with_parameters(other.contact, expires=ceil(other.expires_at - now()))
            for other in self._link.history.registrations.live(now(), emergency)
            if other.key not in named and not removes_all
        ]
        if len(kept) > MAX_CONTACTS:
            raise Refused(403, f"the user would have more than {MAX_CONTACTS} contacts")
        identities = self._identities[:1] if emergency else self._identities
        return response_to(
            request,
            200,
            contact=SetOf(kept) or OMIT,
            path=self._link.own_route(flow) + listed(request.headers.path),
            serviceRoute=OMIT if emergency else _SERVICE_ROUTE,
            pAssociatedUri=tuple(map(grammar.address, identities)),
        )

    def _granted(self, request: Record, contact: Record) -> Record:
        """With the GRUUs of RFC 5627 5.2; an emergency registration gets no temporary one."""
        gruus: dict[str, str] = {}
        instance = (grammar.parameter(contact, "+sip.instance") or "").strip("<>")
        if instance and "gruu" in listed(request.headers.supported):
            named = request.headers.toAddress.uri
            user = self._identities[0] if uri.same_identity(named, self._temporary) else named
            gruus["pub-gruu"] = f"{uri.without_parameters(user)};gr={_public_name(instance)}"
            if not is_emergency(request):
                gruus["temp-gruu"] = f"sip:tgruu.{own_tag(request)}@{self._domain};gr"
        return _with_parameters(contact, expires=expiry(request, contact), **gruus)


def _public_name(instance: str) -> str:
    """Any other instance is hashed, so that an IMEI does not show (RFC 7255 5)."""
    try:
        return uuid.UUID(instance).urn
    except ValueError:
        return uuid.uuid5(uuid.NAMESPACE_URL, instance.encode(errors="replace").decode()).urn


def _with_parameters(contact: Record, **given: object) -> Record:
    others = tuple(item for item in contact.params if item.name not in given)
    return replace(contact, params=SetOf(others + grammar.params(**given)))
