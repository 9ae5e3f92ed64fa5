"""A device's message as a table of fields, without what differs from one run to the next.

A random value is masked and not dropped, so that it shows if the field comes or goes.
"""

import re
from collections.abc import Iterator
from typing import Any
from urllib.parse import parse_qsl

from .run import Event

Fields = dict[str, str]
VARIES = "(varies)"

# They follow from the other fields, or from the bench.
_LEFT_OUT = {"octets", "offset", "contentLength", "content-length", "host", "received", "records"}
# By the end of the path.
_RANDOM = {
    # Transactions, dialogs, publications and bodies.
    *("branch", "tag", "callId", "portNumber", "rport", "sipIfMatch", "sipETag", "boundary"),
    *("contentId", "ref", "publicationId", "aliasPublicationId", "reportId", "accessToken"),
    *("gr", "pub-gruu", "temp-gruu", "rinstance", "date", "timestamp", "session-id", "rseq"),
    *("rack", "p-charging-vector", "cseq > number", "tuples > id", "msd > seconds", "msd > time"),
    # Authentication and security agreement.
    *("nonce", "cnonce", "nc", "response", "opaque", "auts", "spi-c", "spi-s", "port-c", "port-s"),
    # SDP attributes.
    *("ssrc", "cname", "msid", "rtcp", "crypto", "key-mgmt", "fingerprint", "candidate"),
    *("ice-ufrag", "ice-pwd", "tls-id", "zrtp-hash", "mc_ssrc", "mc_floor_ssrc"),
    # HTTP and the sign-in.
    *("query > state", "query > code", "code_challenge", "cookie", "if-match", "if-none-match"),
    "if-modified-since",
    # Off-network.
    *("callIdentifier", "callStartTime", "lastCallTypeChangeTime", "sequenceNumber"),
    *("kdSessionId", "kdId", "kdIdHalf", "kdFreshness", "signature", "rand", "keepaliveCounter"),
}
_IPV4 = r"(?<![\w./-])\d{1,3}(?:\.\d{1,3}){3}(?![\w.])"
_IPV6 = r"\[?(?<![\w:])(?:[\da-f]{0,4}:){2,7}[\da-f]{1,4}(?![\w:])\]?|\[[\da-f:]+\]"
_WITHIN = [
    (re.compile(pattern, re.IGNORECASE), mask)
    for pattern, mask in (
        (r"[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}", "(uuid)"),
        (r"\d{4}-\d\d-\d\dT[\d:.]+(?:Z|[+-][\d:]+)?", "(time)"),
        (r"\bcid:[^\s>]+", f"cid:{VARIES}"),
        (r"(;(?:gr|rinstance|line|transaction-id)=)[^;>\s]+", rf"\1{VARIES}"),
        (r"\b(Bearer|Basic) \S+", rf"\1 {VARIES}"),
        (rf"(?:{_IPV4}|{_IPV6})(?::\d+)?", "(address)"),
    )
]
# A version or a build's hash looks much like an address or a token, and is what matters most.
_VERBATIM = {"user-agent", "server"}
# Clients make up the user part of their contact address.
_CONTACT_USER = re.compile(r"^(sips?:)[^@;]+@")
_TOKEN = re.compile(r"(?=[\w+/=.-]*\d)[\w+/=-]{12,}|\b\d{4,}\b|\b[\d.]+(?= s\b)")


def _steady(text: str) -> str:
    for pattern, mask in _WITHIN:
        text = pattern.sub(mask, text)
    return text


def steady_sentence(text: str) -> str:
    """A reason may quote any field, so all that looks like a token, port or duration goes."""
    return _TOKEN.sub(VARIES, _steady(text))


def fields_of(message: Event) -> Fields:
    decoded = message["decoded"]
    if message["protocol"] == "HTTP":
        decoded = _http(decoded)
    found: Fields = {"transport": message["transport"]}
    for path, value in _leaves(decoded, ()):
        name, text = " > ".join(path), _shown(path, value)
        found[name] = f"{found[name]}; {text}" if found.get(name, text) != text else text
    return found


def kind_of(message: Event) -> str:
    """Only messages of one kind are compared with each other."""
    decoded = message["decoded"]
    package = decoded.get("headers", {}).get("event", {}).get("name")
    asked = [decoded["type"], decoded["name"]] if message["protocol"] == "DNS" else []
    return _steady(" ".join(filter(None, [message["summary"], package, *asked])))


def _http(decoded: Event) -> dict[str, Any]:
    target = decoded["start"].partition(" ")[2].rpartition(" ")[0]
    headers = (line.partition(": ") for line in decoded["fields"])
    return {
        "query": dict(parse_qsl(target.partition("?")[2], keep_blank_values=True)),
        "headers": [{"name": name.lower(), "content": text} for name, _, text in headers],
    }


def _leaves(value: Any, path: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], Any]]:
    if path and path[-1] in _LEFT_OUT:
        return
    if isinstance(value, dict) and "protection" in value:
        yield (*path, "protection"), value["protection"]
        if "content" in value:
            yield from _leaves(value["content"], path)
    elif isinstance(value, dict):
        for name, part in value.items():
            yield from _leaves(part, path if name in ("params", "other") else (*path, name))
    elif not isinstance(value, list):
        yield path, value
    elif value and not any(isinstance(item, dict | list) for item in value):
        yield path, ", ".join(map(str, value))
    else:
        for number, item in enumerate(value, 1):
            if isinstance(item, dict) and "name" in item and item.keys() <= {"name", "content"}:
                yield from _leaves(item.get("content", "(present)"), (*path, item["name"]))
            else:
                yield from _leaves(item, path if number == 1 else (*path, f"[{number}]"))


def _shown(path: tuple[str, ...], value: Any) -> str:
    text = str(value).lower() if isinstance(value, bool) else str(value)
    if not text:
        return "(empty)"
    names = [name for name in path if not name.startswith("[")]
    if names[-1] in _RANDOM or " > ".join(names[-2:]) in _RANDOM:
        return VARIES
    if names[-1] in _VERBATIM:
        return text
    if {"defects", "remarks"} & set(path):
        return steady_sentence(text)
    return _steady(_CONTACT_USER.sub(rf"\1{VARIES}@", text) if "contact" in path else text)
