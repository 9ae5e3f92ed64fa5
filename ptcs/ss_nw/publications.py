"""The event state compositor (RFC 3903)."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from ats.codecs.sip.dialog import token
from ats.rules.history import Seen
from ats.runtime import OMIT, Record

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


class PublishedState:
    """What the 200s to the device's PUBLISHes have accepted."""

    def __init__(self, now: Callable[[], float]) -> None:
        self._now = now
        self._by_tag: dict[str, Publication] = {}
        # The last of each topic, also if it has been removed.
        self.latest: dict[Topic, Publication] = {}

    def is_in_force(self, publication: Publication | None) -> bool:
        return publication is not None and publication.expires_at > self._now()

    def tags(self, topic: Topic) -> list[str]:
        return [tag for tag, p in self._by_tag.items() if p.topic == topic and self.is_in_force(p)]

    def event_of(self, tag: str) -> str | None:
        known = self._by_tag.get(tag)
        return known.topic.event if known and self.is_in_force(known) else None

    def granted(self, request: Record, tag: str, seconds: int) -> Topic | None:
        """Gives the topic, unless it was only refreshed."""
        known, until = self._by_tag.pop(request.headers.sipIfMatch, None), self._now() + seconds
        if known:
            known.expires_at = until
        has_state = any(not p.contentType.name.endswith(_CONTEXT) for p in request.body.parts)
        if request.headers.event is not OMIT and (has_state or not known):
            topic = topic_of(request)
            known = self.latest[topic] = Publication(topic, request.body, until)
        if known and seconds:
            self._by_tag[tag] = known
            if len(self._by_tag) > MAX_PUBLICATIONS:
                del self._by_tag[next(iter(self._by_tag))]
        return known.topic if known and (has_state or not seconds) else None


def publish(link: Link, state: PublishedState, seen: Seen) -> Topic | None:
    """Section 6. Gives the topic whose state has changed."""
    request, given = seen.message, seen.message.headers
    if given.event is OMIT or given.event.name not in _EVENTS:
        link.answer(seen, 489)
    elif given.sipIfMatch is not OMIT and state.event_of(given.sipIfMatch) != given.event.name:
        link.answer(seen, 412)
    elif given.sipIfMatch is OMIT and not request.body.parts:
        link.answer(seen, 400)
    else:
        seconds, tag = _DEFAULT_EXPIRY if given.expires is OMIT else given.expires, token()
        link.answer(seen, 200, sipETag=tag, expires=seconds)
        return state.granted(request, tag, seconds)
    return None
