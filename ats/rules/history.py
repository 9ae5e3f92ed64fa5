"""What the messages so far have set up. The rules read it, and so do SS-NW's services.

It is fed each message once, without retransmissions, and knows nothing but the messages. So it is
the same whoever answered a request: a service, a test case, or the network of a capture.
"""

from dataclasses import dataclass

from ats.codecs.sip.flow import Flow
from ats.codecs.sip.message import branch_of, is_readable
from ats.runtime.values import OMIT, Record

from .dialogs import Dialogs, Established
from .registrations import Challenge, Key, Registration, Registrations, is_emergency


@dataclass(eq=False)
class Seen:
    """A message of the device, with what stood when it came."""

    message: Record
    flow: Flow
    time: float
    registration: Registration | None = None
    dialog: Established | None = None
    # For a response: the network's request.
    request: Record | None = None
    # For an ACK or a CANCEL: the device's INVITE.
    invite: "Seen | None" = None
    # For a REGISTER: the challenge that it is the first to answer.
    challenge: Challenge | None = None
    # The last status that the network has answered it with.
    status: int = 0

    @property
    def key(self) -> Key | None:
        return self.registration.key if self.registration else None

    @property
    def is_initial(self) -> bool:
        """A request that needs a registration and belongs to no dialog or transaction."""
        return (
            self.message.method not in (OMIT, "REGISTER", "ACK", "CANCEL")
            and self.message.headers.toAddress.tag is OMIT
        )


def transaction_of(message: Record) -> tuple[str, int, str]:
    call, cseq = message.headers.callId, message.headers.cseq
    return (call, -1, "") if cseq is OMIT else (call, cseq.number, cseq.method)


def is_emergency_call(request: Record) -> bool:
    """RFC 5031 4.2"""
    target = request.requestUri.lower() if request.method == "INVITE" else ""
    return target.startswith(("urn:service:sos", "urn:service:test.sos"))


class History:
    def __init__(self, is_whole: bool = True) -> None:
        """A capture that is not whole may lack the response that made a dialog."""
        self._is_whole, self._calls = is_whole, set[str]()
        self.registrations, self.dialogs = Registrations(is_whole), Dialogs()
        self.branches: set[str] = set()
        # The requests that have no final response yet: the network's by branch, and the device's.
        self.asked: dict[str, Record] = {}
        self._open: dict[tuple[object, ...], Seen] = {}
        self._invites: dict[tuple[str, int], Seen] = {}

    def place(self, message: Record, flow: Flow, now: float) -> Seen:
        """Changes nothing, so that the rules can judge the message before it is `received`."""
        seen = Seen(message, flow, now)
        if message.method is OMIT and message.headers.via is not OMIT:
            seen.request = self.asked.get(branch_of(message))
        if not is_readable(message):
            return seen
        if message.method == "REGISTER":
            seen.registration = self.registrations.renewed_by(message)
            challenge = self.registrations.challenge_of(message)
            seen.challenge = challenge if challenge and not challenge.is_answered else None
            return seen
        seen.dialog = self.dialogs.of(message, True)
        if message.method in ("ACK", "CANCEL"):
            seen.invite = self._invites.get(transaction_of(message)[:2])
        key = seen.dialog.registration if seen.dialog else seen.invite and seen.invite.key
        emergency = key.is_emergency if key else is_emergency(message) or is_emergency_call(message)
        seen.registration = self.registrations.used_by(message, flow, now, emergency)
        return seen

    def may_have_missed(self, call_id: str) -> bool:
        return not self._is_whole and call_id not in self._calls

    def received(self, seen: Seen) -> None:
        message = seen.message
        if seen.request and message.statusCode is not OMIT:
            if message.statusCode >= 200:
                self.forget(seen.request)
            if is_readable(message):
                self.dialogs.answered_by_device(seen.request, seen.flow, seen.key, message)
        elif message.method is not OMIT and is_readable(message):
            self.branches.add(branch_of(message))
            if message.method != "ACK":
                self._open[branch_of(message), *transaction_of(message)] = seen
            if message.method == "INVITE":
                self._invites[transaction_of(message)[:2]] = seen
            if seen.dialog and message.method not in ("ACK", "CANCEL"):
                seen.dialog.numbers.append(message.headers.cseq.number)
                seen.dialog.flow = seen.flow
                # A device that has moved to another contact takes its dialogs along.
                first = seen.dialog.registration
                if first and seen.key and first.is_emergency == seen.key.is_emergency:
                    seen.dialog.registration = seen.key
            found = seen.registration
            if found and found.agreements and message.method != "REGISTER":
                newest = found.agreements[0]
                found.in_use = newest if newest.joins(seen.flow) else found.in_use

    def forget(self, request: Record) -> None:
        """No more response to this request of the network is to come."""
        self.asked.pop(branch_of(request), None)

    def request_of(self, response: Record) -> Seen | None:
        """The device's request that still waits for this response."""
        if not is_readable(response):
            return None
        return self._open.get((branch_of(response), *transaction_of(response)))

    def sent(self, message: Record, now: float) -> None:
        if message.method is not OMIT:
            if message.method != "ACK":
                self.asked[branch_of(message)] = message
            if is_readable(message):
                self.dialogs.asked_by_network(message)
        elif seen := self.request_of(message):
            seen.status, request = message.statusCode, seen.message
            if seen.is_initial and seen.status >= 200:
                self._calls.add(request.headers.callId)
            if seen.status >= 200:
                del self._open[branch_of(request), *transaction_of(request)]
            if request.method == "REGISTER":
                self.registrations.answered(request, seen.flow, message, now)
            else:
                self.dialogs.answered_by_network(request, seen.flow, seen.key, message, now)
