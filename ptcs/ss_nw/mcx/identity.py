"""The identity server: the OpenID Connect code flow with PKCE (TS 24.482 6.3, RFC 7636)."""

import base64
import hashlib
import hmac
import re
import secrets
import time
from collections.abc import Callable, Mapping
from typing import Any
from urllib.parse import unquote_plus, urlencode

from ats.ports.http.messages import form, header, json_response, response
from ats.runtime.values import Record

from ...notices import notice
from .checklist import Checklist
from .pages import render
from .refusal import Refusal
from .tokens import Tokens

MAX_SIGN_INS = 64
# RFC 6749 4.1.2
CODE_SECONDS = 600
_PKCE = r"[A-Za-z0-9._~-]{43,128}"


class IdentityServer:
    def __init__(self, values: Mapping[str, Any], tokens: Tokens, checklist: Checklist) -> None:
        self._values, self._tokens, self._checklist = values, tokens, checklist
        # The parameters of each authentication request: by the form's ID, then by its code.
        self._asked: dict[str, dict[str, str]] = {}
        self._codes: dict[str, tuple[dict[str, str], float]] = {}
        self.routes: dict[tuple[str, str], Callable[[Record], Record]] = {
            ("GET", "/.well-known/openid-configuration"): self._discovery,
            ("GET", "/jwks"): lambda request: json_response(request, 200, tokens.key_set()),
            ("GET", "/authorize"): self._authorize,
            ("POST", "/authorize"): self._authorize,
            ("POST", "/userauth"): self._authenticate,
            ("POST", "/token"): self._token,
        }

    def _discovery(self, request: Record) -> Record:
        issuer = self._tokens.issuer
        described = {
            "issuer": issuer,
            "authorization_endpoint": f"{issuer}/authorize",
            "token_endpoint": f"{issuer}/token",
            "jwks_uri": f"{issuer}/jwks",
            "response_types_supported": ["code"],
            "grant_types_supported": ["authorization_code", "refresh_token"],
            "subject_types_supported": ["public"],
            "id_token_signing_alg_values_supported": ["RS256"],
            "code_challenge_methods_supported": ["S256"],
            "token_endpoint_auth_methods_supported": ["none"],
            "acr_values_supported": ["3gpp:acr:password"],
        }
        return json_response(request, 200, described)

    def _authorize(self, request: Record) -> Record:
        asked = form(request.query) | form(request.body)
        for name, is_right, wanted in (
            ("response_type", asked.get("response_type") == "code", "code"),
            ("scope", "openid" in asked.get("scope", "").split(), "a list with openid"),
            ("client_id", self._is_allowed(asked, "client_id", "ClientId"), "px_MCX_OAuthClientId"),
            (
                "redirect_uri",
                self._is_allowed(asked, "redirect_uri", "RedirectUri")
                and re.fullmatch(r"[A-Za-z][\w+.-]*:[!\"$-~]+", asked["redirect_uri"], re.ASCII),
                "an absolute URI without a fragment, and px_MCX_OAuthRedirectUri if that is set",
            ),
            ("code_challenge_method", asked.get("code_challenge_method") == "S256", "S256"),
            ("code_challenge", re.fullmatch(_PKCE, asked.get("code_challenge", "")), "of RFC 7636"),
        ):
            if not is_right:
                raise Refusal(400, f"its {name} must be {wanted}", "invalid_request")
        if len(self._asked) + len(self._codes) >= MAX_SIGN_INS:
            raise Refusal(429, f"{MAX_SIGN_INS} sign-ins are already open")
        self._asked[form_id := secrets.token_hex(8)] = asked
        return self._form(request, form_id, 200)

    def _is_allowed(self, asked: Mapping[str, str], name: str, parameter: str) -> bool:
        return name in asked and self._values[f"px_MCX_OAuth{parameter}"] in ("", asked[name])

    def _form(self, request: Record, form_id: str, status: int) -> Record:
        page = render("sign-in.html", form_id=form_id, refused=status != 200)
        return response(request, status, page, "text/html; charset=utf-8", cache_control="no-store")

    def _authenticate(self, request: Record) -> Record:
        given = form(request.query) | form(request.body)
        # A client that posts only the two known fields means its latest request.
        form_id = given.get("request") or next(reversed(self._asked), "")
        if form_id not in self._asked:
            raise Refusal(400, "no authentication request came before this form")
        for field, name in (("user", "username"), ("password", "password")):
            right = self._values[f"px_MCX_User_A_{name}"]
            if not hmac.compare_digest(given.get(field, "").encode(), right.encode()):
                notice(f"a sign-in was refused: its {field} is not px_MCX_User_A_{name}")
                return self._form(request, form_id, 403)
        asked = self._asked.pop(form_id)
        self._codes[code := secrets.token_urlsafe(24)] = asked, time.monotonic() + CODE_SECONDS
        answer = {"code": code, **({"state": asked["state"]} if "state" in asked else {})}
        target = asked["redirect_uri"]
        return response(
            request, 302, location=f"{target}{'&' if '?' in target else '?'}{urlencode(answer)}"
        )

    def _token(self, request: Record) -> Record:
        given = {"client_id": _basic_user(request)} | form(request.body)
        match given.get("grant_type"):
            case "authorization_code":
                granted = self._redeem(given)
            case "refresh_token":
                granted = self._tokens.check(given.get("refresh_token", ""), "refresh")
            case _:
                raise Refusal(400, "its grant_type is not known", "unsupported_grant_type")
        if given["client_id"] not in ("", granted["client_id"]):
            raise Refusal(400, "the grant is another client's", "invalid_grant")
        self._checklist.tick("sign-in")
        issued = self._tokens.issue(granted["client_id"], granted["scope"], granted.get("nonce"))
        return json_response(request, 200, issued)

    def _redeem(self, given: Mapping[str, str]) -> dict[str, str]:
        """Any attempt uses the code up."""
        asked, deadline = self._codes.pop(given.get("code", ""), ({}, 0.0))
        digest = hashlib.sha256(given.get("code_verifier", "").encode()).digest()
        if time.monotonic() > deadline:
            cause = "its code is unknown, used or expired"
        elif base64.urlsafe_b64encode(digest).decode().rstrip("=") != asked["code_challenge"]:
            cause = "its code_verifier does not fit the code_challenge"
        elif given.get("redirect_uri") != asked["redirect_uri"]:
            cause = "its redirect_uri is not that of the authentication request"
        else:
            return asked
        raise Refusal(400, cause, "invalid_grant")


def _basic_user(request: Record) -> str:
    """RFC 6749 2.3.1. The client is public, so any secret is ignored."""
    scheme, _, coded = header(request, "authorization").partition(" ")
    try:
        pair = base64.b64decode(coded).decode() if scheme.lower() == "basic" else ""
    except ValueError:
        pair = ""
    return unquote_plus(pair.partition(":")[0])
