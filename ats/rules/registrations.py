"""The device's registrations, as the REGISTERs and their responses show them."""

from dataclasses import dataclass, field
from typing import NamedTuple

from ats.codecs.sip import grammar, uri
from ats.codecs.sip.agreement import Agreement, offers
from ats.codecs.sip.flow import Flow
from ats.codecs.sip.headers import listed
from ats.runtime.values import OMIT, Record

DEFAULT_EXPIRY = 3600


class Key(NamedTuple):
    """What stays the same when a contact is registered again."""

    is_emergency: bool
    name: object


@dataclass(eq=False)
class Registration:
    key: Key
    # As the 200 lists it.
    contact: Record
    request: Record
    response: Record
    flow: Flow
    expires_at: float
    # The newest first. A re-authentication leaves the older ones usable.
    agreements: list[Agreement] = field(default_factory=list)
    # The last of them that has carried anything but a REGISTER.
    in_use: Agreement | None = None
    gruus: list[str] = field(default_factory=list)

    @property
    def contact_port(self) -> int | None:
        contact = uri.sip_uri(self.contact.uri)
        return contact.port if contact else None

    @property
    def ports(self) -> set[object]:
        """Those by which the device is known without a security agreement."""
        return {self.flow.port, self.request.headers.via[0].portNumber, self.contact_port}


@dataclass
class Challenge:
    request: Record
    response: Record
    agreement: Agreement | None
    is_answered: bool = False


def is_emergency(request: Record) -> bool:
    """TS 24.229 5.1.6.2: the contact's URI has the parameter `sos`."""
    found = (uri.sip_uri(contact.uri) for contact in listed(request.headers.contact))
    return any(parsed and "sos" in parsed.parameters for parsed in found)


def key_of(contact: Record) -> Key:
    """RFC 5626 6: an instance and its reg-id, or else the URI."""
    parsed, instance = uri.sip_uri(contact.uri), grammar.parameter(contact, "+sip.instance")
    if parsed is None:
        return Key(False, contact.uri)
    place = parsed.user, parsed.host, parsed.port, parsed.parameters.get("transport")
    flow = grammar.parameter(contact, "reg-id")
    return Key("sos" in parsed.parameters, (instance, flow) if instance and flow else place)


def expiry(message: Record, contact: Record) -> int:
    given = grammar.parameter(contact, "expires") or ""
    if given.isascii() and given.isdigit():
        return min(int(given.lstrip("0")[:12] or 0), 2**32 - 1)
    return DEFAULT_EXPIRY if message.headers.expires is OMIT else int(message.headers.expires)


def _nonces(header: object) -> list[str]:
    return [grammar.parameter(item, "nonce") or "" for item in listed(header)]


class Registrations:
    def __init__(self, is_whole: bool) -> None:
        self._is_whole = is_whole
        # Those that have ended too; the last renewed comes last.
        self.all: dict[Key, Registration] = {}
        self._challenges: dict[str, Challenge] = {}

    def live(self, now: float, emergency: bool = False) -> list[Registration]:
        kind = (r for r in self.all.values() if r.key.is_emergency == emergency)
        return [found for found in kind if found.expires_at > now]

    def challenge_of(self, request: Record) -> Challenge | None:
        known = (self._challenges.get(nonce) for nonce in _nonces(request.headers.authorization))
        return next(filter(None, known), None)

    def security_server(self, agreed: Agreement) -> tuple[Record, ...]:
        found = next(c for c in self._challenges.values() if c.agreement is agreed)
        return listed(found.response.headers.securityServer)

    def renewed_by(self, request: Record) -> Registration | None:
        known = (self.all.get(key_of(contact)) for contact in listed(request.headers.contact))
        return next(filter(None, known), None)

    def used_by(
        self, message: Record, flow: Flow, now: float, emergency: bool
    ) -> Registration | None:
        """The ports tell. Where they do not, `emergency` is the kind that the message calls for."""
        ports = {flow.port}
        if message.method is not OMIT:
            ports |= {via.portNumber for via in listed(message.headers.via)[:1]} - {OMIT}

        def fit(found: Registration) -> tuple[bool, ...]:
            return (
                any(agreed.joins(flow) for agreed in found.agreements),
                any(flow.local_port in agreed.own.ports for agreed in found.agreements),
                not found.agreements and bool(ports & found.ports),
                found.key.is_emergency == emergency,
                found.expires_at > now,
                found.contact_port in ports,
            )

        own = [found for found in reversed(self.all.values()) if found.flow.host == flow.host]
        return max(own, key=fit, default=None)

    def answered(self, request: Record, flow: Flow, response: Record, now: float) -> None:
        challenge = self.challenge_of(request)
        if challenge:
            challenge.is_answered = True
        if response.statusCode == 401:
            ours = offers(response.headers.securityServer)
            theirs = offers(request.headers.securityClient)
            agreed = (Agreement(flow.host, ours[k], theirs[k], *k) for k in ours if k in theirs)
            made = Challenge(request, response, next(agreed, None))
            self._challenges |= dict.fromkeys(_nonces(response.headers.wwwAuthenticate), made)
        elif response.statusCode == 200:
            agreement = challenge.agreement if challenge else None
            # A capture may begin with a re-authentication, whose older associations it lacks.
            if (
                not self._is_whole
                and challenge
                and challenge.request.headers.securityVerify is not OMIT
            ):
                known = self.renewed_by(request)
                agreement = agreement if known and known.agreements else None
            self._accepted(request, flow, response, agreement, now)

    def _accepted(
        self, request: Record, flow: Flow, response: Record, agreed: Agreement | None, now: float
    ) -> None:
        granted = {key_of(contact): contact for contact in listed(response.headers.contact)}
        for asked in listed(request.headers.contact):
            key = key_of(asked)
            if (contact := granted.get(key)) is None:
                for found in self.all.values():
                    if found.key == key or (asked.uri == "*" and not found.key.is_emergency):
                        found.expires_at = min(found.expires_at, now)
                continue
            new = Registration(
                key, contact, request, response, flow, now + expiry(response, contact)
            )
            # The associations of a registration that has ended do not pass to the next.
            old = self.all.pop(key, None)
            if old and (old.expires_at > now or agreed in (None, *old.agreements)):
                new.agreements, new.in_use, new.gruus = old.agreements, old.in_use, old.gruus
            if agreed and agreed not in new.agreements:
                new.agreements.insert(0, agreed)
            gruus = (grammar.parameter(contact, name) for name in ("pub-gruu", "temp-gruu"))
            new.gruus += [gruu for gruu in gruus if gruu and gruu not in new.gruus]
            self.all[key] = new
