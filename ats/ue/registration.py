"""One IMS registration of the UE, normal or for an emergency (TS 24.229 5.1.1 and 5.1.6.2)."""

import base64
from collections.abc import Mapping
from typing import Any

from ats.codecs import aka
from ats.codecs.sip import agreement, digest, grammar
from ats.codecs.sip.agreement import CIPHERS, INTEGRITY, Agreement, End
from ats.codecs.sip.dialog import Dialog, token
from ats.codecs.sip.flow import host_port
from ats.runtime.values import OMIT, Record, SetOf

from .agent import Agent, succeeded

EXPIRY = 600_000
ACCESS = SetOf(["3GPP-E-UTRAN-FDD;utran-cell-id-3gpp=0010100010000001"])
_SEC_AGREE = dict.fromkeys(("require", "proxyRequire"), SetOf(["sec-agree"]))
_MOST_CHALLENGES = 3


class Card:
    """The ISIM: the key, and the highest sequence number that it has accepted."""

    def __init__(self, settings: Mapping[str, Any]) -> None:
        self.algorithm = aka.algorithm(
            *(settings[f"px_Auth{n}"] for n in ("Algorithm", "K", "OP", "OPc", "ResLength"))
        )
        self.sqn = 0


class Registration:
    def __init__(
        self, agent: Agent, card: Card, features: SetOf, is_emergency: bool = False
    ) -> None:
        self._agent, self._card, self._features = agent, card, features
        self._settings, self._is_emergency = agent.settings, is_emergency
        self._mode: str = agent.settings["px_IMS_Security"]
        self._domain = "sip:" + agent.settings["px_IMS_HomeDomainName"]
        self._dialog = Dialog.outgoing(agent.identity, agent.identity, self._domain)
        self.flow = agent.flow
        self._port = agent.flow.local_port
        self._end: End | None = None
        self._verify: Any = OMIT
        self._service_route: tuple[Record, ...] = ()
        self._credentials: dict[str, str] = {}
        self._password, self._count = b"", 0
        self._can_answer = False
        if self._mode not in ("giba", "digest"):
            self._credentials = {"realm": self._domain[4:], "nonce": ""}

    def contact(self, features: SetOf | None = None, uri_parameters: str = "") -> SetOf:
        uri = f"sip:{host_port(self._agent.host, self._port)}{uri_parameters}"
        return SetOf([grammar.address(uri, parameters=features)])

    def common_headers(self) -> dict[str, Any]:
        secured = {} if self._verify is OMIT else {**_SEC_AGREE, "securityVerify": self._verify}
        return {"pAccessNetworkInfo": ACCESS, **secured}

    def dialog(self, remote: str) -> Dialog:
        """With the preloaded route of TS 24.229 5.1.2A.1.1."""
        dialog = Dialog.outgoing(self._agent.identity, remote)
        dialog.route = (
            grammar.address(f"sip:{host_port(self.flow.host, self.flow.port)};lr"),
            *self._service_route,
        )
        return dialog

    async def send(
        self, dialog: Dialog, method: str, content: Record | None = None, **fields: Any
    ) -> Record | None:
        return await self._agent.exchange(
            dialog.request(method, content, **self.common_headers(), **fields), self.flow
        )

    async def register(self, seconds: int = EXPIRY) -> bool:
        if self._mode in ("sec-agree", "ipsec") and self._end is None:
            self._end = self._agent.endpoint.open_end()
        response = await self._request(seconds)
        for _ in range(_MOST_CHALLENGES):
            if (
                response is None
                or response.statusCode != 401
                or response.headers.wwwAuthenticate is OMIT
            ):
                break
            self._take_challenge(response)
            response = await self._request(seconds)
        if response and succeeded(response) and response.headers.serviceRoute is not OMIT:
            self._service_route = response.headers.serviceRoute
        return succeeded(response)

    def change_call_id(self) -> None:
        """RFC 3261 10.2 only recommends one for all registrations."""
        self._dialog = Dialog.outgoing(self._agent.identity, self._agent.identity, self._domain)

    async def reauthenticate(self) -> bool:
        """Asks for a challenge. TS 33.203 7.4: only the protected server port stays."""
        if self._credentials:
            self._credentials = {"realm": self._domain[4:], "nonce": ""}
        if self._end:
            self._end = self._agent.endpoint.open_end(0, self._end.port_s)
        return await self.register()

    async def _request(self, seconds: int) -> Record | None:
        fields = {
            "contact": self.contact(self._features, ";sos" * self._is_emergency),
            "expires": seconds,
            "supported": SetOf(["path", "gruu"]),
            "authorization": self._authorization(),
            **self.common_headers(),
        }
        if self._end:
            offered = SetOf(self._end.mechanism(alg, ealg) for alg in INTEGRITY for ealg in CIPHERS)
            fields |= {**_SEC_AGREE, "securityClient": offered}
        return await self._agent.exchange(
            self._dialog.request("REGISTER", None, **fields), self.flow
        )

    def _authorization(self) -> Any:
        if not self._credentials:
            return OMIT
        fields = {
            "username": self._settings["px_IMS_Private_UserId"],
            "uri": self._domain,
            **self._credentials,
        }
        fields["response"] = ""
        if "qop" in fields:
            self._count += 1
            fields |= {"nc": f"{self._count:08x}", "cnonce": token()}
        if self._can_answer and fields["nonce"]:
            fields["response"] = digest.response(fields, self._password, "REGISTER")
        return SetOf([Record(name="digest", params=grammar.params(**fields))])

    def _take_challenge(self, response: Record) -> None:
        given = {p.name: p.content for p in response.headers.wwwAuthenticate[0].params}
        self._credentials = {
            name: given[name] for name in ("realm", "nonce", "opaque", "algorithm") if name in given
        }
        self._password, self._count = self._settings["px_DigestPasswordForSIP"].encode(), 0
        qop = {"qop": given["qop"].split(",")[-1]} if "qop" in given else {}
        self._can_answer = True
        if self._mode == "digest":
            self._credentials |= qop
            return
        card, nonce = self._card, base64.b64decode(given["nonce"])
        rand, sqn = nonce[:16], card.algorithm.open_autn(nonce[:16], nonce[16:32])
        if sqn is None:
            # TS 24.229 5.1.1.5.3: a network without the key gets an empty response.
            self._can_answer = False
            return
        self._credentials |= qop
        if sqn <= card.sqn:
            self._password = b""
            self._credentials["auts"] = base64.b64encode(
                card.algorithm.auts(rand, card.sqn)
            ).decode()
            # The next challenge has other keys, so it needs other SPIs.
            if self._end:
                self._end = self._agent.endpoint.open_end(0, self._end.port_s)
            return
        card.sqn, keys = sqn, card.algorithm.keys(rand)
        self._password = keys.res
        if self._end and (offers := agreement.offers(response.headers.securityServer)):
            (alg, ealg), peer = next(iter(offers.items()))
            agreed = Agreement(self.flow.host, self._end, peer, alg, ealg)
            self._agent.secure(agreed, keys)
            self.flow, self._port = agreed.outward(self.flow.transport), self._end.port_s
            self._verify = response.headers.securityServer
