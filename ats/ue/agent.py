"""The UE's SIP user agent: registration, requests that await their response, incoming requests."""

from collections.abc import Callable, Mapping
from typing import Any

from twisted.internet.defer import Deferred

from ats.codecs.interface import Context
from ats.codecs.sip import digest, grammar
from ats.ports.sip.dialog import Dialog, response_to
from ats.ports.sip.endpoint import Endpoint, token
from ats.ports.sip.transport import Flow, host_port
from ats.runtime.clock import Clock
from ats.runtime.values import OMIT, Record, SetOf

# TS 24.229 5.1.1.2.1
_EXPIRY = 600_000

# Answers a request and returns True, or leaves it to the next handler.
Handler = Callable[[Record, Flow], bool]


class Agent:
    def __init__(self, clock: Clock, settings: Mapping[str, Any], context: Context) -> None:
        self._settings = settings
        self.identity: str = settings["px_IMS_PublicUserIdentity1"]
        self.handlers: list[Handler] = [self._registration_event]
        host = settings["px_SS_Address"]
        self.endpoint = Endpoint(clock, host, context, self)
        port = self.endpoint.transport.listen()
        self.flow = Flow("UDP", host, settings["px_SS_SipPort"], port)
        self.contact = grammar.address(f"sip:{host_port(host, port)}")
        self._registration = Dialog.outgoing(
            self.identity, self.identity, "sip:" + settings["px_IMS_HomeDomainName"]
        )
        self._subscription = Dialog.outgoing(self.identity, self.identity)
        self._route: Any = OMIT
        self._waiting: dict[str, Deferred[Record | None]] = {}

    def dialog(self, remote: str) -> Dialog:
        dialog = Dialog.outgoing(self.identity, remote)
        dialog.route = self._route
        return dialog

    def exchange(self, request: Record) -> Deferred[Record | None]:
        """The final response, or None if none comes."""
        response: Deferred[Record | None] = Deferred()
        self._waiting[_key(request)] = response
        self.endpoint.request(request, self.flow)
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

    async def register(self, features: SetOf, seconds: int = _EXPIRY) -> bool:
        contact = SetOf([grammar.address(self.contact.uri, parameters=features)])
        fields: dict[str, Any] = {
            "contact": contact,
            "expires": seconds,
            "supported": SetOf(["path"]),
        }
        response = await self.exchange(self._registration.request("REGISTER", **fields))
        if response and response.statusCode == 401 and response.headers.wwwAuthenticate is not OMIT:
            fields["authorization"] = self._credentials(response.headers.wwwAuthenticate[0])
            response = await self.exchange(self._registration.request("REGISTER", **fields))
        if not succeeded(response):
            return False
        assert response is not None
        self._route = response.headers.serviceRoute
        return True

    def _credentials(self, challenge: Record) -> SetOf:
        fields = {
            "username": self._settings["px_IMS_Private_UserId"],
            "realm": grammar.parameter(challenge, "realm") or "",
            "nonce": grammar.parameter(challenge, "nonce") or "",
            "uri": self._registration.target,
            "qop": "auth",
            "nc": "00000001",
            "cnonce": token(),
        }
        password = self._settings["px_DigestPasswordForSIP"].encode()
        fields["response"] = digest.response(fields, password, "REGISTER")
        return SetOf([Record(name="digest", params=grammar.params(**fields))])

    async def watch_registration(self) -> None:
        """TS 24.229 5.1.1.3"""
        self._subscription = self.dialog(self.identity)
        event = Record(name="reg", params=SetOf())
        contact = SetOf([self.contact])
        await self.exchange(
            self._subscription.request("SUBSCRIBE", event=event, expires=_EXPIRY, contact=contact)
        )

    def _registration_event(self, request: Record, flow: Flow) -> bool:
        ours = request.method == "NOTIFY" and self._subscription.holds(request)
        return ours and self.answer(request, flow)


def succeeded(response: Record | None) -> bool:
    return response is not None and 200 <= response.statusCode < 300


def _key(message: Record) -> str:
    return f"{message.headers.callId} {message.headers.cseq.number}"
