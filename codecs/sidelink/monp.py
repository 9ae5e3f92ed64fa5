"""The off-network protocol of MCPTT (TS 24.379 15) and MCVideo (TS 24.281 17)."""

from io import BytesIO
from typing import Any

from construct import BytesInteger, Computed, GreedyBytes, Int8ub, Int16ub, PascalString, Prefixed

from ats.runtime.values import OMIT, Record

from ..interface import Context, Decoded, Findings, Malformed
from . import elements
from .elements import Layout

_CARRIER = b"\x16"
# MCData shares the port. Its messages are not read.
MCDATA_CARRIER = b"\x15"
_TEXTS = """groupId originatingUserId sendingUserId organizationName sdp lastUserToChangeCallType
    callerUserId calleeUserId requesterUserId recipient notifierUserId notifiedParty notifiedUser
    notifiedGroup"""
_FORMATS = {
    **dict.fromkeys(_TEXTS.split(), PascalString(Int16ub, "utf8")),
    **dict.fromkeys(("userLocation", "videoInformation"), Prefixed(Int16ub, GreedyBytes)),
    **dict.fromkeys(("callIdentifier", "refreshInterval"), Int16ub),
    **dict.fromkeys(("callType", "commencementMode", "reason", "result"), Int8ub),
    **dict.fromkeys(("callStartTime", "lastCallTypeChangeTime"), BytesInteger(5)),
    **dict.fromkeys(("confirmMode", "probeResponse"), Computed(True)),
}
_LOCATION = {0x78: "userLocation"}
_ALERT = "groupId originatingUserId"
_PRIVATE = "callIdentifier callerUserId calleeUserId"
_END = f"callIdentifier lastCallTypeChangeTime lastUserToChangeCallType {_ALERT}"
_PUSH = "callIdentifier requesterUserId originatingUserId recipient"

# The type in MCPTT, the type in MCVideo, and the layout.
_MESSAGES = (
    (0x01, 0x81, Layout("GROUP CALL PROBE", "groupId")),
    (
        0x02,
        0x82,
        Layout(
            "GROUP CALL ANNOUNCEMENT",
            """callIdentifier callType refreshInterval callStartTime lastCallTypeChangeTime groupId
            sdp originatingUserId lastUserToChangeCallType""",
            {0x80: "confirmMode", 0x81: "probeResponse"},
        ),
    ),
    (0x03, 0x83, Layout("GROUP CALL ACCEPT", "callIdentifier callType groupId sendingUserId")),
    (0x04, 0x84, Layout("GROUP CALL EMERGENCY END", _END)),
    (0x05, 0x85, Layout("GROUP CALL IMMINENT PERIL END", _END)),
    (
        0x06,
        0x86,
        Layout("GROUP CALL BROADCAST", "callIdentifier callType originatingUserId groupId sdp"),
    ),
    (0x07, 0x87, Layout("GROUP CALL BROADCAST END", f"callIdentifier {_ALERT}")),
    (
        0x08,
        0x88,
        Layout(
            "PRIVATE CALL SETUP REQUEST",
            "callIdentifier commencementMode callType callerUserId calleeUserId sdp",
            _LOCATION,
        ),
    ),
    (0x09, 0x89, Layout("PRIVATE CALL RINGING", _PRIVATE)),
    (0x0A, 0x8A, Layout("PRIVATE CALL ACCEPT", f"{_PRIVATE} sdp")),
    (0x0B, 0x8B, Layout("PRIVATE CALL REJECT", "callIdentifier reason callerUserId calleeUserId")),
    (0x0C, 0x8C, Layout("PRIVATE CALL RELEASE", _PRIVATE)),
    (0x0D, 0x8D, Layout("PRIVATE CALL RELEASE ACK", _PRIVATE)),
    (0x0E, 0x8E, Layout("PRIVATE CALL ACCEPT ACK", _PRIVATE)),
    (0x0F, None, Layout("PRIVATE EMERGENCY CALL CANCEL", _PRIVATE)),
    (0x10, None, Layout("PRIVATE EMERGENCY CALL CANCEL ACK", _PRIVATE)),
    (0x11, 0x8F, Layout("GROUP EMERGENCY ALERT", f"{_ALERT} organizationName", _LOCATION)),
    (0x12, 0x90, Layout("GROUP EMERGENCY ALERT ACK", f"{_ALERT} sendingUserId")),
    # TS 24.281 11.3.3.5 fills in only the first two.
    (0x13, 0x91, Layout("GROUP EMERGENCY ALERT CANCEL", f"{_ALERT} sendingUserId?")),
    (0x14, 0x92, Layout("GROUP EMERGENCY ALERT CANCEL ACK", f"{_ALERT} sendingUserId")),
    (None, 0x93, Layout("PRIVATE REMOTE VIDEO PUSH REQUEST", _PUSH, {0x79: "videoInformation"})),
    (None, 0x94, Layout("GROUP REMOTE VIDEO PUSH REQUEST", _PUSH, {0x79: "videoInformation"})),
    (None, 0x95, Layout("VIDEO PUSH TRYING RESPONSE", "callIdentifier")),
    (
        None,
        0x96,
        Layout(
            "NOTIFY VIDEO PUSH",
            "callIdentifier result notifierUserId notifiedParty",
            {0x7A: "notifiedUser", 0x7B: "notifiedGroup", 0x20: "reason"},
        ),
    ),
)
_BY_START = {
    **{bytes([code]): ("mcptt", layout) for code, _, layout in _MESSAGES if code},
    **{_CARRIER + bytes([code]): ("mcvideo", layout) for _, code, layout in _MESSAGES if code},
}


def message(service: str, name: str, **fields: Any) -> Record:
    return Record(service=service, messageName=name, **{**dict.fromkeys(_FORMATS, OMIT), **fields})


def decode(data: bytes, context: Context) -> Decoded:
    findings, stream = Findings(), BytesIO(data)
    start = stream.read(2 if data.startswith(_CARRIER) else 1)
    if start not in _BY_START:
        hint = "; an MCVideo message begins with the carrier octet 16" * (
            _CARRIER + start in _BY_START
        )
        findings.add(0, f"the message type {start.hex(' ') or '(none)'} is not known{hint}")
        return Decoded(None, findings.all())
    service, layout = _BY_START[start]
    fields: dict[str, Any] = {}
    try:
        elements.read(layout, _FORMATS, stream, fields, findings)
    except Malformed as error:
        findings.add(error.offset, str(error))
    return Decoded(message(service, layout.name, **fields), findings.all())


def encode(value: Record, context: Context) -> bytes:
    for start, (service, layout) in _BY_START.items():
        if (service, layout.name) == (value.service, value.messageName):
            return start + elements.write(layout, _FORMATS, value)
    raise ValueError(f"{value.service} has no message {value.messageName}")
