"""MIME multipart bodies (RFC 2046 5.1). Parts are octets and may hold anything."""

import binascii
import hashlib
import quopri
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from ats.runtime.values import OMIT, Record, SetOf, replace

from ..interface import Findings, Malformed, excerpt
from . import grammar
from .fields import split_head, write_field
from .headers import other
from .part_headers import read_part_headers

MAX_DEPTH = 4
MAX_PARTS = 64
# boundary := 0*69<bchars> bcharsnospace
_BOUNDARY = re.compile(r"[0-9A-Za-z'()+_,\-./:=? ]{1,70}(?<! )")
# The closing dashes, or padding and a line end, or else nothing.
_AFTER_BOUNDARY: Any = re.compile(rb"(--)|[ \t]*+\r\n|")
_UNCHANGED = ("binary", "8bit", "7bit")


class Leaf(NamedTuple):
    offset: int
    part: Record
    is_transfer_encoded: bool = False


def media_type(name: str, **parameters: Any) -> Record:
    return Record(name=name, params=grammar.params(**parameters))


def part(
    content_type: str, octets: bytes, content_id: Any = OMIT, disposition: Any = OMIT
) -> Record:
    return Record(
        contentType=media_type(content_type),
        contentId=content_id,
        disposition=disposition,
        octets=octets,
    )


def leaves(
    headers: Record, octets: bytes, offset: int, findings: Findings, depth: int = 0
) -> list[Leaf]:
    """The parts that are not themselves multiparts. A plain body is one part."""
    kind = headers.contentType
    if kind is OMIT:
        kind = Record(name="text/plain", params=SetOf())
    encoding = (other(headers, "content-transfer-encoding") or "binary").lower()
    if not kind.name.startswith("multipart/"):
        if encoding.startswith("x-"):
            # RFC 2045 6.4: a private encoding is allowed, and leaves the part opaque.
            kind, encoding = media_type("application/octet-stream"), "binary"
        content_id = other(headers, "content-id")
        leaf = Record(
            contentType=kind,
            contentId=OMIT if content_id is None else _bare_id(content_id, offset, findings),
            disposition=headers.contentDisposition,
            octets=_transfer_decoded(encoding, octets, offset, findings),
        )
        return [Leaf(offset, leaf, encoding not in _UNCHANGED)]
    found: list[Leaf] = []
    try:
        if depth == MAX_DEPTH:
            raise Malformed(f"multiparts are nested deeper than the limit of {MAX_DEPTH}")
        if encoding not in _UNCHANGED:
            raise Malformed("a multipart must not have a transfer encoding (RFC 2045 6.4)")
        default = media_type("message/rfc822" if kind.name == "multipart/digest" else "text/plain")
        for start, end in _spans(octets, grammar.parameter(kind, "boundary"), offset, findings):
            found += _part_leaves(octets[start:end], default, offset + start, findings, depth + 1)
            if len(found) > MAX_PARTS:
                raise Malformed(f"there are more parts than the limit of {MAX_PARTS}")
    except Malformed as error:
        findings.add(offset, str(error))
    return found[:MAX_PARTS]


def _bare_id(text: str, offset: int, findings: Findings) -> str:
    if not (text.startswith("<") and text.endswith(">")):
        findings.add(offset, "Content-ID: the value should stand in <>", advisory=True)
    return text.removeprefix("<").removesuffix(">")


def _spans(
    octets: bytes, boundary: str | None, offset: int, findings: Findings
) -> list[tuple[int, int]]:
    if not boundary:
        raise Malformed("the multipart Content-Type has no boundary")
    if not _BOUNDARY.fullmatch(boundary):
        text = "is too long, or has a character that RFC 2046 5.1.1 does not allow"
        findings.add(offset, f"the boundary {excerpt(boundary)} {text}")
    spans: list[tuple[int, int]] = []
    start = None
    for at, rest in _boundary_lines(octets, b"--" + boundary.encode()):
        if not rest[0]:
            if start is not None:
                text = "a line within a part begins with the boundary (RFC 2046 5.1.1)"
                findings.add(offset + at + 2, text)
            continue
        if start is not None:
            spans.append((start, at))
        if rest[1] or len(spans) > MAX_PARTS:
            break
        start = rest.end()
    else:
        if start is not None:
            findings.add(offset + len(octets), "the closing boundary, ending in --, is missing")
            spans.append((start, len(octets)))
    if not spans:
        raise Malformed("the body holds no part: no line is the boundary between CR LF")
    return spans


def _boundary_lines(octets: bytes, dashed: bytes) -> Iterator[tuple[int, Any]]:
    """Where the content before each such line ends, and the match of what follows the boundary."""
    # delimiter := CRLF "--" boundary; at the very start the line end is not needed.
    at = 0
    if octets.startswith(dashed):
        yield 0, (rest := _AFTER_BOUNDARY.match(octets, len(dashed)))
        at = rest.end()
    while (found := octets.find(b"\r\n" + dashed, at)) >= 0:
        yield found, (rest := _AFTER_BOUNDARY.match(octets, found + 2 + len(dashed)))
        at = rest.end()


def _part_leaves(
    octets: bytes, default: Record, offset: int, findings: Findings, depth: int
) -> list[Leaf]:
    head_end, body_start = split_head(octets) or (len(octets), len(octets))
    headers = read_part_headers(octets[:head_end], offset, findings)
    if headers.contentType is OMIT:
        headers = replace(headers, contentType=default)
    return leaves(headers, octets[body_start:], offset + body_start, findings, depth)


def _transfer_decoded(encoding: str, octets: bytes, offset: int, findings: Findings) -> bytes:
    if encoding == "quoted-printable":
        # RFC 2045 6.7, rule 3: blanks at the end of a line are padding.
        lines = (line.rstrip(b" \t") for line in octets.split(b"\r\n"))
        return quopri.decodestring(b"\r\n".join(lines))
    if encoding == "base64":
        try:
            return binascii.a2b_base64(b"".join(octets.split()), strict_mode=True)
        except binascii.Error:
            findings.add(offset, "the part is not in base64, as it claims")
    elif encoding not in _UNCHANGED:
        findings.add(offset, "the Content-Transfer-Encoding is not known")
    return octets


def join(parts: list[Record], boundary: str | None = None) -> tuple[str, bytes]:
    """The boundary and the body. A digest of the content cannot occur in it."""
    boundary = boundary or hashlib.sha256(b"".join(p.octets for p in parts)).hexdigest()[:16]
    body = bytearray()
    for item in parts:
        body += f"--{boundary}\r\n".encode()
        body += write_field("Content-Type", grammar.MEDIA_TYPE.write(item.contentType))
        if item.contentId is not OMIT:
            body += write_field("Content-ID", f"<{item.contentId}>")
        if item.disposition is not OMIT:
            body += write_field("Content-Disposition", grammar.MEDIA_TYPE.write(item.disposition))
        body += b"\r\n" + item.octets + b"\r\n"
    return boundary, bytes(body + f"--{boundary}--\r\n".encode())
