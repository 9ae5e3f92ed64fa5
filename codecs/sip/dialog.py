"""Building requests and responses, within a dialog (RFC 3261 12) or outside one (8.1, 8.2.6)."""

import hashlib
import secrets
from dataclasses import dataclass
from typing import Any

from ats.runtime.values import OMIT, Record, replace

from . import grammar
from .headers import headers
from .message import message, with_headers

_TAG_KEY = secrets.token_bytes(16)
_MAKE_DIALOGS = ("INVITE", "SUBSCRIBE", "NOTIFY")
_PHRASES = {
    100: "Trying",
    183: "Session Progress",
    200: "OK",
    400: "Bad Request",
    401: "Unauthorized",
    403: "Forbidden",
    405: "Method Not Allowed",
    412: "Conditional Request Failed",
    415: "Unsupported Media Type",
    416: "Unsupported URI Scheme",
    420: "Bad Extension",
    469: "Bad Info Package",
    480: "Temporarily Unavailable",
    481: "Call/Transaction Does Not Exist",
    487: "Request Terminated",
    488: "Not Acceptable Here",
    489: "Bad Event",
    494: "Security Agreement Required",
    500: "Server Internal Error",
}


def token() -> str:
    return secrets.token_hex(8)


def own_tag(message: Record) -> str:
    """The To tag of every response with this Call-ID and From tag, as in 8.2.7."""
    caller = f"{message.headers.callId} {tag_of(message.headers.fromAddress)}"
    return hashlib.blake2s(caller.encode(errors="replace"), digest_size=8, key=_TAG_KEY).hexdigest()


def response_to(
    request: Record, status: int, content: Record | None = None, **fields: Any
) -> Record:
    echoed = {
        name: request.headers[name]
        for name in ("via", "fromAddress", "toAddress", "callId", "cseq")
    }
    if request.method in _MAKE_DIALOGS and 100 < status < 300:
        echoed["recordRoute"] = request.headers.recordRoute
    response = message(
        headers(**{**echoed, **fields}), content, statusCode=status, reasonPhrase=_PHRASES[status]
    )
    return with_to_tag(response)


def with_to_tag(response: Record) -> Record:
    to = response.headers.toAddress
    if to is OMIT or to.tag is not OMIT or response.statusCode == 100:
        return response
    return with_headers(response, toAddress=replace(to, tag=own_tag(response)))


@dataclass
class Dialog:
    """One side's view. Before the other side has given its tag it serves for plain requests."""

    call_id: str
    local: Record
    remote: Record
    target: str
    sequence: int = 0
    route: Any = OMIT

    @classmethod
    def outgoing(cls, local: str, remote: str, target: str | None = None) -> "Dialog":
        return cls(
            token(), grammar.address(local, token()), grammar.address(remote), target or remote
        )

    @classmethod
    def accepted(cls, request: Record, response: Record) -> "Dialog":
        given = request.headers
        target = given.fromAddress.uri if given.contact is OMIT else given.contact[0].uri
        local = response.headers.toAddress
        return cls(given.callId, local, given.fromAddress, target, route=given.recordRoute)

    def confirm(self, response: Record) -> None:
        """Takes what the response that makes the dialog says (12.1.2)."""
        if self.remote.tag is not OMIT:
            return
        self.remote, self.route = response.headers.toAddress, OMIT
        if response.headers.contact is not OMIT:
            self.target = response.headers.contact[0].uri
        if response.headers.recordRoute is not OMIT:
            self.route = tuple(reversed(response.headers.recordRoute))

    def holds(self, request: Record) -> bool:
        """Whether a request from the other side belongs to this dialog."""
        given = request.headers
        return bool(
            given.callId == self.call_id
            and tag_of(given.toAddress) == tag_of(self.local)
            and tag_of(self.remote) in (None, tag_of(given.fromAddress))
        )

    def request(self, method: str, content: Record | None = None, **fields: Any) -> Record:
        self.sequence += method != "ACK"
        own = {
            "maxForwards": 70,
            "route": self.route,
            "fromAddress": self.local,
            "toAddress": self.remote,
            "callId": self.call_id,
            "cseq": Record(number=self.sequence, method=method),
        }
        return message(headers(**{**own, **fields}), content, method=method, requestUri=self.target)


def tag_of(address: Any) -> str | None:
    """A token, so its case does not count (7.3.1)."""
    return None if address is OMIT or address.tag is OMIT else str(address.tag).lower()
