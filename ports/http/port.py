"""The SS's HTTP port: one TCP port behind the TTCN-3 port type `HttpPort_Type`.

As a proxy it takes absolute URLs and CONNECT for the SS's own names. It never makes a connection.
"""

import re
from collections import Counter
from collections.abc import Callable, Mapping
from contextlib import suppress
from itertools import count
from typing import Any
from urllib.parse import urlsplit

from twisted.internet.defer import Deferred, DeferredList
from twisted.internet.error import CannotListenError
from twisted.internet.protocol import Factory
from twisted.web.http import RESPONSES, datetimeToString

from ats.codecs.sip.flow import host_port, same_host
from ats.runtime.clock import Clock
from ats.runtime.executor import Emit
from ats.runtime.values import Record, SetOf

from ..sip.transport import CannotListen
from .connection import Exchange, Layer, Site
from .lab_keys import lab_keys
from .messages import REQUEST, response, text_response
from .tls import server_context

PORT_TYPE = "Http_Types.HttpPort_Type"
MAX_CONNECTIONS = 64
CA_PATH = "/ca.pem"
_PASSWORD = re.compile(rb"(?i)(?<=password=)[^& \r\n]+|(?<=authorization: basic )[^\r\n]+")


class HttpPort(Factory):
    noisy = False

    def __init__(self, clock: Clock, emit: Emit, values: Mapping[str, Any]) -> None:
        self._emit, self._values = emit, values
        self.host: str = values["px_SS_Address"]
        self._site = Site(clock, server_context(values), self._serve, self._notice)
        self._deliver: Callable[[str, Any], None] | None = None
        # Each with its host, the oldest first.
        self._connections: dict[Layer, str] = {}
        self._open: dict[int, Exchange] = {}
        self._numbers = count(1)
        try:
            self._listener = clock.reactor.listenTCP(
                values["px_SS_HttpPort"], self, interface=self.host
            )
        except CannotListenError as error:
            cause: Any = error.socketError
            place = host_port(self.host, values["px_SS_HttpPort"])
            raise CannotListen(f"cannot listen on {place}: {cause.strerror}") from None
        self.port: int = self._listener.getHost().port

    def open(self, deliver: Callable[[str, Any], None]) -> None:
        self._deliver = deliver

    def send(self, type_name: str, value: Any) -> None:
        if exchange := self._open.pop(value.exchange, None):
            self._respond(exchange, value)

    def close(self) -> None:
        self._deliver = None

    def shut(self) -> Deferred[Any]:
        pending = [self._listener.stopListening(), *(layer.lost for layer in self._connections)]
        for layer in list(self._connections):
            layer.transport.abortConnection()
        return DeferredList([deferred for deferred in pending if deferred is not None])

    def buildProtocol(self, addr: Any) -> Any:
        """At the limit, the host with most connections loses its oldest to a host with fewer."""
        if len(self._connections) >= MAX_CONNECTIONS:
            counts = Counter(self._connections.values())
            [(greediest, most)] = counts.most_common(1)
            if counts[addr.host] == most:
                return None
            oldest = next(known for known, host in self._connections.items() if host == greediest)
            del self._connections[oldest]
            oldest.transport.abortConnection()
        layer = Layer(self._site)
        self._connections[layer] = addr.host
        layer.lost.addCallback(lambda _: self._connections.pop(layer, None))
        return layer

    def _notice(self, text: str) -> None:
        self._emit("notice", text=text)

    def _is_ours(self, authority: str) -> bool:
        """A name of ours on any port, or our address on ours."""
        with suppress(ValueError):
            url = urlsplit("//" + authority)
            names = [name.lower() for name in self._values["px_SS_HostNames"]]
            host = url.hostname or ""
            return host in names or (same_host(host, self.host) and (url.port or 443) == self.port)
        return False

    def _serve(self, exchange: Exchange) -> None:
        layer, target = exchange.channel.layer, exchange.uri.decode("latin-1")
        absolute = re.match(r"(?i)https?://([^/?]*)", target)
        authority = target if exchange.method == b"CONNECT" else absolute and absolute[1]
        path, _, query = target[absolute.end() if absolute else 0 :].partition("?")
        assert exchange.content is not None
        exchange.content.seek(0)
        request = Record(
            exchange=next(self._numbers),
            host=exchange.channel.transport.getPeer().host,
            method=exchange.method.decode("latin-1"),
            path=path,
            query=query,
            headers=SetOf(
                Record(name=name.decode("latin-1").lower(), content=text.decode("latin-1"))
                for name, texts in exchange.requestHeaders.getAllRawHeaders()
                for text in texts
            ),
            body=exchange.content.read(),
        )
        line = f"{request.method} {target} {exchange.clientproto.decode('latin-1')}"
        remark = "through the proxy" if absolute or layer.is_tunnel else None
        self._record(exchange, "in", line, f"HTTP {request.method} {path}", request, remark)
        if authority is not None and not self._is_ours(authority):
            cause = f"{authority[:100]} is not this test system; see px_SS_HostNames"
            self._refuse(exchange, request, 403, cause)
        elif request.method == "CONNECT":
            line = "HTTP/1.1 200 OK"
            self._record(exchange, "out", line, "HTTP 200 OK", response(request, 200))
            layer.transport.write(line.encode() + b"\r\n\r\n")
            layer.open_tunnel()
        elif path == CA_PATH and not self._values["px_SS_TlsCertificate"]:
            pem = lab_keys(self._values["px_SS_KeyFolder"]).ca_pem
            self._respond(exchange, response(request, 200, pem, "application/x-x509-ca-cert"))
        elif not layer.sessions:
            self._refuse(exchange, request, 403, "it came without TLS")
        elif self._deliver is None:
            self._refuse(exchange, request, 503, "the case has not begun")
        else:
            self._open[request.exchange] = exchange
            exchange.notifyFinish().addErrback(lambda _: self._open.pop(request.exchange, None))
            self._deliver(REQUEST, request)

    def _refuse(self, exchange: Exchange, request: Record, status: int, cause: str) -> None:
        self._notice(f"an HTTP request was refused with {status}: {cause}")
        self._respond(exchange, text_response(request, status, cause))

    def _respond(self, exchange: Exchange, value: Record) -> None:
        own = {"x-content-type-options": "nosniff", "date": datetimeToString().decode()}
        # RFC 9110 8.6: in a 304 it would have to be the length of the cached document.
        if value.status != 304:
            own["content-length"] = str(len(value.body))
        added = (Record(name=name, content=text) for name, text in own.items())
        value = Record(**{**vars(value), "headers": (*value.headers, *added)})
        status = f"{value.status} {RESPONSES.get(value.status, b'').decode()}"
        self._record(exchange, "out", f"HTTP/1.1 {status}", f"HTTP {status}", value)
        exchange.setResponseCode(value.status)
        for item in value.headers:
            exchange.setHeader(item.name, item.content)
        exchange.write(value.body)
        exchange.finish()
        self._site.clock.sent(0)

    def _record(
        self,
        exchange: Exchange,
        direction: str,
        line: str,
        summary: str,
        value: Record,
        remark: str | None = None,
    ) -> None:
        """As it was inside TLS, but for passwords."""
        head = "\r\n".join([line, *(f"{item.name}: {item.content}" for item in value.headers)])
        octets = head.encode("latin-1", "replace") + b"\r\n\r\n" + value.body
        octets = _PASSWORD.sub(lambda found: b"*" * len(found[0]), octets)
        start, *lines = octets.partition(b"\r\n\r\n")[0].decode("latin-1").split("\r\n")
        peer = exchange.channel.transport.getPeer()
        self._emit(
            "message",
            protocol="HTTP",
            direction=direction,
            summary=summary,
            transport="TLS" if exchange.channel.layer.sessions else "TCP",
            local=[self.host, self.port],
            remote=[peer.host, peer.port],
            remark=remark,
            octets=octets.hex(),
            decoded={"start": start, "fields": lines},
        )
