"""The state that each event package notifies."""

from collections.abc import Mapping
from math import ceil
from typing import Any

from lxml import etree

from ats.codecs.sip import grammar, multipart, uri
from ats.codecs.sip.body import body
from ats.codecs.xml import document, pidf
from ats.codecs.xml.document import Element
from ats.rules.registrations import Registration
from ats.runtime.values import OMIT, Record, SetOf, replace

from .agenda import now
from .link import Link
from .mcx.user import accounts
from .publications import PublishedState, Topic, topic_of
from .registrar import public_identities

# An xs:dateTime that no run reaches.
_FAR_OFF = "2100-01-01T00:00:00Z"
_GRANTED = {"aliases": "activated", "affiliations": "affiliated"}
_GRUU = "urn:ietf:params:xml:ns:gruuinfo"


def _single(content_type: str, octets: bytes) -> Record:
    return body(parts=(multipart.part(content_type, octets),))


def message_summary(subscribe: Record, version: int) -> Record:
    """RFC 3842"""
    return _single("application/simple-message-summary", b"Messages-Waiting: no\r\n")


class Packages:
    def __init__(self, values: Mapping[str, Any], link: Link, publications: PublishedState) -> None:
        self._link, self._publications = link, publications
        self._identities, self._accounts = public_identities(values), accounts(values)

    def registrations(self, subscribe: Record, version: int) -> Record:
        """RFC 3680, as TS 34.229-1 A.1.6 fills it in."""
        root = document.new_root("urn:ietf:params:xml:ns:reginfo", "reginfo", gr=_GRUU)
        root.attrib.update({"version": str(version), "state": "full"})
        known = self._link.history.registrations
        live = known.live(now())
        # A contact that has gone is told of only when none is left, for full state implies it.
        shown = live or [found for found in known.all.values() if not found.key.is_emergency][-1:]
        for number, identity in enumerate(self._identities):
            state = "active" if live else "terminated"
            entry = document.add(root, "registration", aor=identity, id=f"a{number}", state=state)
            for found in shown:
                _add_contact(entry, found, f"c{number}.{hash(found.key) % 2**32:x}")
        return _single("application/reginfo+xml", document.serialise(root))

    def topic(self, subscribe: Record) -> Topic:
        """A subscriber that names no service in its body may do so by the Request-URI."""
        topic = topic_of(subscribe)
        own = (a for a in self._accounts.values() if uri.same_identity(a.psi, subscribe.requestUri))
        account = None if topic.service else next(own, None)
        if account is None:
            return topic
        return Topic(topic.event, account.service, "affiliations" * (topic.event == "presence"))

    def settings(self, subscribe: Record, version: int) -> Record:
        """RFC 4354: what the client has published."""
        kind, published = "application/poc-settings+xml", self._published(self.topic(subscribe))
        root = document.new_root("urn:oma:params:xml:ns:poc:poc-settings", "poc-settings")
        own = (p.octets for p in published.parts if p.contentType.name == kind)
        return _single(kind, next(own, document.serialise(root)))

    def _published(self, topic: Topic) -> Record:
        found = self._publications.latest.get(topic)
        return found.body if found and self._publications.is_in_force(found) else body()

    def presence(self, subscribe: Record, version: int) -> Record:
        topic = self.topic(subscribe)
        if topic.service:
            return self._status(subscribe, topic)
        # RFC 3856: of the user what was published, and of anyone else nothing.
        is_own = any(uri.same_identity(subscribe.requestUri, own) for own in self._identities)
        parts = self._published(topic).parts if is_own else ()
        if own := [part for part in parts if part.contentType.name == "application/pidf+xml"]:
            return _single("application/pidf+xml", own[0].octets)
        entity = Record(content=subscribe.requestUri, protection="unencrypted")
        return body(presence=pidf.presence(entity=entity))

    def _status(self, subscribe: Record, topic: Topic) -> Record:
        """TS 24.379 9.2 and TS 24.282 22.2: whatever is asked for is granted.

        It is protected as the client's own last message on the topic was.
        """
        found = self._publications.latest.get(topic)
        source = found.body if found and found.body.presence is not OMIT else subscribe.body
        asked = OMIT if subscribe.body.info is OMIT else subscribe.body.info.params
        user = OMIT if asked is OMIT else asked.requestUri
        published = pidf.presence(entity=user) if source.presence is OMIT else source.presence
        can_protect = self._link.has_keys(topic.service)
        is_sealed = published.entity is not OMIT and published.entity.protection == "encrypted"
        protection = "encrypted" if is_sealed and can_protect else "unencrypted"

        def named(value: Any, default: str = "") -> Record:
            is_known = value is not OMIT and value.content is not OMIT
            return Record(content=value.content if is_known else default, protection=protection)

        def granted(item: Record) -> Record:
            entries = item[topic.aspect] if found and self._publications.is_in_force(found) else ()
            status = _GRANTED[topic.aspect]
            kept = (Record(id=named(e.id), status=status, expires=_FAR_OFF) for e in entries)
            lists = {"aliases": SetOf(), "affiliations": SetOf(), topic.aspect: SetOf(kept)}
            return Record(id=named(item.id), **lists)

        presence = replace(
            published,
            service=topic.service,
            entity=named(published.entity, self._accounts[topic.service].user),
            tuples=tuple(map(granted, published.tuples)),
        )
        is_signed = source.integrity == "signed" and can_protect
        return body(presence=presence, integrity="signed" if is_signed else "unsigned")


def _add_contact(entry: Element, found: Registration, name: str) -> None:
    left = ceil(found.expires_at - now())
    is_own = uri.same_identity(entry.get("aor", ""), found.request.headers.toAddress.uri)
    event = ("registered" if is_own else "created") if left > 0 else "unregistered"
    state = {"state": "active", "expires": str(left)} if left > 0 else {"state": "terminated"}
    contact = document.add(entry, "contact", id=name, event=event, **state)
    document.add(contact, "uri", found.contact.uri)
    for item in found.contact.params:
        text = "" if item.content is OMIT else item.content
        if item.name not in ("expires", "q", "pub-gruu", "temp-gruu") and text.isprintable():
            document.add(contact, "unknown-param", text).set("name", item.name)
    for kind in ("pub-gruu", "temp-gruu") if is_own else ():
        # RFC 5628 5
        if (gruu := grammar.parameter(found.contact, kind)) and gruu.isprintable():
            since = {"first-cseq": str(found.request.headers.cseq.number)}
            etree.SubElement(
                contact, f"{{{_GRUU}}}{kind}", since if "temp" in kind else {}, uri=gruu
            )
