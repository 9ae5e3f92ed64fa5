"""TLS under the SIP transport (RFC 3261 26.2.1). The SS is only ever the server."""

from collections.abc import Callable, Mapping
from typing import Any

from cryptography import x509
from OpenSSL import SSL
from twisted.internet.interfaces import IOpenSSLServerConnectionCreator
from twisted.internet.protocol import Factory, Protocol
from twisted.protocols.tls import TLSMemoryBIOFactory, TLSMemoryBIOProtocol
from zope.interface import implementer

from ats.runtime.clock import Clock

from ..http.lab_keys import general_name, lab_keys
from ..http.tls import HANDSHAKE, describe, own_chain, server_context, unnamed
from ..names import SCSCF, sip_domains

MAX_NOTICES = 100


@implementer(IOpenSSLServerConnectionCreator)
class TlsServer:
    def __init__(
        self, clock: Clock, values: Mapping[str, Any], notice: Callable[[str], None]
    ) -> None:
        hosts = [values["px_SS_Address"], *sip_domains(values)]
        # Some stacks, linphone's among them, seek even an IPv4 address among the DNS names only.
        names = [*map(general_name, hosts), *(x509.DNSName(h) for h in hosts if ":" not in h)]
        self._context, self._notice = server_context(values, list(dict.fromkeys(names))), notice
        new_factory: Any = TLSMemoryBIOFactory
        self._factory = new_factory(self, False, Factory(), clock.reactor)
        self._notices = 0
        # What the lab's own certificate lacks. A device needs only the name that it dials.
        self.shortfall = ""
        if path := values["px_SS_TlsCertificate"]:
            self._advice = f"the device must trust the issuer of {path}"
            if missing := unnamed(own_chain(values)[0], [h for h in hosts if h != SCSCF]):
                self.shortfall = f"; px_SS_TlsCertificate does not name {', '.join(missing)}"
        else:
            authority = lab_keys(values["px_SS_KeyFolder"]).folder / "ca.pem"
            self._advice = f"the device must trust {authority}, and dial one of {', '.join(hosts)}"

    def serverConnectionForTLS(self, tlsProtocol: Any) -> SSL.Connection:
        return SSL.Connection(self._context)

    def secure(self, inner: Protocol) -> Protocol:
        return _Session(self._factory, inner, self._failed)

    def _failed(self, cause: str, may_be_trust: bool) -> None:
        self._notices += 1
        if self._notices <= MAX_NOTICES:
            advice = f" ({self._advice}{self.shortfall})" * may_be_trust
            self._notice(f"SIP over TLS failed: {cause}{advice}")


class _Session(TLSMemoryBIOProtocol):
    transport: Any

    def __init__(self, factory: Any, inner: Any, failed: Callable[[str, bool], None]) -> None:
        super().__init__(factory, inner)
        self._inner, self._failed = inner, failed
        self._first_octet: int | None = None

    def dataReceived(self, data: bytes) -> None:
        if self._first_octet is None:
            self._first_octet = data[0]
        super().dataReceived(data)

    def loseConnection(self) -> None:
        super().loseConnection()
        # A device that is switched off sends no close_notify, and none is owed (RFC 8446 6.1).
        self.transport.loseConnection()

    def connectionLost(self, reason: Any = None) -> None:
        by_us = self.disconnecting
        super().connectionLost(reason)
        if by_us or self._first_octet is None:
            return
        error = self._inner.lost_because
        cause = describe(error) if isinstance(error, SSL.Error) else ""
        if self._first_octet != HANDSHAKE:
            self._failed("what came to px_SS_TlsPort is not TLS", False)
        elif cause and "eof" not in cause.lower():
            self._failed(cause, "unknown ca" in cause or "certificate" in cause)
        elif not self._inner.has_read:
            # Many clients check the certificate after the handshake, and then just hang up.
            self._failed("the device closed the connection before it sent any SIP", True)
