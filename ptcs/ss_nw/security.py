"""The network's side of the security agreement, for the modes `sec-agree` and `ipsec`."""

from collections.abc import Mapping
from typing import Any

from ats.codecs.sip import agreement, grammar
from ats.codecs.sip.agreement import CIPHERS, INTEGRITY, Agreement, End
from ats.codecs.sip.flow import Flow
from ats.ports.sip.port import SipPort
from ats.ports.sip.transport import CannotListen
from ats.rules.registrations import is_emergency
from ats.runtime.values import Record

from .authentication import Challenge, Refused

MAX_AGREEMENTS = 16


class Negotiator:
    def __init__(self, parameters: Mapping[str, Any], port: SipPort) -> None:
        self._parameters, self._port = parameters, port
        self._count = 0
        self._next_port: int = parameters["px_SS_FirstProtectedPort"]
        # By whether it is for an emergency. TS 33.203 7.4: a re-authentication keeps it.
        self._server_ports = [0, 0]

    def offer(
        self, request: Record, flow: Flow, challenge: Challenge
    ) -> tuple[Agreement, tuple[Record, ...]]:
        """The agreement that the device will pick, and the Security-Server (TS 34.229-1 A.1.2)."""
        offered = agreement.offers(request.headers.securityClient)
        if not offered:
            mode = self._parameters["px_IMS_Security"]
            cause = f"it has no usable Security-Client, but px_IMS_Security is {mode}"
            # RFC 3329 2.3.1: a 494 says what the server can do.
            able = (Record(name="ipsec-3gpp", params=grammar.params(alg=a)) for a in INTEGRITY)
            raise Refused(494, cause, securityServer=tuple(able))
        algs = list(dict.fromkeys((self._parameters["px_IMS_IPSecAlgorithm"], *INTEGRITY)))
        ealgs = (self._parameters["px_IMS_CiphAlgo_Def"], *CIPHERS)
        alg, ealg = next((a, e) for e in ealgs for a in algs if (a, e) in offered)
        own = self._new_end(is_emergency(request))
        agreed = Agreement(flow.host, own, offered[alg, ealg], alg, ealg)
        self._port.endpoint.agree(agreed)
        if self._port.protection and challenge.keys:
            try:
                self._port.protection.add(agreed, challenge.keys)
            except CannotListen as error:
                raise BenchFailure(str(error)) from None
        return agreed, tuple(
            agreed.own.mechanism(a, ealg, q=q) for a, q in zip(algs, ("0.9", "0.7"), strict=True)
        )

    def _new_end(self, emergency: bool) -> End:
        if self._count == MAX_AGREEMENTS:
            raise Refused(403, f"it asks for more than {MAX_AGREEMENTS} security agreements")
        self._count += 1
        try:
            end = self._port.endpoint.open_end(self._next_port, self._server_ports[emergency])
        except CannotListen as error:
            raise BenchFailure(f"{error}; see px_SS_FirstProtectedPort") from None
        self._server_ports[emergency] = end.port_s
        self._next_port = self._next_port and end.port_c + 1
        return end


class BenchFailure(Exception):
    """Not the device's fault."""


def verify(agreed: Agreement, server: tuple[Record, ...], request: Record, flow: Flow) -> None:
    if flow.local_port != agreed.own.port_s:
        raise Refused(
            403,
            f"it came to port {flow.local_port}, not to the protected port {agreed.own.port_s}",
        )
    if not agreement.same_mechanisms(server, request.headers.securityVerify):
        cause = "its Security-Verify is not the Security-Server that was sent"
        raise Refused(494, cause, securityServer=server)
