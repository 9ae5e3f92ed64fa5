"""Faults in the off-network emergency alert."""

from collections.abc import Iterator

from ...codecs.sidelink import monp
from ...runtime.values import Record
from .. import wire
from ..conduct import dawdles, lingers, runs_ahead
from ..delivery import ABSENT, delayed, followed_by
from ..edits import change, put
from ..variant import Variant
from .sip import STRANGER
from .table import PROVISIONED, Table, fails, malformed, variants, warns

# The carrier octet, then the message type.
_ALERT_TYPE, _CANCEL_TYPE = b"\x16\x8f", b"\x16\x91"


def _another_message(old: Record) -> Record:
    name = "GROUP CALL BROADCAST END" if "PROBE" in old.messageName else "GROUP CALL PROBE"
    fields = {"callIdentifier": 1, "groupId": STRANGER, "originatingUserId": STRANGER}
    return monp.message(old.service, name, **fields)


ANOTHER_TYPE = fails(change("monp", _another_message), field="monp.messageName")
UNREADABLE: Table = {
    "cut-short": malformed(wire.octets(lambda data: data[:-1]), says="cut short"),
    "unknown-element": warns(
        wire.octets(lambda data: data + b"\x7f\x00\x00"), field="remarks", says="is not known"
    ),
}
_DATAGRAM: Table = {
    "of-mcptt": fails(put("monp.service", "mcptt")),
    "type-wrong": fails(
        put("monp.sendingUserId", STRANGER), put("monp.messageName", "GROUP EMERGENCY ALERT ACK")
    ),
    "group-wrong": fails(put("monp.groupId", STRANGER)),
    "user-wrong": fails(put("monp.originatingUserId", STRANGER)),
    "ttl-254": fails(put("ttl", 254)),
    **UNREADABLE,
    "carrier-missing": malformed(wire.octets(lambda data: data[1:]), says="carrier octet"),
}
_ANY_ALERT: Table = {"organization-wrong": fails(put("monp.organizationName", "Another"))}
_ALERT: Table = {
    "late": fails(dawdles("alert-send", 1.05), says="no GROUP EMERGENCY ALERT from the UE"),
    "early": fails(
        runs_ahead("sign-in", "alert-send", service="mcvideo"),
        says="before the user's alert-send",
        given=PROVISIONED,
    ).at_step("4"),
    "repeated-just-early": fails(followed_by(bytes, 0.895), says="before TFE2").at_step("9"),
    "doubled": fails(followed_by(bytes), says="before TFE2").at_step("9"),
}
_REPEAT: Table = {
    "absent": fails(ABSENT, says="no repeat"),
    "just-late": fails(delayed(0.105, "px_TFE2"), says="no repeat"),
    "flood": fails(followed_by(bytes, 0.01), says="before TFE2"),
    "second-just-early": fails(
        lingers("alert-send", 110),
        followed_by(bytes, 0.88),
        says="before TFE2",
        given="px_TFE2=50.0",
    ).at_step("10"),
    "cancelled-unasked": fails(
        lingers("alert-send", 75),
        followed_by(lambda alert: _CANCEL_TYPE + alert[2:], 0.1),
        says="before the user's alert-cancel",
        given="px_TFE2=50.0",
    ).at_step("10"),
}
_CANCEL: Table = {
    "absent": fails(ABSENT, says="no GROUP EMERGENCY ALERT CANCEL"),
    "late": fails(delayed(1.05), says="no GROUP EMERGENCY ALERT CANCEL"),
    "sender-wrong": fails(put("monp.sendingUserId", STRANGER)),
    "alerts-go-on": fails(
        followed_by(lambda cancel: _ALERT_TYPE + cancel[2:], 1.095), says="TFE2 was not stopped"
    ).at_step("12"),
}


def faults() -> Iterator[Variant]:
    yield from variants("direct-alert", _DATAGRAM, _ANY_ALERT, _ALERT)
    yield from variants("direct-repeat", _DATAGRAM, _ANY_ALERT, _REPEAT)
    yield from variants("direct-cancel", _DATAGRAM, _CANCEL)
