"""How a REGISTER proves who sent it, for each value of `px_IMS_Security`."""

import hmac
from collections.abc import Mapping
from typing import Any, NamedTuple

from ats.codecs.sip import digest, grammar
from ats.ports.sip.endpoint import token
from ats.runtime.values import OMIT, Record, SetOf


class Refusal(NamedTuple):
    status: int
    # None for a challenge, which is the normal course.
    cause: str | None
    fields: Mapping[str, Any] = {}


class Giba:
    """The network trusts the bearer, so there is no challenge."""

    def check(self, request: Record) -> Refusal | None:
        return None


class Digest:
    def __init__(self, parameters: Mapping[str, Any]) -> None:
        self._realm = parameters["px_IMS_HomeDomainName"]
        self._user = parameters["px_IMS_Private_UserId"]
        self._password = parameters["px_DigestPasswordForSIP"].encode()
        # The last nonce count seen with each nonce that we issued.
        self._counts: dict[str, int] = {}

    def check(self, request: Record) -> Refusal | None:
        fields = self._credentials(request)
        nonce = fields.get("nonce", "")
        count = _count(fields)
        if nonce not in self._counts or count <= self._counts[nonce]:
            return self._challenge()
        if fields.get("username") != self._user:
            return Refusal(403, f"its user name is not px_IMS_Private_UserId ({self._user})")
        body = request.body.parts[0].octets if len(request.body.parts) == 1 else b""
        expected = digest.response(fields, self._password, request.method, body)
        if not hmac.compare_digest(expected.encode(), fields.get("response", "").lower().encode()):
            return Refusal(403, "its digest does not match px_DigestPasswordForSIP")
        self._counts[nonce] = count
        return None

    def _credentials(self, request: Record) -> dict[str, str]:
        given = request.headers.authorization
        for credentials in () if given is OMIT else given:
            fields = {item.name: str(item.content) for item in credentials.params}
            if credentials.name == "digest" and fields.get("realm") == self._realm:
                return fields
        return {}

    def _challenge(self) -> Refusal:
        nonce = token() + token()
        self._counts[nonce] = 0
        offer = grammar.params(realm=self._realm, nonce=nonce, algorithm="MD5", qop="auth")
        return Refusal(401, None, {"wwwAuthenticate": SetOf([Record(name="digest", params=offer)])})


def _count(fields: Mapping[str, str]) -> int:
    try:
        return int(fields.get("nc", "1"), 16)
    except ValueError:
        return 0


def authenticator(parameters: Mapping[str, Any]) -> Giba | Digest:
    return Digest(parameters) if parameters["px_IMS_Security"] == "digest" else Giba()
