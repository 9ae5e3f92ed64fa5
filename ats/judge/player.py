"""Plays a capture to a case in the place of SS-NW: nothing is sent, and nothing is served.

What the case sends is looked up among what the captured network sent.
"""

from collections import deque
from collections.abc import Callable, Iterator
from itertools import takewhile
from typing import Any

from ..codecs.sip import message as sip
from ..codecs.sip.headers import listed
from ..ports.sip.port import packet
from ..ptcs.claims import Claims
from ..ptcs.referee import Referee
from ..ptcs.sorter import Sorter, is_provisional
from ..ptcs.ss_nw.network import MESSAGE, ORDER, REGISTRATION
from ..ptcs.ss_nw.preamble import NEWS
from ..ptcs.ss_nw.publications import PublishedState
from ..rules.history import History, Seen, transaction_of
from ..runtime import OMIT, Record, members, otherwise, replace, snapshot
from ..runtime.components import Component
from .clock import TraceClock
from .recording import Recorder
from .trace import Passage

# How far ahead the network's part in a step is looked for, in messages.
MAX_AHEAD = 2000


class NotInCapture(Exception):
    """The case cannot go on, and the device is not to blame."""


class Player:
    def __init__(
        self,
        passages: Iterator[Passage],
        clock: TraceClock,
        claims: Claims,
        referee: Referee,
        record: Recorder,
        is_whole: bool,
    ) -> None:
        self._passages, self._clock, self._record = passages, clock, record
        self._claims = claims
        self._ahead: deque[Passage] = deque()
        self._history = History(is_whole)
        self.published = PublishedState(lambda: clock.in_capture)
        self.sorter = Sorter(self._history, claims, referee)
        # Until a case starts SS-NW, it claims no SIP message.
        self.sorter.is_closed = True
        self._open: dict[tuple[str, int, str], Seen] = {}
        self._for_mtc: deque[tuple[str, Record]] = deque()
        # Each with the step that sent it.
        self._from_mtc: deque[tuple[Record, str]] = deque()
        self._component: Component | None = None
        self.on_datagram: Callable[[Record], None] = lambda _: None
        self.step = "preamble"

    def start(self, component: Component) -> None:
        self._component, self.sorter.is_closed = component, False
        self._for_mtc.append((NEWS, Record(ready=True, text="sip:network.invalid")))
        component.start(self._relay)

    async def _relay(self) -> None:
        own = members()
        while snapshot():
            if self._for_mtc:
                own.MTC.send(*self._for_mtc.popleft())
            elif got := own.MTC.receive(MESSAGE):
                self._from_mtc.append((got.value, self.step))
                if len(self._from_mtc) == 1 and self._is_at_hand(got.value):
                    self.follow_case()
            elif got := own.MTC.receive(ORDER):
                self._claims.obey(got.value)
                self.sorter.is_closed |= got.value == "windDown"
            else:
                await otherwise()

    def _to_mtc(self, type_name: str, value: Record) -> None:
        if self._component:
            self._for_mtc.append((type_name, value))
            self._component.wake()

    # Looking ahead

    def _coming(self) -> Iterator[Passage]:
        for index in range(MAX_AHEAD):
            if index == len(self._ahead):
                if (passage := next(self._passages, None)) is None:
                    return
                self._ahead.append(passage)
            yield self._ahead[index]

    @property
    def next(self) -> Passage | None:
        return next(self._coming(), None)

    def registered_at(self) -> float:
        """When the registration ends with which the capture begins, if it begins with one."""
        for passage in (p for p in self._coming() if p.is_sip):
            message = passage.value
            if transaction_of(message)[2] != "REGISTER":
                break
            if message.statusCode == 200:
                return passage.time
        return 0.0

    def counterpart(self, message: Record) -> Passage | None:
        """What the network sent where the case would send `message`."""
        for passage in (p for p in self._coming() if p.is_sip and not p.remark):
            sent = passage.value
            if passage.direction == "in":
                # The device has gone on without it.
                if message.method is not OMIT and self._claims.covers(sent):
                    return None
            elif message.method is not OMIT:
                in_call = message.headers.callId in (OMIT, sent.headers.callId)
                if in_call and _gist(sent) == _gist(message):
                    return passage
            elif transaction_of(sent) == transaction_of(message) and _is_final(sent):
                return passage
        return None

    def _is_at_hand(self, message: Record) -> bool:
        """Whether it can be played without a message of the device, whose claim may yet come."""
        found = self.counterpart(message)
        if found is None or not _is_alike(found.value, message):
            return False
        before = takewhile(lambda passage: passage is not found, self._coming())
        return all(p.direction == "out" and not p.captured.problem for p in before)

    def as_sent(self, message: Record) -> Record:
        """Without the Record-Route of the device's side, as a case makes it."""
        found = self.counterpart(message)
        if found is None or found.value.defects or not _is_alike(found.value, message):
            return message
        sent, seen = found.value, self._open.get(transaction_of(message))
        if message.method is not OMIT or seen is None:
            return sent
        route = listed(sent.headers.recordRoute)
        own = route[: len(route) - len(listed(seen.message.headers.recordRoute))]
        return sip.with_headers(sent, recordRoute=own or OMIT)

    # Playing

    def follow_case(self) -> bool:
        """Plays on to the counterpart of the next message that the case has sent, if any."""
        if not self._from_mtc:
            return False
        message, step = self._from_mtc.popleft()
        seen = self._open.get(transaction_of(message)) if message.method is OMIT else None
        if message.method is OMIT and (seen is None or seen.status >= 200):
            return True
        found, what = self.counterpart(message), sip.summary(message)
        if found is None:
            raise NotInCapture(f"the captured network does not send the case's {what}")
        if not _is_alike(found.value, message):
            other = sip.summary(found.value)
            raise NotInCapture(f"the captured network sends {other} where the case sends {what}")
        if message.method is not OMIT:
            self.sorter.asked(found.value)
        # The device's time counts from the network's message, however late that is.
        self._clock.skip_to(found.time)
        while self.next is not found:
            self.play()
        self.play(step)
        return True

    def play(self, step: str | None = None) -> None:
        """`step` is the one that sends this message, if any does."""
        passage = self._ahead.popleft()
        message, is_in = passage.value, passage.direction == "in"
        if passage.is_sip and is_in and not passage.remark:
            self._received(passage)
            return
        self._record(passage, step is not None or not passage.is_sip, step)
        if passage.captured.problem and self.step not in ("preamble", "postamble"):
            raise NotInCapture(f"frame {passage.captured.frame} is {passage.remark}")
        if passage.is_sip and not passage.remark:
            self._sent(message, passage.time)
        elif is_in and not passage.remark:
            self.on_datagram(message)

    def _sent(self, message: Record, time: float) -> None:
        seen, given = self._history.request_of(message), message.headers
        self._history.sent(message, time)
        is_granted = seen and seen.message.method == "PUBLISH" and message.statusCode == 200
        if seen and is_granted and OMIT not in (given.sipETag, given.expires):
            self.published.granted(seen.message, given.sipETag, given.expires)

    def _received(self, passage: Passage) -> None:
        message = passage.value
        seen = self._history.place(message, passage.flow, passage.time)
        if message.statusCode is not OMIT and seen.request is None:
            self._record(passage._replace(remark="ignored: it answers no request"), False)
            return
        self._record(passage, bool(seen.request) or self._claims.covers(message))
        if not self.sorter.take(seen, self.step == "preamble")[1]:
            return
        if seen.request is None:
            self._open[transaction_of(message)] = seen
        if message.method == "REGISTER" and sip.is_readable(message):
            self._to_mtc(REGISTRATION, self._registration(seen))
        elif not is_provisional(seen):
            self._to_mtc(MESSAGE, message)

    def _registration(self, seen: Seen) -> Record:
        found = self.counterpart(replace(seen.message, method=OMIT))
        if found is None:
            raise NotInCapture("the captured network does not answer the UE's REGISTER")
        status = found.value.statusCode
        cause = OMIT if status in (200, 401) else f"the network answered {status}"
        flow = packet(seen.message, seen.flow).flow
        return Record(request=seen.message, flow=flow, response=found.value, cause=cause)


def _is_final(message: Record) -> bool:
    return message.statusCode is not OMIT and bool(message.statusCode >= 200)


def _is_alike(sent: Record, wanted: Record) -> bool:
    return wanted.method is not OMIT or bool(sent.statusCode // 100 == wanted.statusCode // 100)


def _gist(request: Record) -> list[Any]:
    """What tells a case's request from others with its method."""
    given, body = request.headers, request.body
    params = OMIT if body.info is OMIT else body.info.params
    gist = [request.method, OMIT if body.info is OMIT else body.info.service]
    if params is not OMIT:
        raised = OMIT if params.alertInd is OMIT else params.alertInd.content
        gist += [params.alertInd is OMIT, raised, params.alertIndRcvd is OMIT]
    if given.subscriptionState is not OMIT:
        gist.append(given.subscriptionState.name == "terminated")
    if body.eCallControl is not OMIT:
        gist += [(asked.actionName, asked.datatype) for asked in body.eCallControl.requests]
    return gist
