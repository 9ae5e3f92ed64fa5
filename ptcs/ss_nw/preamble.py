"""SS-NW's part in the preamble: it follows the device's progress and tells the MTC of it."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

from ats.ports.http.messages import RESPONSE
from ats.rules.history import Seen
from ats.runtime import OMIT, Record, members, replace

from ..notices import notice
from .agenda import now
from .link import Link
from .mcx.checklist import Checklist
from .mcx.refusal import Refusal

if TYPE_CHECKING:
    from .mcx.servers import Servers

NEWS = "Bench_Types.News_Type"
PROGRESS = "Bench_Types.Progress_Type"
_LAST = "location-configuration"


class Preamble:
    def __init__(
        self,
        parameters: Mapping[str, Any],
        link: Link,
        new_servers: "Callable[[Checklist], Servers | None]",
    ) -> None:
        self._skips, self._link = set(parameters["px_MCX_PreambleSkips"]), link
        if not (parameters["px_MCX_XmlConfidentiality"] or parameters["px_MCX_XmlIntegrity"]):
            self._skips |= {"csk"}
        self.checklist = Checklist(self._note_progress)
        # None for a provisioned device.
        self.servers = new_servers(self.checklist)
        self.is_complete = False
        self._has_progressed = False
        self._configuration_call: str | None = None
        self._settle_time: float = parameters["px_SettleTime"]
        self._last_stir = 0.0

    def await_service(self, service: str) -> None:
        if self.servers and service:
            self.checklist.await_service(service, self._skips)

    def _note_progress(self) -> None:
        self._has_progressed = True

    def serve(self, request: Record) -> None:
        assert self.servers
        self._last_stir = now()
        self.checklist.last_sent = f"HTTP {request.method} {request.path[:100]}"
        members().HTTP.send(RESPONSE, self.servers.serve(request))

    def unsettled_for(self) -> float:
        """The seconds until the device counts as settled, if it sets up nothing more."""
        if self._link.history.asked:
            return self._settle_time
        return max(0.0, self._last_stir + self._settle_time - now())

    def heard(self, seen: Seen) -> None:
        message = seen.message
        if _sets_up(seen):
            self._last_stir = now()
        if message.headers.callId == self._configuration_call and message.statusCode == 200:
            self.checklist.tick(_LAST, self.checklist.service)

    def refusal_of(self, request: Record) -> int | None:
        """The status for a request whose access token is no good."""
        try:
            if self.servers:
                self.servers.authorise(request)
        except Refusal as refusal:
            notice(f"a {request.method} does not authorise the user: {refusal}")
            return 403
        return None

    def advance(self) -> None:
        """After each message from the device."""
        has_progressed, self._has_progressed = self._has_progressed, False
        if self.is_complete or not has_progressed:
            return
        mtc, still_open = members().MTC, self.checklist.open_items
        live = self._link.history.registrations.live(now())
        if live and not still_open:
            self.is_complete = True
            mtc.send(NEWS, Record(ready=True, text=self._link.own_uri(live[-1].flow)))
            return
        mtc.send(PROGRESS, Record(signedIn=self.checklist.has("sign-in", "")))
        if live and self.servers and still_open == [_LAST] and not self._configuration_call:
            request = self.servers.location_configuration(self.checklist.service)
            self._configuration_call = request.headers.callId
            self._link.request(replace(request, requestUri=OMIT))


def _sets_up(seen: Seen) -> bool:
    """Refreshes, reports and keep-alives go on for ever, so they do not count."""
    message = seen.message
    if message.method == "REGISTER":
        return seen.registration is None or bool(message.body.parts)
    if seen.request:
        return seen.request.headers.cseq is not OMIT and seen.request.headers.cseq.number == 1
    is_new = message.headers.toAddress is not OMIT and message.headers.sipIfMatch is OMIT
    return message.method in ("SUBSCRIBE", "PUBLISH", "INVITE") and is_new and seen.is_initial
