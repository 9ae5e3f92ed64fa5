"""PC5 signalling (TS 24.334 11.3), for one-to-one links."""

from io import BytesIO
from typing import Any

from construct import Bytes, GreedyBytes, Int8ub, Int16ub, Int32ub, Prefixed

from ats.runtime.values import OMIT, Record

from ..interface import Context, Decoded, Findings, Malformed
from . import elements
from .elements import Layout

_SIZES = {
    "nonce": 16,
    "securityCapabilities": 2,
    "kdId": 4,
    "kdIdHalf": 2,
    "kdFreshness": 16,
    "relayServiceCode": 3,
    "signature": 129,
    "linkLocalAddress": 16,
    "rand": 16,
    "auts": 14,
}
_FORMATS = {
    "sequenceNumber": Int16ub,
    **dict.fromkeys(
        ("ipAddressConfig", "cause", "releaseReason", "kdSessionId", "algorithms"), Int8ub
    ),
    **dict.fromkeys(("keepaliveCounter", "maximumInactivityPeriod"), Int32ub),
    "userInfo": Prefixed(Int8ub, GreedyBytes),
    **{name: Bytes(size) for name, size in _SIZES.items()},
}


def _layout(name: str, mandatory: str = "", optional: dict[int, str] | None = None) -> Layout:
    return Layout(f"DIRECT_{name}", f"sequenceNumber {mandatory}", optional or {})


_LAYOUTS = {
    1: _layout(
        "COMMUNICATION_REQUEST",
        "userInfo ipAddressConfig maximumInactivityPeriod nonce securityCapabilities kdSessionId",
        {17: "kdId", 25: "relayServiceCode", 22: "signature", 3: "linkLocalAddress"},
    ),
    2: _layout("COMMUNICATION_ACCEPT", "ipAddressConfig", {3: "linkLocalAddress"}),
    3: _layout("COMMUNICATION_REJECT", "cause"),
    4: _layout("COMMUNICATION_KEEPALIVE", "keepaliveCounter", {7: "maximumInactivityPeriod"}),
    5: _layout("COMMUNICATION_KEEPALIVE_ACK", "keepaliveCounter"),
    6: _layout("COMMUNICATION_RELEASE", "releaseReason"),
    7: _layout("COMMUNICATION_RELEASE_ACCEPT"),
    12: _layout(
        "SECURITY_MODE_COMMAND",
        "securityCapabilities nonce algorithms kdSessionId",
        {16: "kdIdHalf", 18: "kdFreshness", 1: "userInfo", 22: "signature"},
    ),
    13: _layout("SECURITY_MODE_COMPLETE", "", {15: "kdIdHalf"}),
    14: _layout("SECURITY_MODE_REJECT", "cause", {10: "rand", 9: "auts"}),
}


def message(name: str, **fields: Any) -> Record:
    return Record(messageName=name, **{**dict.fromkeys(_FORMATS, OMIT), **fields})


def decode(data: bytes, context: Context) -> Decoded:
    findings = Findings()
    layout = _LAYOUTS.get(data[0]) if data else None
    if layout is None:
        findings.add(0, f"the message type {data[0] if data else '(none)'} is not known")
        return Decoded(None, findings.all())
    stream = BytesIO(data)
    stream.seek(1)
    fields: dict[str, Any] = {}
    try:
        elements.read(layout, _FORMATS, stream, fields, findings)
    except Malformed as error:
        findings.add(error.offset, str(error))
    return Decoded(message(layout.name, **fields), findings.all())


def encode(value: Record, context: Context) -> bytes:
    code = next(code for code, layout in _LAYOUTS.items() if layout.name == value.messageName)
    return bytes([code]) + elements.write(_LAYOUTS[code], _FORMATS, value)
