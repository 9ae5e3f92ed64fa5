"""The behaviour of SS-NW.

It serves what a network serves by itself, hands the MTC each message that a test case may have to
judge, and completes and routes what the MTC sends.
"""

from collections.abc import Mapping
from typing import Any

from ats.codecs.sip import message as sip
from ats.codecs.sip import multipart
from ats.codecs.sip.body import body
from ats.ports.sip.dialog import with_to_tag
from ats.ports.sip.endpoint import token
from ats.ports.sip.port import PACKET, UNDELIVERED, SipPort, flow_of
from ats.ports.sip.transport import Flow
from ats.runtime import OMIT, Record, SetOf, members, otherwise, replace, snapshot

from . import mc_server
from .link import Link, notice
from .notifier import Notifier
from .registrar import Registrar

MESSAGE = "Sip_Types.SipMessage_Type"
REGISTERED = "Bench_Types.Registered_Type"
_ALLOWED = SetOf(("REGISTER", "SUBSCRIBE", "PUBLISH", "MESSAGE", "OPTIONS"))
_NEEDED = ("via", "fromAddress", "toAddress", "callId", "cseq")


class Network:
    def __init__(self, parameters: Mapping[str, Any], port: SipPort) -> None:
        identities = [
            parameters["px_IMS_PublicUserIdentity1"],
            "sip:" + parameters["px_IMS_Private_UserId"],
        ]
        identities += [value for name, value in parameters.items() if name.endswith("_ID_User_A")]
        self._link = Link(port, identities)
        self._registrar = Registrar(parameters, self._link)
        empty = dict.fromkeys(("presence", "xcap-diff", "poc-settings"), lambda *_: None)
        self._notifier = Notifier(self._link, {**empty, "reg": self._registration_state})
        # Where each request that the MTC has yet to answer came from.
        self._sources: dict[tuple[str, int], Flow] = {}
        self._own_calls: set[str] = set()

    async def run(self) -> None:
        own = members()
        while snapshot():
            if got := own.MTC.receive(MESSAGE):
                self._from_mtc(got.value)
            elif got := own.SIP.receive(PACKET):
                self._from_network(got.value.sip, flow_of(got.value))
            elif got := own.SIP.receive(UNDELIVERED):
                notice(f"the {got.value.request.method} of the SS failed: {got.value.cause}")
            else:
                await otherwise()

    def _registration_state(self, request: Record, version: int) -> Record:
        return body(
            parts=(multipart.part("application/reginfo+xml", self._registrar.state(version)),)
        )

    def _from_mtc(self, message: Record) -> None:
        headers = message.headers
        if message.method is OMIT:
            self._link.send(with_to_tag(message), self._sources.pop(_key(message)))
            return
        if headers.callId is OMIT:
            message = sip.with_headers(
                replace(message, requestUri=self._link.contact),
                callId=token(),
                fromAddress=replace(headers.fromAddress, tag=token()),
                cseq=Record(number=1, method=message.method),
            )
        self._own_calls.add(message.headers.callId)
        self._link.request(message)

    def _from_network(self, message: Record, flow: Flow) -> None:
        readable = all(message.headers[name] is not OMIT for name in _NEEDED)
        if message.statusCode is not OMIT and message.headers.via is not OMIT:
            self._response(message)
        elif message.method == "REGISTER" and readable and not self._registrar.is_registered:
            self._register(message, flow)
        elif not self._link.is_device(message, flow):
            self._link.answer(message, flow, 403 if readable else 400)
            flaw = f" ({message.defects[0].text})" if message.defects else ""
            notice(f"{sip.summary(message)} from {flow} is not from a registered device{flaw}")
        elif message.defects:
            mc_server.refuse_faulty(self._link, message, flow)
            members().MTC.send(MESSAGE, message)
        elif not self._serve(message, flow):
            self._sources[_key(message)] = flow
            members().MTC.send(MESSAGE, message)

    def _response(self, response: Record) -> None:
        if response.defects or response.headers.callId in self._own_calls:
            if response.statusCode >= 200 or response.defects:
                members().MTC.send(MESSAGE, response)
        elif response.statusCode >= 300:
            notice(f"the device answered {sip.summary(response)}")

    def _register(self, request: Record, flow: Flow) -> None:
        """The preamble judges nothing, so it serves any REGISTER that it can read."""
        was_registered = self._registrar.is_registered
        for defect in request.defects:
            notice(f"the REGISTER from {flow} is malformed: {defect.text}")
        self._registrar.register(request, flow)
        if self._registrar.is_registered and not was_registered:
            members().MTC.send(REGISTERED, Record(request=request))

    def _serve(self, request: Record, flow: Flow) -> bool:
        """False if the request is for the test case."""
        link = self._link
        match request.method:
            case "REGISTER":
                self._register(request, flow)
            case "SUBSCRIBE":
                self._notifier.subscribe(request, flow)
            case "PUBLISH":
                mc_server.accept_publication(link, request, flow)
            case "OPTIONS":
                link.answer(request, flow, 200, allow=_ALLOWED)
            case "MESSAGE" if mc_server.is_routine(request):
                link.answer(request, flow, 200)
                notice(
                    "a MESSAGE without <alert-ind> was taken for a location report or short data"
                )
            case _:
                return False
        return True


def _key(message: Record) -> tuple[str, int]:
    return message.headers.callId, message.headers.cseq.number
