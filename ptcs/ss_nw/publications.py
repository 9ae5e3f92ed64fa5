"""The event state compositor (RFC 3903)."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from ats.codecs.sip.dialog import token
from ats.rules.history import Seen
from ats.runtime import OMIT, Record

from .agenda import now
from .link import Link

MAX_PUBLICATIONS = 64
_DEFAULT_EXPIRY = 3600
_EVENTS = ("presence", "poc-settings", "dialog")
# The parts that say who asks, and hold no state.
_CONTEXT = ("-info+xml", "-signed+xml")


class Topic(NamedTuple):
    """What a publication, or a subscription, is about."""

    event: str
    service: str = ""
    # Within a service's presence: "aliases" or "affiliations".
    aspect: str = ""


def topic_of(request: Record) -> Topic:
    event, info, presence = request.headers.event.name, request.body.info, request.body.presence
    services = (part.service for part in (presence, info) if part is not OMIT)
    service = next((name for name in services if name is not OMIT), "")
    if event != "presence" or not service:
        return Topic(event, service)
    if presence is OMIT:
        asked = OMIT if info.params is OMIT else info.params.requestType
        is_alias = asked == "functional-alias-status-determination"
    else:
        is_alias = presence.aliasPublicationId is not OMIT or any(
            t.aliases for t in presence.tuples
        )
    return Topic(event, service, "aliases" if is_alias else "affiliations")


@dataclass
class Publication:
    topic: Topic
    body: Record
    expires_at: float

    @property
    def is_in_force(self) -> bool:
        return self.expires_at > now()


class Publications:
    def __init__(self, link: Link, on_change: Callable[[Topic], None]) -> None:
        self._link, self._on_change = link, on_change
        self._by_tag: dict[str, Publication] = {}
        # The last of each topic, also if it has been removed.
        self.latest: dict[Topic, Publication] = {}

    def tags(self, topic: Topic) -> list[str]:
        return [tag for tag, p in self._by_tag.items() if p.topic == topic and p.is_in_force]

    def publish(self, seen: Seen) -> None:
        """Section 6"""
        request, given = seen.message, seen.message.headers
        known = self._by_tag.get(given.sipIfMatch)
        if given.event is OMIT or given.event.name not in _EVENTS:
            self._link.answer(seen, 489)
        elif given.sipIfMatch is not OMIT and not (
            known and known.is_in_force and known.topic.event == given.event.name
        ):
            self._link.answer(seen, 412)
        elif not (known or request.body.parts):
            self._link.answer(seen, 400)
        else:
            seconds, tag = _DEFAULT_EXPIRY if given.expires is OMIT else given.expires, token()
            self._link.answer(seen, 200, sipETag=tag, expires=seconds)
            if topic := self.granted(request, tag, seconds):
                self._on_change(topic)

    def granted(self, request: Record, tag: str, seconds: int) -> Topic | None:
        """Keeps what a 200 has accepted. Gives the topic, unless it was only refreshed."""
        known = self._by_tag.pop(request.headers.sipIfMatch, None)
        if known:
            known.expires_at = now() + seconds
        has_state = any(not p.contentType.name.endswith(_CONTEXT) for p in request.body.parts)
        if request.headers.event is not OMIT and (has_state or not known):
            topic = topic_of(request)
            known = self.latest[topic] = Publication(topic, request.body, now() + seconds)
        if known and seconds:
            self._by_tag[tag] = known
            if len(self._by_tag) > MAX_PUBLICATIONS:
                del self._by_tag[next(iter(self._by_tag))]
        return known.topic if known and (has_state or not seconds) else None
