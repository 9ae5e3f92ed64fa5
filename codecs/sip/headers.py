"""The header fields that have a type. All others are kept as text in `other`."""

import re
from typing import Any, NamedTuple

from ats.runtime.values import OMIT, Record, SetOf, replace

from ..interface import Findings, Malformed
from . import grammar
from .fields import Field, write_field
from .grammar import ADDRESS, MEDIA_TYPE, OPTION, SERVICE, TOKEN, Cursor, Kind
from .memory import remembered


class Header(NamedTuple):
    name: str
    kind: Kind
    # "one"; "list", where order counts; "set", where it does not; "lines", a set without commas.
    occurs: str = "one"
    compact: str = ""
    may_be_empty: bool = False


_SECONDS = grammar.number(2**32 - 1)
_NAMED = grammar.named(TOKEN, "a token")
# Of an untyped header we cannot tell where a backslash may quote one.
_CONTROL = re.compile(r"(?<!\\)[\x00-\x08\x0b\x0c\x0e-\x1f\x7f]")
_TOKEN = grammar.word(TOKEN, "a token")

HEADERS = {
    "via": Header("Via", grammar.VIA, "list", "v"),
    "maxForwards": Header("Max-Forwards", grammar.number(255)),
    "route": Header("Route", grammar.BRACKETED, "list"),
    "recordRoute": Header("Record-Route", grammar.BRACKETED, "list"),
    "fromAddress": Header("From", ADDRESS, compact="f"),
    "toAddress": Header("To", ADDRESS, compact="t"),
    "callId": Header("Call-ID", grammar.CALL_ID, compact="i"),
    "cseq": Header("CSeq", grammar.CSEQ),
    "contact": Header("Contact", grammar.CONTACT, "set", "m"),
    "expires": Header("Expires", _SECONDS),
    "event": Header("Event", grammar.EVENT, compact="o"),
    "subscriptionState": Header("Subscription-State", _NAMED),
    "sipETag": Header("SIP-ETag", _TOKEN),
    "sipIfMatch": Header("SIP-If-Match", _TOKEN),
    "accept": Header("Accept", grammar.MEDIA_RANGE, "set", may_be_empty=True),
    "acceptContact": Header("Accept-Contact", grammar.PREFERENCE, "set", "a"),
    "allow": Header("Allow", _TOKEN, "set", may_be_empty=True),
    "require": Header("Require", OPTION, "set"),
    "proxyRequire": Header("Proxy-Require", OPTION, "set"),
    "supported": Header("Supported", OPTION, "set", "k", may_be_empty=True),
    "authorization": Header("Authorization", grammar.CREDENTIALS, "lines"),
    "wwwAuthenticate": Header("WWW-Authenticate", grammar.CHALLENGE, "lines"),
    "securityClient": Header("Security-Client", _NAMED, "set"),
    "securityServer": Header("Security-Server", _NAMED, "list"),
    "securityVerify": Header("Security-Verify", _NAMED, "list"),
    "path": Header("Path", ADDRESS, "list"),
    "serviceRoute": Header("Service-Route", ADDRESS, "list"),
    "pAssociatedUri": Header("P-Associated-URI", ADDRESS, "list", may_be_empty=True),
    "pAssertedIdentity": Header("P-Asserted-Identity", ADDRESS, "set"),
    "pPreferredIdentity": Header("P-Preferred-Identity", ADDRESS, "set"),
    "pAssertedService": Header("P-Asserted-Service", SERVICE, "set"),
    "pPreferredService": Header("P-Preferred-Service", SERVICE, "set"),
    "callInfo": Header("Call-Info", grammar.BRACKETED, "set"),
    "recvInfo": Header("Recv-Info", _NAMED, "set", may_be_empty=True),
    "infoPackage": Header("Info-Package", _NAMED),
    "geolocation": Header("Geolocation", ADDRESS, "set"),
    "geolocationRouting": Header("Geolocation-Routing", OPTION),
    "pAccessNetworkInfo": Header(
        "P-Access-Network-Info",
        grammar.word(r"[^\x00-\x08\x0a-\x1f\x7f]++", "an access type"),
        "lines",
    ),
    "date": Header("Date", grammar.DATE),
    "warning": Header("Warning", grammar.WARNING, "list"),
    "contentDisposition": Header("Content-Disposition", _NAMED),
    "contentType": Header("Content-Type", MEDIA_TYPE, compact="c"),
    "contentLength": Header("Content-Length", _SECONDS, compact="l"),
}
_BY_NAME = {
    name.lower(): field
    for field, header in HEADERS.items()
    for name in (header.name, header.compact)
    if name
}
_OTHER_COMPACT = {
    "b": "referred-by",
    "d": "request-disposition",
    "e": "content-encoding",
    "j": "reject-contact",
    "r": "refer-to",
    "s": "subject",
    "u": "allow-events",
    "x": "session-expires",
    "y": "identity",
}


_NONE = Record(**dict.fromkeys(HEADERS, OMIT), other=SetOf())


def headers(**given: Any) -> Record:
    """A header set with all that is not given omitted."""
    return replace(_NONE, **given)


def listed(header: object) -> tuple[Any, ...]:
    """The values of a header field that may have several; none if it is absent."""
    return tuple(header) if isinstance(header, tuple) else ()


def other(header_set: Record, name: str) -> str | None:
    """The first value of an untyped header; `name` is in lower case."""
    return next((item.content for item in header_set.other if item.name == name), None)


def read_headers(fields: list[Field], findings: Findings) -> Record:
    """A field that breaks its grammar is kept as text, so that nothing received is lost."""
    values: dict[str, list[Any]] = {}
    untyped = []
    for field in fields:
        name = field.name.lower()
        if key := _BY_NAME.get(name):
            header = HEADERS[key]
            try:
                if header.occurs == "one" and key in values:
                    raise Malformed("it may occur only once")
                items = read_items(header, field, findings)
                values.setdefault(key, []).extend(items)
                continue
            except Malformed as error:
                findings.add(field.offset, f"{header.name}: {error}")
                name = header.name.lower()
        elif control := _CONTROL.search(field.value):
            text = f"{field.name[:60]}: the value holds the control character {control[0]!r}"
            findings.add(field.offset, text)
        untyped.append(Record(name=_OTHER_COMPACT.get(name, name), content=field.value))
    typed = {key: _collected(HEADERS[key], items) for key, items in values.items()}
    return headers(**typed, other=SetOf(untyped))


def _collected(header: Header, items: list[Any]) -> Any:
    return (
        items[0] if header.occurs == "one" else (tuple if header.occurs == "list" else SetOf)(items)
    )


def read_items(header: Header, field: Field, findings: Findings) -> list[Any]:
    if header.may_be_empty and not field.value:
        return []
    items, flaws, remarks = _read_value(field.value, header.kind, header.occurs in ("list", "set"))
    for flaw in flaws:
        findings.add(field.offset, f"{header.name}: {flaw}")
    for remark in remarks:
        findings.add(field.offset, f"{header.name}: {remark}", advisory=True)
    return list(items)


@remembered
def _read_value(text: str, kind: Kind, repeats: bool) -> tuple[list[Any], list[str], list[str]]:
    cursor = Cursor(text)
    items = [kind.read(cursor)]
    while repeats and cursor.accept(","):
        items.append(kind.read(cursor))
    cursor.expect(r"\Z", "the end of the value")
    return items, cursor.flaws, cursor.remarks


def write_headers(header_set: Record) -> bytes:
    lines, values = [], vars(header_set)
    for key, header in HEADERS.items():
        if key == "contentDisposition":
            lines += [write_field(item.name.title(), item.content) for item in header_set.other]
        if (value := values[key]) is not OMIT:
            texts = [
                header.kind.write(item) for item in ([value] if header.occurs == "one" else value)
            ]
            if header.occurs == "set" or not texts:
                texts = [", ".join(texts)]
            lines += [write_field(header.name, text) for text in texts]
    return b"".join(lines)
