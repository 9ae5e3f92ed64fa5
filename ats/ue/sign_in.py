"""Signing in and fetching keys (TS 36.579-1 Table 5.3.2.3.1-1)."""

import base64
import hashlib
import json
import re
import secrets
import time
from collections.abc import Mapping
from typing import Any
from urllib.parse import urlencode, urljoin, urlsplit

from ats.codecs.xml import kms
from ats.codecs.xml.kms_protection import TransportKeys
from ats.ports.http.messages import form

from .web import Stopped, Web

_FORM = "application/x-www-form-urlencoded"
_SCOPES = [
    f"3gpp:mc:{service}_{server}service"
    for service in ("ptt", "data", "video")
    for server in ("", "key_management_", "config_management_", "group_management_")
]


async def access_token(
    web: Web, settings: Mapping[str, Any], servers: Mapping[str, str], user: str, password: str
) -> str:
    verifier, state = secrets.token_urlsafe(32), secrets.token_hex(8)
    challenge = base64.urlsafe_b64encode(hashlib.sha256(verifier.encode()).digest())
    client = {
        "client_id": settings["px_MCX_OAuthClientId"] or "ats-reference-ue",
        "redirect_uri": settings["px_MCX_OAuthRedirectUri"] or "org.example.ue:/signed-in",
    }
    asked = {
        "response_type": "code",
        "scope": " ".join(["openid", *_SCOPES]),
        "state": state,
        "acr_values": "3gpp:acr:password",
        "code_challenge": challenge.decode().rstrip("="),
        "code_challenge_method": "S256",
    }
    endpoint = servers["idms-auth-endpoint"]
    page = await web.request(f"{endpoint}?{urlencode(client | asked)}")
    action = re.search(r'action="([^"]+)"', page.body.decode())
    if action is None:
        raise Stopped("the identity server sent no form")
    typed = urlencode({"user": user, "password": password}).encode()
    redirect = await web.request(urljoin(endpoint, action[1]), typed, _FORM)
    answer = form(urlsplit(redirect.location).query)
    if answer.get("state") != state:
        raise Stopped("the identity server's redirect has another state")
    grant = {"grant_type": "authorization_code", "code": answer["code"], "code_verifier": verifier}
    tokens = await web.request(
        servers["idms-token-endpoint"], urlencode(client | grant).encode(), _FORM
    )
    return str(json.loads(tokens.body)["access_token"])


async def ask_kms(
    web: Web, settings: Mapping[str, Any], url: str, token: str, user: str
) -> kms.Response:
    transport = None
    if settings["px_MCX_KmsSigned"]:
        transport = TransportKeys(
            *(settings[f"px_MCX_{n}"] for n in ("TrK", "TrK_ID", "InK", "InK_ID"))
        )
    request = kms.build_request(
        kms.Request(user, settings["px_MCX_KmsUri"], time.time(), url), transport
    )
    reply = await web.request(url, request, "application/xml", token)
    return kms.read_response(reply.body, transport)
