"""The registrar (RFC 3261 10.3) for the one user under test."""

from collections.abc import Mapping
from typing import Any

from ats.codecs.sip import grammar
from ats.codecs.xml import document
from ats.ports.sip.transport import Flow
from ats.runtime.values import OMIT, Record, SetOf, replace

from .authentication import authenticator
from .link import Link, notice, same_identity

_DEFAULT_EXPIRY = 3600


class Registrar:
    def __init__(self, parameters: Mapping[str, Any], link: Link) -> None:
        self._link = link
        self.identity: str = parameters["px_IMS_PublicUserIdentity1"]
        # Without an ISIM a device registers the identity that it derives from its IMSI.
        self._temporary = "sip:" + parameters["px_IMS_Private_UserId"]
        self._authenticator = authenticator(parameters)
        self.is_registered = False

    def register(self, request: Record, flow: Flow) -> None:
        if cause := self._stranger(request, flow):
            self._refuse(request, flow, 403, cause)
        elif refusal := self._authenticator.check(request):
            self._refuse(request, flow, refusal.status, refusal.cause, **refusal.fields)
        else:
            self._accept(request, flow)

    def _stranger(self, request: Record, flow: Flow) -> str | None:
        named = request.headers.toAddress.uri
        if not any(same_identity(named, own) for own in (self.identity, self._temporary)):
            return f"it is for {named[:100]}, but px_IMS_PublicUserIdentity1 is {self.identity}"
        if self._link.flow and flow.host != self._link.flow.host:
            return f"the device has registered from {self._link.flow.host}"
        return None

    def _refuse(
        self, request: Record, flow: Flow, status: int, cause: str | None, **fields: Any
    ) -> None:
        self._link.answer(request, flow, status, **fields)
        if cause:
            notice(f"a REGISTER from {flow} was refused with {status}: {cause}")

    def _accept(self, request: Record, flow: Flow) -> None:
        offered = () if request.headers.contact is OMIT else request.headers.contact
        kept = [_granted(c, seconds) for c in offered if (seconds := _expiry(request, c))]
        if kept:
            self._link.bind(kept[0].uri, flow)
            self.is_registered = True
        elif any(contact.uri in ("*", self._link.contact) for contact in offered):
            self.is_registered = False
            notice("the device de-registered")
        elif self.is_registered and self._link.contact:
            kept = [_granted(grammar.address(self._link.contact), _DEFAULT_EXPIRY)]
        own = self._link.own_contact(flow)
        route = (replace(own, uri=own.uri + ";lr"),)
        self._link.answer(
            request,
            flow,
            200,
            contact=SetOf(kept) or OMIT,
            path=route,
            serviceRoute=route,
            pAssociatedUri=(grammar.address(self.identity),),
        )

    def state(self, version: int) -> bytes:
        """The reginfo document of RFC 3680."""
        state = "active" if self.is_registered else "terminated"
        root = document.new_root("urn:ietf:params:xml:ns:reginfo", "reginfo")
        root.attrib.update({"version": str(version), "state": "full"})
        entry = document.add(root, "registration", aor=self.identity, id="a1", state=state)
        event = "registered" if self.is_registered else "unregistered"
        contact = document.add(entry, "contact", id="c1", state=state, event=event)
        document.add(contact, "uri", self._link.contact)
        return document.serialise(root)


def _expiry(request: Record, contact: Record) -> int:
    given = grammar.parameter(contact, "expires") or ""
    if given.isascii() and given.isdigit():
        return min(int(given[:12]), 2**32 - 1)
    return _DEFAULT_EXPIRY if request.headers.expires is OMIT else int(request.headers.expires)


def _granted(contact: Record, seconds: int) -> Record:
    others = tuple(item for item in contact.params if item.name != "expires")
    return replace(contact, params=SetOf(others + grammar.params(expires=seconds)))
