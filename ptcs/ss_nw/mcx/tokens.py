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

_REFRESH_SECONDS = 30 * 86400


class Tokens:
    def __init__(self, values: Mapping[str, Any]) -> None:
        key = lab_keys(values["px_SS_KeyFolder"]).token_key
        self._key = RSAKey(key, key, {"use": "sig", "alg": "RS256"})
        self._key.ensure_kid()
        self.issuer, self.seconds = base_url(values), values["px_MCX_TokenLifetime"]
        self._user = {"sub": values["px_MCX_User_A_username"]}
        self._user |= {f"{name}_id": account.user for name, account in accounts(values).items()}

    def key_set(self) -> dict[str, Any]:
        return {"keys": [self._key.as_dict(private=False)]}

    def issue(self, client: str, scope: str, nonce: str | None) -> dict[str, Any]:
        """The token response of RFC 6749 5.1."""
        granted = {"client_id": client, "scope": scope}
        return {
            "token_type": "Bearer",
            "expires_in": self.seconds,
            "scope": scope,
            "id_token": self._signed("id", self.seconds, aud=client, nonce=nonce),
            "access_token": self._signed("access", self.seconds, **granted),
            "refresh_token": self._signed("refresh", _REFRESH_SECONDS, **granted),
        }

    def _signed(self, use: str, seconds: int, **more: str | None) -> str:
        now = int(time.time())
        claims = {"iss": self.issuer, "iat": now, "exp": now + seconds, "token_use": use}
        claims |= {"jti": secrets.token_hex(8), **self._user}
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
            elif any(claims.get(name) != text for name, text in self._user.items()):
                problem = "is for another user than the PIXIT's"
            else:
                return claims
        code = "invalid_token" if use == "access" else "invalid_grant"
        raise Refusal(401 if use == "access" else 400, f"the {use} token {problem}", code)
