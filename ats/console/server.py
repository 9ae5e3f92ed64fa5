"""HTTP for the console, within its limits. No request is logged, as one may hold the token."""

import json
import traceback
from collections.abc import Callable
from typing import Any, NamedTuple
from urllib.parse import parse_qsl

from twisted.internet.protocol import Factory
from twisted.web import http

from . import Refused
from .access import Access

MAX_CONNECTIONS = 64
MAX_BODY = 64 << 10
IDLE_SECONDS = 30
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "
    "require-trusted-types-for 'script'"
)
_HEADERS = {
    "cache-control": "no-store",
    "cross-origin-opener-policy": "same-origin",
    "cross-origin-resource-policy": "same-origin",
    "referrer-policy": "no-referrer",
    "x-content-type-options": "nosniff",
}


class Response(NamedTuple):
    body: bytes
    media_type: str
    policy: str = _POLICY


def as_json(value: object) -> Response:
    return Response(json.dumps(value).encode(), "application/json")


# Takes the method, the path, and the fields of the query or of the JSON body.
Serve = Callable[[str, str, dict[str, Any]], Response]


class Server(Factory):
    noisy = False

    def __init__(self, reactor: Any, access: Access, serve: Serve) -> None:
        self.reactor, self.access, self.serve = reactor, access, serve
        self.channels: list[_Channel] = []

    def buildProtocol(self, addr: object) -> Any:
        if len(self.channels) == MAX_CONNECTIONS:
            # Strangers go first, so that they cannot crowd the operator out.
            oldest = min(self.channels, key=lambda channel: channel.is_admitted)
            self.channels.remove(oldest)
            oldest.transport.abortConnection()
        self.channels.append(_Channel(self))
        return self.channels[-1]


class _Request(http.Request):
    channel: "_Channel"
    content: Any
    _size = 0

    def gotLength(self, length: int | None) -> None:
        # Twisted's own would open a file for a long body.
        super().gotLength(0)

    def handleContentChunk(self, data: bytes) -> None:
        self._size += len(data)
        if self._size <= MAX_BODY:
            super().handleContentChunk(data)

    def requestReceived(self, command: bytes, path: bytes, version: bytes) -> None:
        self.method, self.uri, self.clientproto = command, path, version
        try:
            response = self._respond()
        except Refused as refused:
            self.setResponseCode(refused.status)
            if refused.status == 401:
                self.setHeader("www-authenticate", "Bearer")
            response = Response(str(refused).encode(errors="replace"), "text/plain")
        except Exception:
            # A defect in a view must not end the run under way.
            traceback.print_exc()
            self.setResponseCode(500)
            response = Response(b"This is a defect in ats; see its terminal.", "text/plain")
        for name, value in _HEADERS.items():
            self.setHeader(name, value)
        self.setHeader("content-security-policy", response.policy)
        self.setHeader("content-type", f"{response.media_type}; charset=utf-8")
        self.setHeader("content-length", str(len(response.body)))
        self.write(response.body)
        self.finish()

    def _respond(self) -> Response:
        server, method = self.channel.server, self.method.decode("latin-1")
        path, _, query = self.uri.decode("latin-1").partition("?")
        fields: dict[str, Any] = dict(parse_qsl(query))
        is_page = method == "GET" and not path.startswith("/api/")
        server.access.admit(self, fields.pop("token", ""), is_page)
        self.channel.is_admitted = True
        return server.serve(method, path, self._body() if method == "POST" else fields)

    def _body(self) -> dict[str, Any]:
        if self._size > MAX_BODY:
            raise Refused(413, f"The body is larger than the limit of {MAX_BODY} octets.")
        try:
            body = json.loads(self.content.getvalue())
        except (ValueError, RecursionError):
            body = None
        if not isinstance(body, dict):
            raise Refused(400, "The body must be a JSON object.")
        return body


class _Channel(http.HTTPChannel):
    transport: Any
    requestFactory = _Request

    def __init__(self, server: Server) -> None:
        super().__init__()
        self.server, self.factory, self.is_admitted = server, None, False
        self.timeOut = IDLE_SECONDS

    def callLater(self, period: float, func: Callable[[], object]) -> Any:
        return self.server.reactor.callLater(period, func)

    def dataReceived(self, data: bytes) -> None:
        try:
            super().dataReceived(data)
        except Exception:
            # The clock ends the process on any exception, and this one is a stranger's to cause.
            self.transport.abortConnection()

    def connectionLost(self, reason: Any = None) -> None:
        if self in self.server.channels:
            self.server.channels.remove(self)
        super().connectionLost(reason)
