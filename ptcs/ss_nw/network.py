"""The behaviour of SS-NW.

It holds each message of the device against the standing rules, hands the MTC those that the case
has claimed, and has its services answer the rest. It knows no test case.
"""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

from ats.codecs.sip import message as sip
from ats.codecs.sip.flow import Flow
from ats.ports.http.messages import REQUEST
from ats.ports.sip.port import PACKET, UNDELIVERED, SipPort, flow_of, packet
from ats.rules.history import History, Seen, transaction_of
from ats.runtime import OMIT, Record, members, otherwise, snapshot

from ..claims import Claims
from ..notices import notice
from ..referee import Referee
from ..sorter import Sorter, is_provisional
from .agenda import Agenda, now
from .link import Link
from .preamble import NEWS, Preamble
from .registrar import Registrar, public_identities
from .security import BenchFailure
from .services import Services

if TYPE_CHECKING:
    from .mcx.checklist import Checklist
    from .mcx.servers import Servers

MESSAGE = "Sip_Types.SipMessage_Type"
REGISTRATION = "Bench_Types.Registration_Type"
ORDER = "Bench_Types.Order_Type"


class Network:
    _claims: Claims
    sorter: Sorter

    def __init__(
        self,
        parameters: Mapping[str, Any],
        port: SipPort,
        on_leaving: Callable[[], None],
        new_servers: "Callable[[Checklist], Servers | None]",
    ) -> None:
        """`on_leaving` is called when the device de-registers in the postamble."""
        self._on_leaving = on_leaving
        identities = [*public_identities(parameters), "sip:" + parameters["px_IMS_Private_UserId"]]
        identities += [value for name, value in parameters.items() if name.endswith("_ID_User_A")]
        self._history, self._agenda = History(), Agenda()
        port.on_sent = lambda message: self._history.sent(message, port.endpoint.clock.seconds())
        self._link = link = Link(port, self._history, identities)
        self.preamble = Preamble(parameters, link, new_servers)
        self.registrar = Registrar(parameters, link, port, self.preamble.refusal_of)
        self.services = Services(parameters, link, self._agenda, self.preamble)
        # The requests that the MTC has yet to answer; a REGISTER with the registrar's answer.
        self._open: dict[Seen, Record | None] = {}

    def attach(self, claims: Claims, referee: Referee) -> None:
        self._claims, self.sorter = claims, Sorter(self._history, claims, referee)

    async def run(self) -> None:
        own = members()
        while snapshot():
            if got := own.MTC.receive(MESSAGE):
                self._from_mtc(got.value)
            elif got := own.MTC.receive(ORDER):
                self._obey(got.value)
            elif got := own.SIP.receive(PACKET):
                try:
                    self._from_network(got.value.sip, flow_of(got.value))
                except BenchFailure as failure:
                    own.MTC.send(NEWS, Record(ready=False, text=str(failure)))
                self.preamble.advance()
            elif got := own.HTTP.receive(REQUEST):
                self.preamble.serve(got.value)
                self.preamble.advance()
            elif got := own.SIP.receive(UNDELIVERED):
                self._history.forget(got.value.request)
                notice(f"the {got.value.request.method} of the SS failed: {got.value.cause}")
            elif not self._agenda.act():
                await otherwise()

    def _obey(self, order: str) -> None:
        self._claims.obey(order)
        if order == "windDown":
            self.sorter.is_closed = True
            for seen, proposed in self._open.items():
                if proposed:
                    self._release(seen, proposed)
                elif seen.message.method == "INVITE":
                    self._link.answer(seen, 488)
                else:
                    self.services.serve(seen)
            self._open.clear()
            self.services.psap.release()

    def _from_mtc(self, message: Record) -> None:
        if message.method is not OMIT:
            if sent := self._link.request(message):
                self.sorter.asked(sent)
            return
        # None is open if the network has had to refuse it, or the device has cancelled it.
        key = transaction_of(message)
        for seen in [seen for seen in self._open if transaction_of(seen.message) == key][:1]:
            if seen.message.method == "REGISTER":
                self._release(seen, message)
            else:
                self.services.respond(seen, message)
            if message.statusCode >= 200:
                del self._open[seen]

    def _from_network(self, message: Record, flow: Flow) -> None:
        self.preamble.checklist.last_sent = f"SIP {sip.summary(message)}"
        seen = self._history.place(message, flow, now())
        registers = message.method == "REGISTER" and sip.is_readable(message)
        if not (
            seen.request
            or self._link.is_device(message, flow)
            or (registers and self.registrar.may_be_device(message, flow))
        ):
            self._turn_away(seen, registers)
            return
        broken, is_claimed = self.sorter.take(seen, not self.preamble.is_complete)
        self._link.heard(seen)
        self.preamble.heard(seen)
        if is_claimed:
            self._link.in_use = seen.key
        if registers:
            self._register(seen, is_claimed)
            return
        refusal = next((breach for breach in broken if breach.rule.refusal), None)
        if refusal and not seen.request:
            self.services.refuse(seen, refusal.rule.refusal)
            if not is_claimed:
                notice(f"the device's {sip.summary(message)} is faulty: {refusal.received}")
        if is_claimed:
            if not (refusal or seen.request or message.method == "ACK"):
                self._open[seen] = None
            if not is_provisional(seen):
                members().MTC.send(MESSAGE, message)
        elif seen.request and message.statusCode >= 300:
            notice(f"the device answered {sip.summary(message)}")
        elif not (refusal or message.method is OMIT):
            self.services.serve(seen)

    def _turn_away(self, seen: Seen, registers: bool) -> None:
        message = seen.message
        if registers:
            self._link.respond(seen, self.registrar.register(message, seen.flow)[0])
            return
        self._link.answer(seen, 403 if sip.is_readable(message) else 400)
        flaw = f" ({message.defects[0].text})" if message.defects else ""
        notice(f"{sip.summary(message)} from {seen.flow} is not from a registered device{flaw}")

    def _register(self, seen: Seen, is_claimed: bool) -> None:
        """The registrar answers any that it can read. A case sees the answer before it leaves."""
        response, cause = self.registrar.register(seen.message, seen.flow)
        if not is_claimed:
            self._release(seen, response)
            return
        self._open[seen], came = response, packet(seen.message, seen.flow).flow
        got = Record(request=seen.message, flow=came, response=response, cause=cause or OMIT)
        members().MTC.send(REGISTRATION, got)

    def _release(self, seen: Seen, response: Record) -> None:
        def contacts() -> set[str]:
            return {found.contact.uri for found in self._history.registrations.live(now())}

        before = contacts()
        self._link.respond(seen, response)
        after = contacts()
        if after:
            self.preamble.checklist.tick("registration")
        if len(after) < len(before):
            which = f" one of its contacts, {min(before - after)}" if after else ""
            notice(f"the device de-registered{which}")
            if self.sorter.is_closed:
                self._on_leaving()
        if after != before and not self.sorter.is_closed:
            self.services.notifier.tell("reg")
