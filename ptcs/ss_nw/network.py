"""The behaviour of SS-NW.

It serves what a network serves by itself, hands the MTC each message that a test case may have to
judge, and completes and routes what the MTC sends.
"""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

from ats.codecs.interface import Defect
from ats.codecs.sip import message as sip
from ats.codecs.sip import multipart
from ats.codecs.sip.body import body
from ats.codecs.sip.flow import Flow
from ats.ports.http.messages import REQUEST
from ats.ports.sip.dialog import with_to_tag
from ats.ports.sip.endpoint import token
from ats.ports.sip.port import PACKET, UNDELIVERED, SipPort, flow_of, packet
from ats.runtime import OMIT, Record, SetOf, members, otherwise, replace, snapshot

from ..notices import notice
from . import mc_server
from .affiliation import Affiliations
from .link import Link
from .notifier import Notifier
from .preamble import NEWS, Preamble
from .psap import Psap
from .registrar import Registrar, is_emergency
from .security import BenchFailure

if TYPE_CHECKING:
    from .mcx.checklist import Checklist
    from .mcx.servers import Servers

MESSAGE = "Sip_Types.SipMessage_Type"
REGISTRATION = "Bench_Types.Registration_Type"
ORDER = "Bench_Types.Order_Type"
_ALLOWED = SetOf(
    ("REGISTER", "SUBSCRIBE", "PUBLISH", "MESSAGE", "OPTIONS", "INVITE", "ACK", "INFO", "BYE")
)
_NEEDED = ("via", "fromAddress", "toAddress", "callId", "cseq")


class Network:
    def __init__(
        self,
        parameters: Mapping[str, Any],
        port: SipPort,
        on_leaving: Callable[[], None],
        new_servers: "Callable[[Checklist], Servers | None]",
    ) -> None:
        """`on_leaving` is called when the device de-registers in the postamble."""
        self._on_leaving = on_leaving
        identities = [
            parameters["px_IMS_PublicUserIdentity1"],
            "sip:" + parameters["px_IMS_Private_UserId"],
        ]
        identities += [value for name, value in parameters.items() if name.endswith("_ID_User_A")]
        self._link = Link(port, identities)
        self.preamble = preamble = Preamble(parameters, self._link, new_servers)
        self._registrar = Registrar(parameters, self._link, port, preamble.refusal_of)
        self._psap = Psap(self._link, port.host, parameters["px_SS_RtpPort"])
        self._affiliations = Affiliations()
        self._notifier = Notifier(
            self._link,
            {
                "reg": self._registration_state,
                "presence": self._affiliations.state,
                "poc-settings": lambda *_: None,
                "xcap-diff": preamble.servers.document_state
                if preamble.servers
                else lambda *_: None,
            },
        )
        # What the MTC has ordered; see `Order_Type`.
        self._orders: set[str] = set()
        # The requests that the MTC has yet to answer, or for a REGISTER the answer that it has yet
        # to release, each with its flow.
        self._open: dict[tuple[str, int, str], tuple[Record, Flow]] = {}
        self._own_calls: set[str] = set()
        self._has_alerted = False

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
                notice(f"the {got.value.request.method} of the SS failed: {got.value.cause}")
            else:
                await otherwise()

    def _obey(self, order: str) -> None:
        self._orders.add(order)
        if order == "windDown":
            for message, flow in self._open.values():
                if message.method is OMIT:
                    self._link.send(message, flow)
                else:
                    self._link.answer(message, flow, 488 if message.method == "INVITE" else 200)
            self._open.clear()
            self._psap.release()

    def _registration_state(self, request: Record, version: int) -> Record:
        return body(
            parts=(multipart.part("application/reginfo+xml", self._registrar.state(version)),)
        )

    def _from_mtc(self, message: Record) -> None:
        headers, link = message.headers, self._link
        if message.method is OMIT:
            request, flow = self._open.pop(_key(message))
            response = with_to_tag(message)
            link.send(
                self._psap.accepting(request, response) if request.method == "INVITE" else response,
                flow,
            )
            return
        if headers.callId is OMIT and link.normal:
            message = sip.with_headers(
                replace(message, requestUri=link.normal.contact),
                callId=token(),
                fromAddress=replace(headers.fromAddress, tag=token()),
                cseq=Record(number=1, method=message.method),
            )
        self._own_calls.add(message.headers.callId)
        self._psap.follow(message)
        link.request(message)

    def _from_network(self, message: Record, flow: Flow) -> None:
        link = self._link
        self.preamble.heard(message)
        readable = all(message.headers[name] is not OMIT for name in _NEEDED)
        if message.statusCode is not OMIT and message.headers.via is not OMIT:
            self._response(message)
        elif message.method == "REGISTER" and readable:
            self._register(message, flow)
        elif not link.is_device(message, flow):
            link.answer(message, flow, 403 if readable else 400)
            flaw = f" ({message.defects[0].text})" if message.defects else ""
            notice(f"{sip.summary(message)} from {flow} is not from a registered device{flaw}")
        elif link.is_unprotected(message, flow):
            link.answer(message, flow, 403)
            text = f"it came to port {flow.local_port}, outside its security association"
            self._hand_over(sip.with_defects(message, Defect(0, text)))
        elif message.defects:
            mc_server.refuse_faulty(link, message, flow)
            self._hand_over(message)
        elif not self._serve(message, flow):
            if message.method != "ACK":
                self._open[_key(message)] = message, flow
            self._has_alerted |= message.method == "MESSAGE"
            self._psap.follow(message)
            self._hand_over(message)

    def _hand_over(self, message: Record) -> None:
        if "windDown" in self._orders:
            self._obey("windDown")
        elif message.defects and not self.preamble.is_complete:
            notice(f"the device's {sip.summary(message)} is faulty: {message.defects[0].text}")
        else:
            members().MTC.send(MESSAGE, message)

    def _response(self, response: Record) -> None:
        if response.defects or response.headers.callId in self._own_calls:
            if response.statusCode >= 200 or response.defects:
                self._hand_over(response)
        elif response.statusCode >= 300:
            notice(f"the device answered {sip.summary(response)}")

    def _register(self, request: Record, flow: Flow) -> None:
        """Serves any REGISTER that it can read. Only an emergency one is for the MTC to judge."""
        link, mtc = self._link, members().MTC
        for defect in request.defects:
            notice(f"the REGISTER from {flow} is malformed: {defect.text}")
        is_new = link.normal is not None and request.headers.callId != link.normal.call_id
        judged = (
            "showEmergency" in self._orders
            and "windDown" not in self._orders
            and link.emergency is None
            and (link.is_device(request, flow) or self._registrar.may_be_device(request, flow))
        )
        was_registered = self._registrar.is_registered
        response, cause = self._registrar.register(request, flow)
        if judged and (is_new or is_emergency(request)):
            came = packet(request, flow).flow
            self._open[_key(request)] = response, flow
            mtc.send(
                REGISTRATION,
                Record(request=request, flow=came, response=response, cause=cause or OMIT),
            )
            return
        link.send(response, flow)
        if "windDown" in self._orders and was_registered and not self._registrar.is_registered:
            self._on_leaving()
        elif self._registrar.is_registered:
            self.preamble.checklist.tick("registration")

    def _serve(self, request: Record, flow: Flow) -> bool:
        """False if the request is for the test case."""
        link = self._link
        aliases = "showAliases" in self._orders and not self._notifier.holds(request)
        event = None if request.headers.event is OMIT else request.headers.event.name
        needs_token = (request.method, event) in (
            ("SUBSCRIBE", "xcap-diff"),
            ("PUBLISH", "poc-settings"),
        )
        match request.method:
            case _ if needs_token and (status := self.preamble.refusal_of(request)):
                link.answer(request, flow, status)
            case "SUBSCRIBE" | "PUBLISH" if aliases and mc_server.may_concern_aliases(request):
                return False
            case "SUBSCRIBE":
                self._notifier.subscribe(request, flow)
                if aliases and event == "presence":
                    notice("a SUBSCRIBE without <request-type> was taken for one to affiliation")
            case "PUBLISH":
                mc_server.accept_publication(link, request, flow)
                if service := self._affiliations.publish(request):
                    self._notifier.tell(
                        "presence", lambda s: s.body.info is OMIT or s.body.info.service == service
                    )
            case "OPTIONS":
                link.answer(request, flow, 200, allow=_ALLOWED)
            case "MESSAGE" if mc_server.is_routine(request, self._has_alerted):
                link.answer(request, flow, 200)
                notice(
                    "a MESSAGE without <alert-ind> was taken for a location report or short data"
                )
            case _:
                return False
        return True


def _key(message: Record) -> tuple[str, int, str]:
    return message.headers.callId, message.headers.cseq.number, message.headers.cseq.method
