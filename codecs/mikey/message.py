"""A MIKEY message (RFC 3830, 6043, 6509) as a value.

    Record(version, dataType, v, prf, csbId, csCount, csIdMapType, sessions, payloads)

`sessions` and `payloads` are tuples of unions, whose names and fields are those in `layout`. The
order of the payloads is free, and what their fields mean is for `i_message` to judge.
"""

import base64
from contextlib import suppress
from io import BytesIO
from typing import Any

from construct import ConstructError, ExplicitError, Int8ub

from ats.runtime.values import Choice, Record, chosen

from ..interface import Context, Decoded, Findings, Malformed
from .layout import EMPTY_MAP, HEADER, LAST, PAYLOADS, SESSIONS, SIGN

MAX_BYTES = 65535
MAX_PAYLOADS = 64
VERSION, SAKKE_MESSAGE = 1, 26

_TYPES = {payload.name: number for number, payload in PAYLOADS.items()}
# How a MIKEY-SAKKE message starts in base64, and in SDP's key-mgmt attribute.
_AS_TEXT = (b"ARo", b"mikey ")


def from_text(data: bytes) -> bytes:
    """The octets of a message that may be in base64, as SDP has it (RFC 4567 3.1)."""
    if (text := data.lstrip()).startswith(_AS_TEXT):
        with suppress(ValueError):
            return base64.b64decode(b"".join(text.removeprefix(b"mikey ").split()), validate=True)
    return data


def decode(data: bytes, context: Context) -> Decoded:
    return decode_with_offsets(data)[0]


def decode_with_offsets(data: bytes) -> tuple[Decoded, list[int]]:
    """Also tells where each payload starts. The payloads before a defect are kept."""
    stream, findings = BytesIO(data), Findings()
    header: dict[str, Any] = {}
    sessions: list[Choice] = []
    payloads: dict[int, Choice] = {}
    try:
        if len(data) > MAX_BYTES:
            raise Malformed(f"the message is larger than the limit of {MAX_BYTES} octets")
        if data.startswith(_AS_TEXT):
            raise Malformed("the message is base64 text, not the octets themselves")
        header = _fields(_read(HEADER, stream, "the header", 0))
        following = header.pop("nextPayload")
        _check_header(header, findings)
        _read_sessions(header, stream, sessions)
        _read_payloads(following, stream, payloads)
        if left := len(data) - stream.tell():
            raise Malformed(f"{left} octets follow the last payload", stream.tell())
    except Malformed as error:
        findings.add(error.offset, str(error))
    value = Record(**header, sessions=tuple(sessions), payloads=tuple(payloads.values()))
    return Decoded(value if header else None, findings.all()), list(payloads)


def encode(value: Any, context: Context) -> bytes:
    """Fills in the lengths and next-payload octets. Any other field may be wrong on purpose."""
    try:
        payloads = [chosen(payload) for payload in value.payloads]
        types = [*(_TYPES[name] for name, _ in payloads), LAST]
        parts = [HEADER.build({**vars(value), "nextPayload": types[0]})]
        for name, session in map(chosen, value.sessions):
            parts.append(dict(SESSIONS.values())[name].build(vars(session)))
        for (_, payload), number, following in zip(payloads, types, types[1:], strict=False):
            if number != SIGN:
                parts.append(bytes([following]))
            parts.append(PAYLOADS[number].layout.build(vars(payload)))
    except KeyError as error:
        raise Malformed(f"the MIKEY value lacks or does not allow {error}") from None
    except ConstructError as error:
        cause = " ".join(str(error).split())
        raise Malformed(f"a value does not fit its MIKEY field: {cause}") from None
    return b"".join(parts)


def _check_header(header: dict[str, Any], findings: Findings) -> None:
    if header["version"] != VERSION:
        raise Malformed(f"the MIKEY version is {header['version']}, not {VERSION}")
    if header["dataType"] != SAKKE_MESSAGE:
        findings.add(1, f"the data type is {header['dataType']}, not {SAKKE_MESSAGE} (SAKKE)")
    if header["v"]:
        findings.add(3, "the V bit is set; the responder ignores it (RFC 6509 4.1)", advisory=True)


def _read_sessions(header: dict[str, Any], stream: BytesIO, sessions: list[Choice]) -> None:
    if (map_type := header["csIdMapType"]) == EMPTY_MAP:
        return
    if map_type not in SESSIONS:
        raise Malformed(f"the CS ID map type {map_type} is not known", stream.tell() - 1)
    name, layout = SESSIONS[map_type]
    for _ in range(header["csCount"]):
        session = _read(layout, stream, "the CS ID map", stream.tell())
        sessions.append(Choice(**{name: Record(**_fields(session))}))


def _read_payloads(number: int, stream: BytesIO, payloads: dict[int, Choice]) -> None:
    announced_at = 2
    while number != LAST:
        start = stream.tell()
        if number not in PAYLOADS:
            raise Malformed(f"the payload type {number} is not supported", announced_at)
        if len(payloads) == MAX_PAYLOADS:
            raise Malformed(f"there are more payloads than the limit of {MAX_PAYLOADS}", start)
        name, label, layout = PAYLOADS[number]
        what = f"the {label} payload"
        number = LAST if number == SIGN else _read(Int8ub, stream, what, start)
        payloads[start] = Choice(**{name: Record(**_fields(_read(layout, stream, what, start)))})
        announced_at = start


def _read(layout: Any, stream: BytesIO, what: str, start: int) -> Any:
    try:
        return layout.parse_stream(stream)
    except ExplicitError:
        raise Malformed(f"{what} is of a type that is not known", start) from None
    except ConstructError:
        raise Malformed(f"the message ends before the end of {what}", start) from None


def _fields(parsed: Any) -> dict[str, Any]:
    return {
        name: tuple(part) if isinstance(part, list) else part
        for name, part in parsed.items()
        if not name.startswith("_")
    }
