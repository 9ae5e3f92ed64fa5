"""The UE's messages by what they are, and the step of each case's table that judges them."""

from typing import NamedTuple

from ..codecs.sip import grammar
from ..runtime.values import OMIT, Record

DATA_ALERT, PTT_ALERT, VIDEO_ALERT = "MCData.TC_6_4_1", "MCPTT.TC_6_1_1_15", "MCVideo.TC_6_3_1"
NOTICE, OFF_NETWORK = "MCPTT.TC_6_1_1_16", "MCVideo.TC_7_3_1"
MANUAL, UPDATE, REFUSAL = "IMS.TC_21_1", "IMS.TC_21_5", "IMS.TC_21_6"
ALERTS = (DATA_ALERT, PTT_ALERT, VIDEO_ALERT)
ALIASES = ("MCData.TC_5_7", "MCPTT.TC_5_8")
ECALLS = (MANUAL, UPDATE, REFUSAL)


class Target(NamedTuple):
    steps: dict[str, str]
    # Without these parameters the message would not occur in all of those cases.
    sets: tuple[str, ...] = ()


def _at(step: str, *cases: str) -> Target:
    return Target(dict.fromkeys(cases, step))


_RECEIPTS = ("px_MCX_SendAlertReceipt=true",)
# The name of a response is that of the SS's request, with "-ok".
TARGETS = {
    "alert": _at("2", *ALERTS),
    "receipt-ok": Target({DATA_ALERT: "2", PTT_ALERT: "3", VIDEO_ALERT: "3"}, _RECEIPTS),
    "cancel": _at("5", *ALERTS),
    "cancel-receipt-ok": Target({DATA_ALERT: "5", PTT_ALERT: "6", VIDEO_ALERT: "6"}, _RECEIPTS),
    "notice-ok": _at("2", NOTICE),
    "cancel-notice-ok": _at("5", NOTICE),
    "subscribe": _at("1", *ALIASES),
    "status-ok": _at("1", *ALIASES),
    "activate": _at("2", *ALIASES),
    "activated-ok": _at("2", *ALIASES),
    "deactivate": _at("4-8", *ALIASES),
    "deactivated-ok": _at("4-8", *ALIASES),
    "unsubscribe": _at("10-12", *ALIASES),
    "terminated-ok": _at("10-12", *ALIASES),
    "register": _at("2", *ECALLS),
    "second-register": _at("4", *ECALLS),
    "invite": _at("6", *ECALLS),
    "ack": _at("8", *ECALLS),
    "info-ok": _at("10", UPDATE, REFUSAL),
    "update": _at("11", UPDATE),
    "refusal": _at("11", REFUSAL),
    "bye-ok": Target({MANUAL: "10", UPDATE: "14", REFUSAL: "14"}),
    "direct-alert": _at("5", OFF_NETWORK),
    "direct-repeat": _at("9", OFF_NETWORK),
    "direct-cancel": _at("11", OFF_NETWORK),
}
DATAGRAMS = tuple(name for name in TARGETS if name.startswith("direct-"))
RESPONSES = tuple(name for name in TARGETS if name.endswith("-ok"))
REQUESTS = tuple(name for name in TARGETS if name not in (*DATAGRAMS, *RESPONSES))


def of_request(request: Record) -> str | None:
    """None for a request of the UE that no step judges."""
    headers, body = request.headers, request.body
    match request.method:
        case "MESSAGE" if (raised := _flag(request, "alertInd")) is not None:
            return "alert" if raised else "cancel"
        case "SUBSCRIBE" if headers.event.name == "presence":
            return "subscribe" if headers.expires else "unsubscribe"
        case "PUBLISH" if headers.event.name == "presence":
            return "activate" if headers.expires else "deactivate"
        case "REGISTER" if ";sos" in headers.contact[0].uri:
            credentials = () if headers.authorization is OMIT else headers.authorization
            answers = any(grammar.parameter(given, "nonce") for given in credentials)
            return "second-register" if answers else "register"
        case "INVITE" | "ACK":
            return str(request.method.lower())
        case "INFO":
            return "refusal" if body.msd is OMIT else "update"
    return None


def of_response(request: Record) -> str | None:
    """What the UE's response to this request of the SS is."""
    headers, presence = request.headers, request.body.presence
    match request.method:
        case "MESSAGE" if (raised := _flag(request, "alertInd")) is not None:
            name = "receipt-ok" if _flag(request, "alertIndRcvd") else "notice-ok"
            return name if raised else f"cancel-{name}"
        case "NOTIFY" if presence is not OMIT:
            if headers.subscriptionState.name == "terminated":
                return "terminated-ok"
            if presence.aliasPublicationId is OMIT:
                return "status-ok"
            return "activated-ok" if presence.tuples[0].aliases else "deactivated-ok"
        case "INFO" | "BYE":
            return f"{request.method.lower()}-ok"
    return None


def _flag(message: Record, name: str) -> bool | None:
    info = message.body.info
    if info is OMIT or info.params is OMIT or info.params[name] is OMIT:
        return None
    return info.params[name].content is True
