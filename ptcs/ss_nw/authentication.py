"""How a REGISTER proves who sent it: not at all (GIBA), by a password, or by AKA (RFC 3310)."""

import base64
import hmac
import os
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from ats.codecs import aka
from ats.codecs.sip import digest, grammar
from ats.codecs.sip.dialog import token
from ats.runtime.values import OMIT, Record, SetOf

# TS 33.102 C.3.2: the low five bits of SQN are an index.
_SQN_STEP = 32


class Refused(Exception):
    def __init__(self, status: int, cause: str, **fields: Any) -> None:
        super().__init__(cause)
        self.status, self.fields = status, fields


@dataclass
class Challenge:
    nonce: str
    password: bytes
    opaque: str
    rand: bytes = b""
    keys: aka.Keys | None = None
    last_count: int = 0


class Authenticator:
    def __init__(self, parameters: Mapping[str, Any]) -> None:
        self._parameters = parameters
        self._realm = parameters["px_IMS_HomeDomainName"]
        self._sqn = int.from_bytes(parameters["px_AuthSQN"])
        self._aka = None
        if parameters["px_IMS_Security"] != "digest":
            self._aka = aka.algorithm(
                *(parameters[f"px_Auth{n}"] for n in ("Algorithm", "K", "OP", "OPc", "ResLength"))
            )

    def challenge(self, request: Record) -> tuple[Challenge, SetOf]:
        """A new challenge, and the WWW-Authenticate that carries it."""
        if self._aka is None:
            made = Challenge(
                token() + token(), self._parameters["px_DigestPasswordForSIP"].encode(), token()
            )
        else:
            rand = self._parameters["px_AuthRAND"] or self._random(self._aka)
            self._sqn = (self._sqn + _SQN_STEP) % 2**48
            nonce = base64.b64encode(
                rand + self._aka.autn(rand, self._sqn, self._parameters["px_AuthAMF"])
            )
            keys = self._aka.keys(rand)
            made = Challenge(nonce.decode(), keys.res, token(), rand, keys)
        offer = {
            "realm": self._realm,
            "nonce": made.nonce,
            "algorithm": "AKAv1-MD5" if self._aka else "MD5",
            "qop": self._parameters["px_AuthQop"],
            "opaque": made.opaque,
        }
        if offer["qop"] == "none":
            del offer["qop"]
        # RFC 2617 3.2.1: without this a client takes a new challenge for a wrong password.
        fields = self.credentials(request)
        if not self._aka and _is_right(fields, made.password, request):
            offer["stale"] = "true"
        return made, SetOf([Record(name="digest", params=grammar.params(**offer))])

    def _random(self, algorithm: aka.Algorithm) -> bytes:
        # Some clients cut RES at a zero octet, which is no fault that a case here looks for.
        while 0 in algorithm.keys(rand := os.urandom(16)).res:
            pass
        return rand

    def credentials(self, request: Record) -> dict[str, str]:
        given = () if request.headers.authorization is OMIT else request.headers.authorization
        found = [{p.name: str(p.content) for p in c.params} for c in given if c.name == "digest"]
        return next((f for f in found if f.get("realm") == self._realm), found[0] if found else {})

    def is_answered(self, challenge: Challenge, request: Record) -> bool:
        """False asks for a new challenge. A wrong answer is refused."""
        fields = self.credentials(request)
        if "auts" in fields and self._aka:
            self._resynchronise(self._aka, challenge, fields["auts"])
            return False
        count = 0
        with suppress(ValueError):
            count = int(fields.get("nc", "1"), 16)
        if count <= challenge.last_count:
            return False
        user = self._parameters["px_IMS_Private_UserId"]
        if fields.get("username") != user:
            raise Refused(403, f"its user name is not px_IMS_Private_UserId ({user})")
        secret = (
            "px_AuthK, px_AuthAlgorithm and px_AuthOP or px_AuthOPc"
            if self._aka
            else "px_DigestPasswordForSIP"
        )
        if not fields.get("response"):
            raise Refused(
                403, f"its response is empty, so the device rejected the challenge; see {secret}"
            )
        if not _is_right(fields, challenge.password, request):
            raise Refused(403, f"its digest does not match {secret}")
        challenge.last_count = count
        return True

    def _resynchronise(self, algorithm: aka.Algorithm, challenge: Challenge, auts: str) -> None:
        sqn = None
        with suppress(ValueError):
            sqn = algorithm.open_auts(challenge.rand, base64.b64decode(auts))
        if sqn is None:
            raise Refused(403, "its auts does not verify")
        self._sqn = sqn


def _is_right(fields: Mapping[str, str], password: bytes, request: Record) -> bool:
    expected = digest.response(fields, password, request.method, request.body.octets)
    return hmac.compare_digest(expected.encode(), fields.get("response", "").lower().encode())
