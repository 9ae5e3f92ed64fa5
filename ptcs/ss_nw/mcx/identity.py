"""The identity server: the OpenID Connect code flow with PKCE (TS 24.482 6.3, RFC 7636)."""

import base64
import hashlib
import hmac
import re
import secrets
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any
from urllib.parse import unquote_plus, urlencode

from ats.ports.http.messages import form, header, json_response, response
from ats.runtime.values import Record

from ...notices import notice
from .checklist import Checklist
from .pages import render
from .refusal import Refusal
from .tokens import ACR, Tokens

MAX_SIGN_INS = 64
# RFC 6749 4.1.2
CODE_SECONDS = 600
_COOKIE = "ats-session"
_PKCE = r"[A-Za-z0-9._~-]{43,128}"


class IdentityServer:
    def __init__(self, values: Mapping[str, Any], tokens: Tokens, checklist: Checklist) -> None:
        self._values, self._tokens, self._checklist = values, tokens, checklist
        # The parameters of each authentication request: by the form's ID, then by its code.
        self._asked: dict[str, dict[str, str]] = {}
        self._codes: dict[str, tuple[dict[str, Any], float]] = {}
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
            "userinfo_endpoint": f"{issuer}/userinfo",
            "jwks_uri": f"{issuer}/jwks",
            "response_types_supported": ["code"],
            "grant_types_supported": ["authorization_code", "refresh_token"],
            "subject_types_supported": ["public"],
            "id_token_signing_alg_values_supported": ["RS256"],
            "code_challenge_methods_supported": ["S256"],
            "token_endpoint_auth_methods_supported": ["none"],
            "acr_values_supported": [ACR],
            "request_uri_parameter_supported": False,
        }
        return json_response(request, 200, described)

    def _authorize(self, request: Record) -> Record:
        asked = form(request.query) | form(request.body)
        # RFC 6749 4.1.2.1: an error goes to the redirect URI, unless that cannot be trusted.
        if not self._is_allowed(asked, "client_id", "ClientId"):
            raise Refusal(400, "its client_id must be px_MCX_OAuthClientId", "invalid_request")
        if not (
            self._is_allowed(asked, "redirect_uri", "RedirectUri")
            and re.fullmatch(r"[A-Za-z][\w+.-]*:[!\"$-~]+", asked["redirect_uri"], re.ASCII)
        ):
            wanted = "absolute, without a fragment, and px_MCX_OAuthRedirectUri if that is set"
            raise Refusal(400, f"its redirect_uri must be {wanted}", "invalid_request")
        try:
            _check(asked)
            if len(self._asked) + len(self._codes) >= MAX_SIGN_INS:
                cause = f"{MAX_SIGN_INS} sign-ins are already open"
                raise Refusal(302, cause, "temporarily_unavailable")
            if "none" in asked.get("prompt", "").split():
                return self._grant(request, asked, self._signed_in_at(request, asked))
        except Refusal as refusal:
            notice(f"an authentication request was refused with {refusal.code}: {refusal}")
            return _redirect(request, asked, {"error": refusal.code, "error_description": refusal})
        # As in TS 36.579-1 Table 5.3.2.3.1-1. A new sign-in meets any max_age.
        self._asked[form_id := secrets.token_hex(8)] = asked
        return self._form(request, form_id, 200)

    def _signed_in_at(self, request: Record, asked: Mapping[str, str]) -> int:
        """For `prompt=none`, which allows no form (OpenID Connect Core 3.1.2.1)."""
        cookie = re.search(rf"(?:^|;) *{_COOKIE}=([^; ]*)", header(request, "cookie"))
        with suppress(Refusal):
            when: int = self._tokens.check(cookie[1] if cookie else "", "session")["auth_time"]
            if time.time() - when <= float(asked.get("max_age", "inf")):
                return when
        cause = "it has prompt=none, but no cookie of a sign-in that is recent enough"
        raise Refusal(302, cause, "login_required")

    def _grant(self, request: Record, asked: dict[str, str], when: int, cookie: str = "") -> Record:
        code = secrets.token_urlsafe(24)
        self._codes[code] = {**asked, "auth_time": when}, time.monotonic() + CODE_SECONDS
        return _redirect(request, asked, {"code": code}, cookie)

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
        now = int(time.time())
        cookie = f"{_COOKIE}={self._tokens.session(now)}; Path=/; Secure; HttpOnly"
        return self._grant(request, self._asked.pop(form_id), now, cookie)

    def _token(self, request: Record) -> Record:
        given = {"client_id": _basic_user(request)} | form(request.body)
        match given.get("grant_type"):
            case "authorization_code":
                granted = self._redeem(given)
            case "refresh_token":
                granted = self._tokens.check(given.get("refresh_token", ""), "refresh")
            case None:
                raise Refusal(400, "it has no grant_type", "invalid_request")
            case _:
                raise Refusal(400, "its grant_type is not known", "unsupported_grant_type")
        scope = given.get("scope", "") * ("refresh_token" in given) or granted["scope"]
        if not set(scope.split()) <= set(granted["scope"].split()):
            raise Refusal(400, "its scope is more than was granted", "invalid_scope")
        if given["client_id"] not in ("", granted["client_id"]):
            raise Refusal(400, "the grant is another client's", "invalid_grant")
        self._checklist.tick("sign-in")
        return json_response(request, 200, self._tokens.issue(granted, scope))

    def _redeem(self, given: Mapping[str, str]) -> dict[str, Any]:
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


def _check(asked: Mapping[str, str]) -> None:
    """The error codes are those of RFC 6749 4.1.2.1 and OpenID Connect Core 3.1.2.6."""
    kind = "unsupported_response_type" if "response_type" in asked else "invalid_request"
    for name, pattern, wanted, code in (
        ("request", "", "left out", "request_not_supported"),
        ("request_uri", "", "left out", "request_uri_not_supported"),
        ("response_type", "code", "code", kind),
        ("scope", "(.* )?openid( .*)?", "a list with openid", "invalid_scope"),
        ("code_challenge_method", "S256", "S256", "invalid_request"),
        ("code_challenge", _PKCE, "of RFC 7636", "invalid_request"),
        ("prompt", r"none|(?!.*\bnone\b).*", "none alone, or without it", "invalid_request"),
        ("max_age", "[0-9]*", "a number of seconds", "invalid_request"),
    ):
        if not re.fullmatch(pattern, asked.get(name, "")):
            raise Refusal(302, f"its {name} must be {wanted}", code)


def _redirect(
    request: Record, asked: Mapping[str, str], answer: dict[str, object], cookie: str = ""
) -> Record:
    target = asked["redirect_uri"]
    joint = "#" if asked.get("response_mode") == "fragment" else "&" if "?" in target else "?"
    state = {"state": asked["state"]} if "state" in asked else {}
    location = target + joint + urlencode(answer | state)
    return response(request, 302, location=location, set_cookie=cookie)


def _basic_user(request: Record) -> str:
    """RFC 6749 2.3.1. The client is public, so any secret is ignored."""
    scheme, _, coded = header(request, "authorization").partition(" ")
    try:
        pair = base64.b64decode(coded).decode() if scheme.lower() == "basic" else ""
    except ValueError:
        pair = ""
    return unquote_plus(pair.partition(":")[0])
