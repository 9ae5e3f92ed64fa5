"""Building requests and responses, within a dialog (RFC 3261 12) or outside one (8.1, 8.2.6)."""

from dataclasses import dataclass
from typing import Any

from ats.codecs.sip import grammar
from ats.codecs.sip.headers import headers
from ats.codecs.sip.message import message, with_headers
from ats.runtime.values import OMIT, Record, replace

from .endpoint import token

_MAKE_DIALOGS = ("INVITE", "SUBSCRIBE", "NOTIFY")
_PHRASES = {
    100: "Trying",
    200: "OK",
    400: "Bad Request",
    401: "Unauthorized",
    403: "Forbidden",
    405: "Method Not Allowed",
    412: "Conditional Request Failed",
    415: "Unsupported Media Type",
    481: "Call/Transaction Does Not Exist",
    487: "Request Terminated",
    488: "Not Acceptable Here",
    489: "Bad Event",
    494: "Security Agreement Required",
}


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
    return with_headers(response, toAddress=replace(to, tag=token()))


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
            and _tag(given.toAddress) == _tag(self.local)
            and _tag(self.remote) in (None, _tag(given.fromAddress))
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


def _tag(address: Any) -> str | None:
    """A token, so its case does not count (7.3.1)."""
    return None if address is OMIT or address.tag is OMIT else str(address.tag).lower()
