"""The UE's SIP user agent: requests that await their response, and handlers for incoming ones."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

from twisted.internet.defer import Deferred

from ats.codecs import aka
from ats.codecs.interface import Context
from ats.codecs.sip.agreement import Agreement
from ats.codecs.sip.dialog import response_to
from ats.codecs.sip.flow import Flow
from ats.codecs.sip.message import with_headers
from ats.ports.sip.endpoint import Endpoint
from ats.runtime.clock import Clock
from ats.runtime.values import OMIT, Record, SetOf

if TYPE_CHECKING:
    from ats.ports.sip.protection import Protection

# By this a run against `ats ue` is known not to be a device's result.
PRODUCT = "ats reference UE"

# Answers a request and returns True, or leaves it to the next handler.
Handler = Callable[[Record, Flow], bool]


class Agent:
    def __init__(self, clock: Clock, settings: Mapping[str, Any], context: Context) -> None:
        self.settings = settings
        self.identity: str = settings["px_IMS_PublicUserIdentity1"]
        self.host: str = settings["px_UE_Address"] or settings["px_SS_Address"]
        self.handlers: list[Handler] = []
        self.endpoint = Endpoint(clock, self.host, context, self)
        self.flow = Flow(
            "UDP",
            settings["px_SS_Address"],
            settings["px_SS_SipPort"],
            self.endpoint.transport.listen(),
        )
        self._waiting: dict[str, Deferred[Record | None]] = {}
        self._protection: Protection | None = None

    def secure(self, agreement: Agreement, keys: aka.Keys) -> None:
        self.endpoint.agree(agreement)
        if self.settings["px_IMS_Security"] == "ipsec":
            from ats.ports.sip import protection

            clock = self.endpoint.clock
            self._protection = self._protection or protection.Protection(clock, self.host, print)
            self._protection.add(agreement, keys, at_once=True)

    def send(self, request: Record, flow: Flow) -> None:
        others = SetOf((*request.headers.other, Record(name="user-agent", content=PRODUCT)))
        self.endpoint.request(with_headers(request, other=others), flow)

    def exchange(self, request: Record, flow: Flow) -> Deferred[Record | None]:
        """The final response, or None if none comes."""
        response: Deferred[Record | None] = Deferred()
        self._waiting[_key(request)] = response
        self.send(request, flow)
        return response

    def answer(self, request: Record, flow: Flow, status: int = 200, **fields: Any) -> bool:
        self.endpoint.respond(response_to(request, status, **fields), flow)
        return True

    def received(self, message: Record, flow: Flow) -> None:
        if message.defects:
            if message.method is not OMIT:
                self.answer(message, flow, 400)
        elif message.method is OMIT:
            if message.statusCode >= 200 and (waiting := self._waiting.pop(_key(message), None)):
                waiting.callback(message)
        elif not any(handler(message, flow) for handler in self.handlers):
            self.answer(message, flow, 481 if message.headers.toAddress.tag is not OMIT else 405)

    def undelivered(self, request: Record, cause: str) -> None:
        if waiting := self._waiting.pop(_key(request), None):
            waiting.callback(None)

    async def close(self) -> None:
        await self.endpoint.close()
        if self._protection:
            self._protection.close()


def succeeded(response: Record | None) -> bool:
    return response is not None and 200 <= response.statusCode < 300


def _key(message: Record) -> str:
    return f"{message.headers.callId} {message.headers.cseq.number}"
