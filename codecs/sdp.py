"""Session descriptions (RFC 4566)."""

import re
from typing import Any

from ats.runtime.values import OMIT, Record, SetOf

from .interface import Context, Decoded, Findings, excerpt

_ORIGIN = re.compile(r"\S+ [0-9]+ [0-9]+ IN IP[46] (\S+)")
_CONNECTION = re.compile(r"IN IP[46] (\S+)")
_MEDIA = re.compile(r"(\S+) ([0-9]{1,5})(?:/[0-9]+)? (\S+)((?: \S+)+)")
_RTPMAP = re.compile(r"rtpmap:(\S+) +([^/\s]+)/([0-9]+(?:/(?!1$)\S+)?)(?:/1)?")
_GRAMMAR = {
    "v": re.compile("0"),
    "o": _ORIGIN,
    "c": _CONNECTION,
    "m": _MEDIA,
    "t": re.compile(r"[0-9]+ [0-9]+"),
}
# TS 34.229-1 annex C
_SESSION = 1111111111
DIRECTIONS = ("sendrecv", "sendonly", "recvonly", "inactive")

Lines = list[tuple[str, str]]


def content_type(value: Record) -> str:
    return "application/sdp"


def decode(data: bytes, context: Context) -> Decoded:
    findings = Findings()
    sections: list[Lines] = [[]]
    # RFC 4566 5: a parser should take a lone LF as a line end.
    for line in re.finditer(rb"[^\r\n]+", data):
        kind, equals, text = line[0].decode(errors="replace").rstrip(" ").partition("=")
        if not (equals and len(kind) == 1) or (
            kind in _GRAMMAR and not _GRAMMAR[kind].fullmatch(text)
        ):
            findings.add(line.start(), f"{excerpt(kind + equals + text)} is not a well-formed line")
            continue
        if kind == "m":
            sections.append([])
        sections[-1].append((kind, text))
    session = sections[0]
    for kind in "vost":
        if not _texts(session, kind):
            findings.add(0, f"the {kind}= line is missing")
    connection = _found(session, "c", _CONNECTION)
    # RFC 4566 6: the session's direction is that of each stream which gives none.
    direction = [line for line in session if line[0] == "a" and line[1] in DIRECTIONS]
    for lines in sections[1:]:
        lines += [] if set(DIRECTIONS).intersection(_texts(lines, "a")) else direction[:1]
    media = SetOf(_media(lines, connection) for lines in sections[1:])
    return Decoded(Record(origin=_found(session, "o", _ORIGIN), media=media), findings.all())


def _texts(lines: Lines, kind: str) -> list[str]:
    return [text for found, text in lines if found == kind]


def _found(lines: Lines, kind: str, pattern: re.Pattern[str], default: Any = OMIT) -> Any:
    return next(
        (found[1] for text in _texts(lines, kind) if (found := pattern.match(text))), default
    )


def _named(texts: list[str]) -> SetOf:
    pairs = (text.partition(":") for text in texts)
    return SetOf(
        Record(name=name, content=content if colon else OMIT) for name, colon, content in pairs
    )


def _media(lines: Lines, connection: Any) -> Record:
    kind, port, protocol, formats = _MEDIA.findall(lines[0][1])[0]
    maps = (_RTPMAP.fullmatch(text) for text in _texts(lines, "a"))
    return Record(
        kind=kind,
        portNumber=int(port),
        protocol=protocol,
        formats=tuple(formats.split()),
        connection=_found(lines, "c", _CONNECTION, connection),
        bandwidths=_named(_texts(lines, "b")),
        codecs=SetOf(Record(name=f"{m[2].upper()}/{m[3]}", content=m[1]) for m in maps if m),
        attributes=_named([text for text in _texts(lines, "a") if not text.startswith("rtpmap:")]),
    )


def encode(value: Record, context: Context, revision: int = 0) -> bytes:
    """`revision` counts the changes since the first description of the session."""

    def address(host: str) -> str:
        return f"IN IP{6 if ':' in host else 4} {host}"

    def named(kind: str, items: SetOf) -> list[str]:
        return [f"{kind}={i.name}" + ("" if i.content is OMIT else f":{i.content}") for i in items]

    origin = f"o=- {_SESSION} {_SESSION + revision} {address(value.origin)}"
    lines = ["v=0", origin, "s=-", "t=0 0"]
    for media in value.media:
        lines.append(
            f"m={media.kind} {media.portNumber} {media.protocol} {' '.join(media.formats)}"
        )
        lines += [] if media.connection is OMIT else [f"c={address(media.connection)}"]
        lines += named("b", media.bandwidths)
        lines += [f"a=rtpmap:{codec.content} {codec.name}" for codec in media.codecs]
        lines += named("a", media.attributes)
    return "".join(line + "\r\n" for line in lines).encode()
