"""A block of `name: value` lines, as in a SIP message or a MIME part."""

import re
from typing import NamedTuple

from ..interface import Findings, excerpt
from .grammar import TOKEN

MAX_HEADERS = 256
# No line break may come before the colon.
_NAME = re.compile(rf"({TOKEN})[ \t]*+:")
# RFC 822 3.2, for a body part: any visible character but the colon.
PART_NAME = re.compile(r"([!-9;-~]++)[ \t]*+:")
_BLANK_LINE = re.compile(rb"(?:^|\n)\r?\n")
_BARE_LINE_END = re.compile(rb"(?<!\r)\n|\r(?!\n)")
# A line with the continuation lines that fold it (RFC 3261 7.3.1).
_LINE = re.compile(rb"[^\n]++(?:\n[ \t][^\n]*+)*+")


class Field(NamedTuple):
    offset: int
    name: str
    value: str


def split_head(data: bytes | bytearray, start: int = 0) -> tuple[int, int] | None:
    """Where the header lines end and where the body begins; None without a blank line."""
    found = _BLANK_LINE.search(data, start)
    return (found.start() + found[0].startswith(b"\n"), found.end()) if found else None


def read_fields(
    head: bytes, offset: int, findings: Findings, name: re.Pattern[str] = _NAME
) -> list[Field]:
    if bare := _BARE_LINE_END.search(head):
        findings.add(offset + bare.start(), "a line does not end with CR LF")
    fields: list[Field] = []
    for count, line in enumerate(_LINE.finditer(head)):
        at = offset + line.start()
        if count == MAX_HEADERS:
            findings.add(at, f"there are more header fields than the limit of {MAX_HEADERS}")
            break
        text = as_text(line[0], at, findings)
        if found := name.match(text):
            value = text[found.end() :]
            if "\n" in value:
                value = " ".join(part.strip(" \t\r") for part in value.split("\n"))
            fields.append(Field(at, found[1], value.strip(" \t\r")))
        else:
            findings.add(at, f"{excerpt(text.rstrip())} is no header field")
    return fields


def as_text(octets: bytes, offset: int, findings: Findings) -> str:
    try:
        return octets.decode()
    except UnicodeDecodeError as error:
        findings.add(offset + error.start, "the text is not UTF-8")
        return octets.decode(errors="replace")


def write_field(name: str, value: str) -> bytes:
    return one_line(f"{name}: {value}")


def one_line(text: str) -> bytes:
    """A line end within a value becomes a blank, so that text can never add a header."""
    return text.replace("\r", " ").replace("\n", " ").encode(errors="replace") + b"\r\n"
