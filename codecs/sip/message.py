"""One SIP message (RFC 3261 7). The value is a `SipMessage_Type` of `Sip_Types.ttcn`.

Decoding reads as much as it can, so that a faulty request can still be answered and shown.
Encoding refuses nothing, so that a wrong message can be sent; it fills in Content-Type and
Content-Length only where they are omitted.
"""

import re
import zlib
from contextlib import suppress
from typing import Any

from ats.runtime.values import OMIT, Record, SetOf, replace

from ..interface import Context, Decoded, Defect, Findings, Malformed, excerpt
from . import grammar, multipart, uri
from .body import body, body_parts, read_body
from .fields import as_text, one_line, read_fields, split_head
from .headers import HEADERS, headers, other, read_headers, write_headers

MAX_BYTES = 256 * 1024
COOKIE = "z9hG4bK"

# Request-Line = Method SP Request-URI SP SIP-Version, read loosely enough to say what is wrong.
_REQUEST_LINE = re.compile(rf"({grammar.TOKEN}) (.+) ((?i:SIP)/[^ ]*+)( *)")
# Status-Line = SIP-Version SP Status-Code SP Reason-Phrase
_STATUS_LINE = re.compile(r"((?i:SIP)/[^ ]*+) ([0-9]++)(?: (.*))?")
# Reason-Phrase = *(reserved / unreserved / escaped / UTF8-NONASCII / UTF8-CONT / SP / HTAB)
_NOT_IN_PHRASE = re.compile(r'[\x00-\x08\x0a-\x1f\x7f"#<>\[\\\]^`{|}]|%(?![0-9A-Fa-f]{2})')
_MANDATORY = ("via", "fromAddress", "toAddress", "callId", "cseq")
_NO_START = dict.fromkeys(("method", "requestUri", "statusCode", "reasonPhrase"), OMIT)
_NO_BODY = body()


def message(
    header_set: Record | None = None, content: Record | None = None, **start: Any
) -> Record:
    return Record(
        **{**_NO_START, **start},
        headers=header_set or headers(),
        body=content or _NO_BODY,
        defects=(),
        remarks=(),
    )


def with_headers(value: Record, **changes: Any) -> Record:
    return replace(value, headers=replace(value.headers, **changes))


def with_defects(value: Record, *defects: Defect) -> Record:
    if not defects:
        return value

    def listed(advisory: bool) -> tuple[Record, ...]:
        return tuple(
            Record(offset=d.offset, text=d.text) for d in defects if d.advisory == advisory
        )

    return replace(
        value, defects=value.defects + listed(False), remarks=value.remarks + listed(True)
    )


def is_readable(value: Record) -> bool:
    """Whether it has a start line and the header fields that tell its transaction and dialog."""
    has_start = value.method is not OMIT or value.statusCode is not OMIT
    return has_start and all(value.headers[name] is not OMIT for name in _MANDATORY)


def branch_of(value: Record) -> str:
    return str(value.headers.via[0].branch).lower()


def summary(value: Record) -> str:
    """A few words for a log or a chart, such as `200 OK (MESSAGE)`."""
    if value.method is not OMIT:
        return str(value.method)
    if value.statusCode is OMIT:
        return "malformed message"
    request = "" if value.headers.cseq is OMIT else f" ({value.headers.cseq.method})"
    return f"{value.statusCode} {value.reasonPhrase[:40]}{request}"


def decode(data: bytes, context: Context) -> Decoded:
    """Reads one datagram, or one message that `framing` cut from a stream."""
    findings = Findings()
    try:
        value = _read(data, context, findings)
    except Malformed as error:
        findings.add(error.offset, str(error))
        value = message()
    defects = findings.all()
    return Decoded(with_defects(value, *defects), defects)


def _read(data: bytes, context: Context, findings: Findings) -> Record:
    if len(data) > MAX_BYTES:
        raise Malformed(f"the message is larger than the limit of {MAX_BYTES} octets")
    start = len(data) - len(data.lstrip(b"\r\n"))
    line = data[start:].split(b"\n", 1)[0]
    first = _start_line(as_text(line.removesuffix(b"\r"), start, findings), start, findings)
    if not line.endswith(b"\r"):
        findings.add(start + len(line), "a line does not end with CR LF")
    ends = split_head(data, start + len(line))
    if ends is None:
        findings.add(len(data), "the empty line after the header fields is missing")
    head_end, body_start = ends or (len(data), len(data))
    head_start = min(start + len(line) + 1, len(data))
    header_set = read_headers(
        read_fields(data[head_start:head_end], head_start, findings), findings
    )
    _check_headers(header_set, first.get("method"), head_start, findings)
    octets = _content(header_set, data[body_start:], body_start, findings)
    if not octets:
        return message(header_set, **first)
    plain = _expanded(header_set, octets, body_start, findings)
    within = Findings()
    found = multipart.leaves(header_set, plain, body_start, within) if plain else []
    content = read_body(octets, found, context, within)
    for defect in within.all():
        # A place within compressed content is no place in the message.
        findings.add(defect.offset if plain is octets else body_start, defect.text, defect.advisory)
    return message(header_set, content, **first)


def _start_line(line: str, offset: int, findings: Findings) -> dict[str, Any]:
    if found := _STATUS_LINE.fullmatch(line):
        version, code, phrase = found.groups()
        if not re.fullmatch("[1-6][0-9]{2}", code):
            findings.add(offset, f"the status code {excerpt(code)} is not from 100 to 699")
        if phrase is None:
            findings.add(offset, "the blank after the status code is missing")
        elif wrong := _NOT_IN_PHRASE.search(phrase):
            findings.add(offset, f"the reason phrase must not hold {wrong[0]!r}")
        start = {"statusCode": int(code[:12]), "reasonPhrase": phrase or ""}
    elif found := _REQUEST_LINE.fullmatch(line):
        method, target, version, padding = found.groups()
        if padding or target != target.strip():
            findings.add(offset, "the request line has more blanks than the two it may have")
        _check_target(target.strip(), offset + len(method) + 1, findings)
        start = {"method": method, "requestUri": target.strip()}
    else:
        raise Malformed(f"{excerpt(line)} is neither a request line nor a status line", offset)
    if version.upper() != "SIP/2.0":
        findings.add(offset, f"the version is {excerpt(version)}, not SIP/2.0")
    return start


def _check_target(target: str, offset: int, findings: Findings) -> None:
    try:
        parsed = uri.parse(target)
        if parsed and parsed.headers:
            raise Malformed("it must not have a header part (RFC 3261 19.1.1)")
        if flaw := uri.flaw(target):
            findings.add(offset, f"Request-URI: {flaw}", advisory=True)
    except Malformed as error:
        findings.add(offset, f"Request-URI: {error}")


def _check_headers(header_set: Record, method: str | None, offset: int, findings: Findings) -> None:
    for key in _MANDATORY:
        name = HEADERS[key].name
        if header_set[key] is OMIT and other(header_set, name.lower()) is None:
            findings.add(offset, f"{name}: the header field is missing (RFC 3261 8.1.1)")
    if method and header_set.cseq is not OMIT and header_set.cseq.method != method:
        findings.add(
            offset, f"CSeq: the method {excerpt(header_set.cseq.method)} is not that of the request"
        )
    opens = method and header_set.toAddress is not OMIT and header_set.toAddress.tag is OMIT
    if opens and header_set.cseq is not OMIT and header_set.cseq.number >= 2**31:
        findings.add(offset, "CSeq: outside a dialog it must be below 2**31 (RFC 3261 8.1.1.5)")
    contacts = [] if header_set.contact is OMIT else [item.uri for item in header_set.contact]
    if "*" in contacts and (len(contacts) > 1 or method != "REGISTER"):
        findings.add(offset, "Contact: * may stand only alone, in a REGISTER (RFC 3261 10.2.2)")


def _content(header_set: Record, rest: bytes, offset: int, findings: Findings) -> bytes:
    length = header_set.contentLength
    if length is not OMIT and length > len(rest):
        findings.add(offset, f"Content-Length: it says {length}, but {len(rest)} octets follow")
    # 18.3: what follows the body in a datagram is dropped.
    octets = rest if length is OMIT else rest[:length]
    if octets and header_set.contentType is OMIT and other(header_set, "content-type") is None:
        findings.add(offset, "Content-Type: the header field is missing, though there is a body")
    return octets


def _expanded(header_set: Record, octets: bytes, offset: int, findings: Findings) -> bytes:
    """The body without its Content-Encoding (20.12); empty if that cannot be taken off."""
    coding = (other(header_set, "content-encoding") or "identity").lower()
    if coding == "identity":
        return octets
    windows = {"gzip": 16 + zlib.MAX_WBITS, "deflate": zlib.MAX_WBITS}
    if coding not in windows:
        problem = f"{excerpt(coding)} is neither gzip nor deflate"
    else:
        stream, problem = zlib.decompressobj(windows[coding]), f"the body is not in {coding}"
        with suppress(zlib.error):
            plain = stream.decompress(octets, MAX_BYTES + 1)
            if len(plain) > MAX_BYTES:
                problem = f"the body expands to more than the limit of {MAX_BYTES} octets"
            elif stream.eof:
                return plain
    findings.add(offset, f"Content-Encoding: {problem}")
    return b""


def encode(value: Record, context: Context) -> bytes:
    if value.method is not OMIT:
        line = f"{value.method} {value.requestUri} SIP/2.0"
    else:
        line = f"SIP/2.0 {value.statusCode} {value.reasonPhrase}"
    header_set, octets = _with_body(value.headers, body_parts(value.body, context))
    if header_set.contentLength is OMIT:
        header_set = replace(header_set, contentLength=len(octets))
    return one_line(line) + write_headers(header_set) + b"\r\n" + octets


def _with_body(header_set: Record, parts: list[Record]) -> tuple[Record, bytes]:
    kind = header_set.contentType
    if not parts:
        return header_set, b""
    if len(parts) == 1 and (kind is OMIT or not kind.name.startswith("multipart/")):
        kind = parts[0].contentType if kind is OMIT else kind
        return replace(header_set, contentType=kind), parts[0].octets
    kind = multipart.media_type("multipart/mixed") if kind is OMIT else kind
    given = grammar.parameter(kind, "boundary")
    boundary, octets = multipart.join(parts, given)
    if given is None:
        kind = replace(kind, params=SetOf(kind.params + grammar.params(boundary=boundary)))
    return replace(header_set, contentType=kind), octets
