"""Serves a request that no test case has claimed, as a network would."""

from collections.abc import Callable, Mapping
from typing import Any

from ats.codecs.sip.headers import listed
from ats.rules.history import Seen
from ats.runtime import OMIT, Record, SetOf

from .agenda import Agenda
from .link import Link
from .notifier import Notifier
from .packages import Packages, message_summary
from .preamble import Preamble
from .psap import METHODS, Psap
from .publications import PublishedState, publish

_ALLOWED = SetOf((*METHODS, "REGISTER", "SUBSCRIBE", "NOTIFY", "PUBLISH", "MESSAGE"))
_EXTENSIONS = ("100rel", "gruu", "path", "precondition", "resource-priority", "sec-agree", "timer")
# A list of recipients or resources changes nothing, since no request is passed on.
_LISTS = ("eventlist", "recipient-list")
_SCHEMES = ("sip:", "sips:", "tel:", "urn:")
_NEED_TOKEN = (("SUBSCRIBE", "xcap-diff"), ("PUBLISH", "poc-settings"))


class Services:
    def __init__(
        self, parameters: Mapping[str, Any], link: Link, agenda: Agenda, preamble: Preamble
    ) -> None:
        self._link, self._preamble = link, preamble
        self.psap = Psap(parameters, link, agenda)
        self.published = PublishedState(link.clock.seconds)
        self._packages = packages = Packages(parameters, link, self.published)
        self.notifier = Notifier(
            link,
            agenda,
            {
                "reg": packages.registrations,
                "presence": packages.presence,
                "poc-settings": packages.settings,
                "message-summary": message_summary,
                "xcap-diff": preamble.servers.document_state
                if preamble.servers
                else lambda *_: None,
            },
        )
        self._by_method: dict[str, Callable[[Seen], None]] = {
            "SUBSCRIBE": self.notifier.subscribe,
            "PUBLISH": self._publish,
            "INVITE": self.psap.invite,
            "UPDATE": self.psap.update,
            "PRACK": self.psap.update,
            "INFO": self.psap.info,
            "BYE": self.psap.bye,
            "CANCEL": self.psap.cancel,
            "ACK": lambda _: None,
            # The SS subscribes to nothing.
            "NOTIFY": lambda seen: link.answer(seen, 481),
            "MESSAGE": lambda seen: link.answer(seen, 200),
            "OPTIONS": self._options,
        }

    def _publish(self, seen: Seen) -> None:
        if topic := publish(self._link, self.published, seen):
            self.notifier.tell(topic.event, lambda asked: self._packages.topic(asked) == topic)

    def _options(self, seen: Seen) -> None:
        accepted = SetOf([Record(name="application/sdp", params=SetOf())])
        self._link.answer(seen, 200, allow=_ALLOWED, accept=accepted, supported=SetOf(_EXTENSIONS))

    def serve(self, seen: Seen) -> None:
        """In the order of RFC 3261 8.2 and 12.2.2."""
        request, link, dialog = seen.message, self._link, seen.dialog
        given, is_own_transaction = request.headers, request.method not in ("ACK", "CANCEL")
        required = dict.fromkeys(listed(given.require) + listed(given.proxyRequire))
        unknown = [tag for tag in required if not tag.startswith((*_EXTENSIONS, *_LISTS))]
        event = None if given.event is OMIT else given.event.name
        if request.method not in self._by_method:
            link.answer(seen, 405, allow=_ALLOWED)
        elif not is_own_transaction:
            self._by_method[request.method](seen)
        elif not request.requestUri.lower().startswith(_SCHEMES):
            link.answer(seen, 416)
        elif unknown:
            unsupported = Record(name="unsupported", content=", ".join(unknown))
            link.answer(seen, 420, other=SetOf([unsupported]))
        elif not seen.is_initial and (dialog is None or dialog.has_ended):
            link.answer(seen, 481)
        elif dialog and given.cseq.number < max(dialog.numbers):
            link.answer(seen, 500)
        elif (request.method, event) in _NEED_TOKEN and (no := self._preamble.refusal_of(request)):
            link.answer(seen, no)
        else:
            self._by_method[request.method](seen)

    def refuse(self, seen: Seen, status: int) -> None:
        """Broken XML protection gets 403 with the warning of TS 24.379 4.4.2."""
        request, text = seen.message, None
        if any("cannot be decrypted" in defect.text for defect in request.defects):
            text = "140 unable to decrypt XML content"
        elif request.body.integrity == "broken":
            text = "139 integrity protection check failed"
        if text:
            self._link.answer(seen, 403, warning=(Record(code=399, agent="ats", text=text),))
        else:
            self._link.answer(seen, status)

    def respond(self, seen: Seen, response: Record) -> None:
        """Sends a test case's response. What it sets up is kept up like anything else."""
        request, given = seen.message, response.headers
        accepts = 200 <= response.statusCode < 300
        if accepts and request.method == "INVITE" and seen.is_initial:
            self.psap.accept(seen, response)
            return
        self._link.respond(seen, response)
        if accepts and given.expires is not OMIT:
            if request.method == "SUBSCRIBE":
                self.notifier.watch(given.expires)
            elif request.method == "PUBLISH" and given.sipETag is not OMIT:
                self.published.granted(request, given.sipETag, given.expires)
