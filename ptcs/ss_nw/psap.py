"""The answering point: it takes any speech call, and keeps up the one that a case has accepted."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from ats.codecs.sip import grammar
from ats.codecs.sip.body import body
from ats.codecs.sip.dialog import response_to
from ats.codecs.sip.headers import listed, other
from ats.codecs.sip.message import with_headers
from ats.ports.sip.transactions import T1
from ats.rules.history import Seen
from ats.runtime.values import OMIT, Record, SetOf, replace

from ..notices import notice
from . import offer_answer
from .agenda import Agenda
from .link import Link
from .offer_answer import Session

MAX_CALLS = 16
METHODS = SetOf(("INVITE", "ACK", "CANCEL", "BYE", "PRACK", "UPDATE", "INFO", "OPTIONS"))


@dataclass
class _Call:
    invite: Seen
    session: Session
    offer: Any
    # The 2xx, while it waits for the caller's resources.
    held: Record | None = None
    has_prack: bool = False
    # Those that the SS has listed in Recv-Info.
    packages: set[str] = field(default_factory=set)


class Psap:
    def __init__(self, parameters: Mapping[str, Any], link: Link, agenda: Agenda) -> None:
        self._parameters, self._link, self._agenda = parameters, link, agenda
        self._calls: dict[str, _Call] = {}

    def _new_call(self, seen: Seen) -> _Call:
        uses_preconditions = "precondition" in listed(seen.message.headers.require)
        place = self._parameters["px_SS_Address"], self._parameters["px_SS_RtpPort"]
        return _Call(seen, Session(*place, uses_preconditions), seen.message.body.sdp)

    def invite(self, seen: Seen) -> None:
        request, link = seen.message, self._link
        is_critical = any(".icsi.mc" in name for name in listed(request.headers.pPreferredService))
        if seen.dialog:
            self.update(seen)
        elif is_critical or request.body.info is not OMIT:
            notice("an INVITE to a mission-critical service was turned down with 480")
            link.answer(seen, 480)
        elif len(link.history.dialogs.live("INVITE")) >= MAX_CALLS:
            link.answer(seen, 403)
        elif request.body.sdp is not OMIT and not offer_answer.has_speech(request.body.sdp):
            link.answer(seen, 488)
        else:
            contact = link.own_contact("psap", seen.flow)
            self.accept(seen, response_to(request, 200, contact=contact, allow=METHODS))

    def accept(self, seen: Seen, response: Record) -> None:
        """Sends a 2xx for an initial INVITE, with the session's description unless it has one."""
        call = self._calls[seen.message.headers.callId] = self._new_call(seen)
        call.held, given = _timed(seen.message, response), seen.message.headers
        call.packages = {item.name.lower() for item in listed(response.headers.recvInfo)}
        can_wait = "100rel" in listed(given.supported) + listed(given.require)
        waits = "precondition" in listed(given.require) and call.offer is not OMIT and can_wait
        if not waits or offer_answer.is_reserved(call.offer):
            self._connect(call)
            return
        progress = response_to(
            seen.message,
            183,
            call.session.described(body(), call.offer),
            **{name: response.headers[name] for name in ("toAddress", "contact", "recordRoute")},
            require=SetOf(["100rel", "precondition"]),
            allow=METHODS,
            other=SetOf([Record(name="rseq", content="1")]),
        )

        def repeat() -> None:
            if call.held and not call.has_prack:
                self._link.respond(seen, progress)

        def give_up(awaited: str) -> None:
            if call.held and (awaited == "UPDATE" or not call.has_prack):
                notice(f"no {awaited} followed the 183, so the PSAP answers all the same")
                self._connect(call)

        repeat()
        self._agenda.later(T1, repeat)
        self._agenda.later(3 * T1, lambda: give_up("PRACK"))
        self._agenda.later(self._parameters["px_GuardTime"] / 2, lambda: give_up("UPDATE"))

    def _connect(self, call: _Call) -> None:
        response, call.held = call.held, None
        assert response
        has_own = any(part.contentType.name == "application/sdp" for part in response.body.parts)
        # An answer in a reliable provisional response is not given again.
        if response.body.sdp is OMIT and not (has_own or call.has_prack):
            response = replace(response, body=call.session.described(response.body, call.offer))
        self._link.respond(call.invite, response)

    def _call_of(self, seen: Seen) -> _Call | None:
        """Answers 481 if there is none."""
        if seen.dialog is None or seen.dialog.opener.method != "INVITE":
            self._link.answer(seen, 481)
            return None
        return self._calls.setdefault(seen.dialog.call_id, self._new_call(seen))

    def update(self, seen: Seen) -> None:
        """A re-INVITE, an UPDATE (RFC 3311) or a PRACK (RFC 3262); each may bring an offer."""
        request, offer = seen.message, seen.message.body.sdp
        if not (call := self._call_of(seen)) or not seen.dialog:
            return
        if request.method == "PRACK":
            number = (other(request.headers, "rack") or "").split()[:1]
            if call.has_prack or number != ["1"]:
                self._link.answer(seen, 481)
                return
            call.has_prack = True
        elif request.method == "INVITE" and call.held:
            # RFC 3261 14.2
            self._link.answer(seen, 500, other=SetOf([Record(name="retry-after", content="1")]))
            return
        if offer is not OMIT and not offer_answer.has_speech(offer):
            self._link.answer(seen, 488)
            return
        content = None
        if offer is not OMIT or request.method == "INVITE":
            content = call.session.described(body(), offer)
            call.offer = call.offer if offer is OMIT else offer
        contact = OMIT if request.method == "PRACK" else seen.dialog.own_contact
        self._link.respond(
            seen, _timed(request, response_to(request, 200, content, contact=contact))
        )
        if call.held and call.has_prack and offer_answer.is_reserved(call.offer):
            self._connect(call)

    def info(self, seen: Seen) -> None:
        """RFC 6086 4.2.2. One without a package is of the older kind, such as for DTMF."""
        package = seen.message.headers.infoPackage
        if call := self._call_of(seen):
            if package is OMIT or package.name.lower() in call.packages:
                self._link.answer(seen, 200)
            else:
                known = SetOf(Record(name=name, params=grammar.params()) for name in call.packages)
                self._link.answer(seen, 469, recvInfo=known)

    def bye(self, seen: Seen) -> None:
        if call := self._call_of(seen):
            self._link.answer(seen, 200)
            self._abandon(call.invite)
            del self._calls[seen.message.headers.callId]

    def cancel(self, seen: Seen) -> None:
        """RFC 3261 9.2"""
        self._link.answer(seen, 200 if seen.invite else 481)
        if seen.invite:
            self._abandon(seen.invite)

    def _abandon(self, invite: Seen) -> None:
        if call := self._calls.get(invite.message.headers.callId):
            call.held = None
        self._link.answer(invite, 487)

    def release(self) -> None:
        for call in self._calls.values():
            if call.held:
                self._abandon(call.invite)
        for dialog in self._link.history.dialogs.live("INVITE"):
            self._link.request_in(dialog, "BYE")


def _timed(request: Record, response: Record) -> Record:
    """RFC 4028 9: a caller that requires a session timer is left to refresh the session."""
    interval = (other(request.headers, "session-expires") or "").partition(";")[0].strip()
    if "timer" not in listed(request.headers.require) or not interval.isdecimal():
        return response
    timer = Record(name="session-expires", content=f"{interval};refresher=uac")
    return with_headers(
        response, require=SetOf(["timer"]), other=SetOf((*response.headers.other, timer))
    )
