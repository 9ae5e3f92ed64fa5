"""Names for the UE's messages, from what each is. No case is known here.

A few have a word of their own. Any other is named by its method and event package, such as
`options` or `subscribe-conference`; a response by its request, such as `bye-ok` or `invite-180`.
"""

import re
from typing import NamedTuple

from ..codecs.sip import grammar
from ..runtime.values import OMIT, Record

# What a mutation sends at a step boundary.
BACKGROUND = "background"


class Name(NamedTuple):
    kind: str
    # Among the messages of this kind, from 1.
    number: int = 1

    def __str__(self) -> str:
        return self.kind + f"+{self.number}" * (self.number > 1)


def of_request(request: Record) -> str:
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
        case "REGISTER":
            return "ims-register"
        case "INFO" if body.msd is not OMIT:
            return "update"
        case "INFO" if body.eCallControl is not OMIT:
            return "refusal"
        case "UPDATE":
            return "session-update"
    return _plain(request)


def of_response(request: Record, status: int) -> str:
    """What the UE's response to this request of the SS is."""
    return f"{_answered(request)}-{'ok' if status == 200 else status}"


def of_datagram(message: Record, last: Record | None) -> str:
    match message.messageName:
        case "GROUP EMERGENCY ALERT":
            is_repeat = last is not None and last.messageName == message.messageName
            return "direct-repeat" if is_repeat else "direct-alert"
        case "GROUP EMERGENCY ALERT CANCEL":
            return "direct-cancel"
    return _word(message.messageName)


def _answered(request: Record) -> str:
    headers, presence = request.headers, request.body.presence
    match request.method:
        case "MESSAGE" if (raised := _flag(request, "alertInd")) is not None:
            name = "receipt" if _flag(request, "alertIndRcvd") else "notice"
            return name if raised else f"cancel-{name}"
        case "NOTIFY" if presence is not OMIT:
            if headers.subscriptionState.name == "terminated":
                return "terminated"
            if presence.aliasPublicationId is OMIT:
                return "status"
            return "activated" if any(item.aliases for item in presence.tuples) else "deactivated"
    return _plain(request)


def _plain(request: Record) -> str:
    event = request.headers.event
    name = "sip-cancel" if request.method == "CANCEL" else request.method
    return _word(name if event is OMIT else f"{name} {event.name}")


def _word(text: str) -> str:
    return re.sub(r"[^a-z0-9]+", "-", text.lower())


def _flag(message: Record, name: str) -> bool | None:
    info = message.body.info
    if info is OMIT or info.params is OMIT or info.params[name] is OMIT:
        return None
    return info.params[name].content is True
