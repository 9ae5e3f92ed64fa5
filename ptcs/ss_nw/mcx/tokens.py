"""The identity server's tokens: JWTs signed with RS256 (TS 33.180 annex B)."""

import secrets
import time
from collections.abc import Mapping
from typing import Any

from joserfc import jwt
from joserfc.errors import JoseError
from joserfc.jwk import RSAKey

from ats.ports.http.lab_keys import lab_keys
from ats.ports.http.messages import base_url

from .refusal import Refusal
from .user import accounts

ACR = "3gpp:acr:password"
_REFRESH_SECONDS = 30 * 86400


class Tokens:
    def __init__(self, values: Mapping[str, Any]) -> None:
        key = lab_keys(values["px_SS_KeyFolder"]).token_key
        self._key = RSAKey(key, key, {"use": "sig", "alg": "RS256"})
        self._key.ensure_kid()
        self.issuer, self.seconds = base_url(values), values["px_MCX_TokenLifetime"]
        self.user = {"sub": values["px_MCX_User_A_username"]}
        self.user |= {f"{name}_id": account.user for name, account in accounts(values).items()}

    def key_set(self) -> dict[str, Any]:
        return {"keys": [self._key.as_dict(private=False)]}

    def session(self, auth_time: int) -> str:
        """For a cookie. Being a token, it outlasts the case."""
        return self._signed("session", _REFRESH_SECONDS, auth_time=auth_time)

    def issue(self, grant: Mapping[str, Any], scope: str) -> dict[str, Any]:
        """The token response of RFC 6749 5.1. `scope` may be less than the grant's."""
        client, when = grant["client_id"], grant.get("auth_time")
        identity = {"aud": client, "nonce": grant.get("nonce"), "auth_time": when, "acr": ACR}
        renewal = {"client_id": client, "scope": grant["scope"], "auth_time": when}
        return {
            "token_type": "Bearer",
            "expires_in": self.seconds,
            "scope": scope,
            "id_token": self._signed("id", self.seconds, **identity),
            "access_token": self._signed("access", self.seconds, client_id=client, scope=scope),
            "refresh_token": self._signed("refresh", _REFRESH_SECONDS, **renewal),
        }

    def _signed(self, use: str, seconds: int, **more: str | int | None) -> str:
        now = int(time.time())
        claims = {"iss": self.issuer, "iat": now, "exp": now + seconds, "token_use": use}
        claims |= {"jti": secrets.token_hex(8), **self.user}
        claims |= {name: text for name, text in more.items() if text is not None}
        return jwt.encode({"alg": "RS256", "kid": self._key.kid}, claims, self._key)

    def check(self, token: str, use: str = "access") -> dict[str, Any]:
        """The claims of one of our tokens that is still good."""
        try:
            claims = jwt.decode(token, self._key, ["RS256"]).claims
        except (JoseError, ValueError, TypeError, RecursionError):
            problem = "is not from this identity server" if token else "is missing"
        else:
            if claims.get("token_use") != use:
                problem = f"is really the {claims.get('token_use')} token"
            elif claims["exp"] <= time.time():
                problem = "has expired"
            elif any(claims.get(name) != text for name, text in self.user.items()):
                problem = "is for another user than the PIXIT's"
            else:
                return claims
        if use != "access":
            raise Refusal(400, f"the {use} token {problem}", "invalid_grant")
        # RFC 6750 3.1: a request without a token gets no error code.
        raise Refusal(401, f"the access token {problem}", "invalid_token" if token else "")
