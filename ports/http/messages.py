"""Requests and responses as values of `Http_Types`."""

import json
from collections.abc import Mapping
from typing import Any
from urllib.parse import parse_qsl

from ats.codecs.sip.flow import host_port
from ats.runtime.values import Record, SetOf

REQUEST = "Http_Types.HttpRequest_Type"
RESPONSE = "Http_Types.HttpResponse_Type"


def base_url(values: Mapping[str, Any]) -> str:
    """Of all the SS's servers."""
    host = next(iter(values["px_SS_HostNames"]), values["px_SS_Address"])
    return "https://" + host_port(host, values["px_SS_HttpPort"])


def header(request: Record, name: str) -> str:
    return next((item.content for item in request.headers if item.name == name), "")


def form(text: str | bytes) -> dict[str, str]:
    """The fields of a query or a form."""
    text = text if isinstance(text, str) else text.decode(errors="replace")
    return dict(parse_qsl(text))


def response(
    request: Record, status: int, body: bytes = b"", kind: str = "", **headers: str
) -> Record:
    """An underscore in a header's name stands for a hyphen."""
    named = {"content-type": kind, **{n.replace("_", "-"): v for n, v in headers.items()}}
    listed = SetOf(Record(name=name, content=text) for name, text in named.items() if text)
    return Record(exchange=request.exchange, status=status, headers=listed, body=body)


def text_response(request: Record, status: int, text: str, **headers: str) -> Record:
    return response(request, status, text.encode() + b"\n", "text/plain; charset=utf-8", **headers)


def json_response(request: Record, status: int, content: object) -> Record:
    body = json.dumps(content).encode()
    # RFC 6749 5.1
    uncached = {"cache_control": "no-store", "pragma": "no-cache"}
    return response(request, status, body, "application/json", **uncached)
