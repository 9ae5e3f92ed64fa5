"""The UE's HTTP client: one TLS connection, to the identity server or to the home HTTP proxy."""

from collections.abc import Mapping
from io import BytesIO
from typing import Any, NamedTuple
from urllib.parse import urlsplit

from OpenSSL.crypto import X509
from twisted.internet import ssl
from twisted.internet.defer import Deferred
from twisted.internet.error import ConnectError
from twisted.internet.protocol import Factory
from twisted.protocols.tls import TLSMemoryBIOFactory, TLSMemoryBIOProtocol
from twisted.web import client
from twisted.web.http_headers import Headers
from twisted.web.iweb import IBodyProducer
from zope.interface import implementer

from ats.ports.http.lab_keys import lab_keys
from ats.ports.http.messages import base_url
from ats.ports.http.tls import own_chain
from ats.runtime.clock import Clock

from .dialling import dial

# Its protocol classes, which it does not list among its exports.
_client: Any = client


class Stopped(Exception):
    """The preamble cannot go on."""


class Reply(NamedTuple):
    location: str
    body: bytes


@implementer(IBodyProducer)
class _Body(client.FileBodyProducer):
    """Written at once, where its base would take turns on the global reactor."""

    def startProducing(self, consumer: Any) -> Deferred[None]:
        consumer.write(self._inputFile.read())
        done: Deferred[None] = Deferred()
        done.callback(None)
        return done

    def pauseProducing(self) -> None:
        pass

    resumeProducing = stopProducing = pauseProducing


class Web:
    def __init__(self, clock: Clock, settings: Mapping[str, Any]) -> None:
        self._clock, self._settings = clock, settings
        self._http: Any = None
        self._tls: Any = None

    async def _connect(self) -> None:
        settings = self._settings
        own = settings["px_SS_TlsCertificate"]
        root = own_chain(settings)[-1] if own else lab_keys(settings["px_SS_KeyFolder"]).ca

        options = ssl.optionsForClientTLS(
            urlsplit(base_url(settings)).hostname or "",
            ssl.Certificate(X509.from_cryptography(root)),
        )
        self._http = _client.HTTP11ClientProtocol()
        unused: Any = Factory()
        factory = TLSMemoryBIOFactory(options, True, unused, self._clock.reactor)
        self._tls = TLSMemoryBIOProtocol(factory, self._http)
        await dial(self._clock, settings["px_SS_Address"], settings["px_SS_HttpPort"], self._tls)

    async def request(
        self, url: str, body: bytes | None = None, kind: str = "", token: str = ""
    ) -> Reply:
        """A POST if there is a body. With a token it goes through the proxy (TS 24.482 A.2.1.2)."""
        parts = urlsplit(url)
        named = {
            "host": parts.netloc,
            "content-type": kind,
            "authorization": token and f"Bearer {token}",
        }
        request = _client.Request(
            b"GET" if body is None else b"POST",
            (url if token else url[url.index(parts.path, len("https://")) :]).encode(),
            Headers({name: [text] for name, text in named.items() if text}),
            None if body is None else _Body(BytesIO(body)),
            persistent=True,
        )
        # The exchange counts as one octet under way.
        self._clock.sent(1)
        try:
            if self._http is None:
                await self._connect()
            response = await self._http.request(request)
            content = await client.readBody(response)
        except (
            ConnectError,
            client.ResponseFailed,
            _client.RequestNotSent,
            client.RequestTransmissionFailed,
        ) as error:
            raise Stopped(f"{url}: {error}") from None
        finally:
            self._clock.arrived(1)
        if response.code >= 400:
            raise Stopped(f"{url}: HTTP {response.code}")
        return Reply(response.headers.getRawHeaders("location", [""])[0], content)

    def close(self) -> None:
        if self._tls is not None and self._tls.transport is not None:
            self._tls.transport.abortConnection()
        self._http = self._tls = None
