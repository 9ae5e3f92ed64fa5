"""Mutations of a SIP message's octets. They use no codec, so no flaw of one can hide itself."""

import base64
import re
from collections.abc import Callable

from .variant import Mutation, Stage

CRLF = b"\r\n"
# RFC 3261 7.3.3, RFC 3841 and RFC 6665
_COMPACT = {
    b"Via": b"v",
    b"From": b"f",
    b"To": b"t",
    b"Call-ID": b"i",
    b"Contact": b"m",
    b"Content-Type": b"c",
    b"Content-Length": b"l",
    b"Supported": b"k",
    b"Accept-Contact": b"a",
    b"Event": b"o",
}
_LISTS = (b"Route", b"Accept", b"Supported", b"Security-Client", b"Security-Verify")

Field = tuple[bytes, bytes]


def octets(change: Callable[[bytes], bytes]) -> Mutation:
    return Mutation(Stage.OCTETS, change)


def shows(pattern: bytes) -> Mutation:
    return Mutation(Stage.WITNESS, lambda data: bool(re.search(pattern, data, re.DOTALL)))


def head(pattern: bytes, new: bytes | Callable[[re.Match[bytes]], bytes]) -> Mutation:
    """A substitution in the start line and the header fields, each of which ends in CR LF."""

    def apply(data: bytes) -> bytes:
        lines, _, body = data.partition(CRLF * 2)
        return re.sub(pattern, new, lines + CRLF, flags=re.MULTILINE) + CRLF + body

    return octets(apply)


def header(line: bytes) -> Mutation:
    return head(rb"^(?=Content-Length)", line + CRLF)


def fields(change: Callable[[list[Field]], list[Field]]) -> Mutation:
    def apply(data: bytes) -> bytes:
        lines, _, body = data.partition(CRLF * 2)
        start, *rest = lines.split(CRLF)
        listed = change([(name, value) for name, _, value in (x.partition(b": ") for x in rest)])
        return CRLF.join([start, *(b": ".join(field) for field in listed), b"", body])

    return octets(apply)


def compact(listed: list[Field]) -> list[Field]:
    return [(_COMPACT.get(name, name), value) for name, value in listed]


def reordered(listed: list[Field]) -> list[Field]:
    """Fields of one name keep their order, as they must."""
    return sorted(listed, key=lambda field: field[0])


def split(listed: list[Field]) -> list[Field]:
    return [
        (name, item)
        for name, value in listed
        for item in (value.split(b", ") if name in _LISTS else [value])
    ]


def merged(listed: list[Field]) -> list[Field]:
    result: list[Field] = []
    for name, value in listed:
        if result and result[-1][0] == name and name in _LISTS:
            value = result.pop()[1] + b"," + value
        result.append((name, value))
    return result


def _with_body(lines: bytes, body: bytes) -> bytes:
    return re.sub(rb"(?<=\nContent-Length: )\d+", b"%d" % len(body), lines) + CRLF * 2 + body


def body(change: Callable[[bytes], bytes]) -> Mutation:
    """Content-Length follows."""

    def apply(data: bytes) -> bytes:
        lines, _, content = data.partition(CRLF * 2)
        return _with_body(lines, change(content)) if content else data

    return octets(apply)


def boundary(spelt: bytes) -> Mutation:
    """`spelt` is the new boundary as the parameter has it, with any quotes."""

    def apply(data: bytes) -> bytes:
        lines, _, content = data.partition(CRLF * 2)
        if not (old := re.search(rb'boundary="?([^"\r;]+)"?', lines)):
            return data
        return _with_body(
            lines.replace(old[0], b"boundary=" + spelt), content.replace(old[1], spelt.strip(b'"'))
        )

    return octets(apply)


def mime_parts(change: Callable[[list[Field]], list[Field]]) -> Mutation:
    """Each part is its header lines and its content."""

    def apply(content: bytes) -> bytes:
        if not content.startswith(b"--"):
            return content
        delimiter = CRLF + content.partition(CRLF)[0]
        _, *pieces, end = (CRLF + content).split(delimiter)
        listed = change([(a, b) for a, _, b in (piece.partition(CRLF * 2) for piece in pieces)])
        return delimiter.join([b"", *(a + CRLF * 2 + b for a, b in listed), end])[len(CRLF) :]

    return body(apply)


def in_base64(listed: list[Field]) -> list[Field]:
    line = CRLF + b"Content-Transfer-Encoding: base64"
    return [(a + line, base64.encodebytes(b).replace(b"\n", CRLF)) for a, b in listed]


def with_lengths(listed: list[Field]) -> list[Field]:
    return [(a + CRLF + b"Content-Length: %6d" % len(b), b) for a, b in listed]
