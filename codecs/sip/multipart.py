"""MIME multipart bodies (RFC 2046 5.1). Parts are octets and may hold anything."""

import binascii
import hashlib
import quopri
import re
from typing import Any, NamedTuple

from ats.runtime.values import OMIT, Record, SetOf

from ..interface import Findings, Malformed
from . import grammar
from .fields import read_fields, split_head, write_field
from .headers import other, read_headers

MAX_DEPTH = 4
MAX_PARTS = 64


class Leaf(NamedTuple):
    offset: int
    part: Record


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
    if not kind.name.startswith("multipart/"):
        content_id = other(headers, "content-id")
        leaf = Record(
            contentType=kind,
            contentId=OMIT if content_id is None else _bare_id(content_id, offset, findings),
            disposition=headers.contentDisposition,
            octets=_transfer_decoded(headers, octets, offset, findings),
        )
        return [Leaf(offset, leaf)]
    found: list[Leaf] = []
    try:
        if depth == MAX_DEPTH:
            raise Malformed(f"multiparts are nested deeper than the limit of {MAX_DEPTH}")
        for start, end in _spans(octets, grammar.parameter(kind, "boundary"), offset, findings):
            found += _part_leaves(octets[start:end], offset + start, findings, depth + 1)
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
    # delimiter := CRLF "--" boundary, then padding; the line end before it is not content.
    delimiter = rb"(?:\A|\r\n)--" + re.escape(boundary.encode()) + rb"(?:(--)|[ \t]*+\r\n)"
    spans: list[tuple[int, int]] = []
    start = None
    for found in re.finditer(delimiter, octets):
        if start is not None:
            spans.append((start, found.start()))
        if found[1] or len(spans) > MAX_PARTS:
            break
        start = found.end()
    else:
        if start is not None:
            findings.add(offset + len(octets), "the closing boundary, ending in --, is missing")
            spans.append((start, len(octets)))
    if not spans:
        raise Malformed("the body holds no part: no line is the boundary between CR LF")
    return spans


def _part_leaves(octets: bytes, offset: int, findings: Findings, depth: int) -> list[Leaf]:
    head_end, body_start = split_head(octets) or (len(octets), len(octets))
    headers = read_headers(read_fields(octets[:head_end], offset, findings), findings)
    return leaves(headers, octets[body_start:], offset + body_start, findings, depth)


def _transfer_decoded(headers: Record, octets: bytes, offset: int, findings: Findings) -> bytes:
    encoding = (other(headers, "content-transfer-encoding") or "binary").lower()
    if encoding == "quoted-printable":
        return quopri.decodestring(octets)
    if encoding == "base64":
        try:
            return binascii.a2b_base64(b"".join(octets.split()), strict_mode=True)
        except binascii.Error:
            findings.add(offset, "the part is not in base64, as it claims")
    elif encoding not in ("binary", "8bit", "7bit"):
        findings.add(offset, "the Content-Transfer-Encoding is not known")
    return octets


def join(parts: list[Record], boundary: str | None = None) -> tuple[str, bytes]:
    """The boundary and the body. A digest of the content cannot occur in it."""
    boundary = boundary or hashlib.sha256(b"".join(p.octets for p in parts)).hexdigest()[:16]
    body = b""
    for item in parts:
        body += f"--{boundary}\r\n".encode()
        body += write_field("Content-Type", grammar.MEDIA_TYPE.write(item.contentType))
        if item.contentId is not OMIT:
            body += write_field("Content-ID", f"<{item.contentId}>")
        if item.disposition is not OMIT:
            body += write_field("Content-Disposition", grammar.MEDIA_TYPE.write(item.disposition))
        body += b"\r\n" + item.octets + b"\r\n"
    return boundary, body + f"--{boundary}--\r\n".encode()
