"""The on-network emergency alert client (TS 24.379 12.1.1, TS 24.282 16.2.1)."""

from enum import Enum

from ats.codecs.coordinates import Position
from ats.codecs.sip.flow import Flow
from ats.runtime.values import OMIT, Record

from .agent import Agent, succeeded
from .registration import Registration
from .service import Service


class State(Enum):
    NO_ALERT = 1
    CONFIRM_PENDING = 2
    INITIATED = 3
    CANCEL_PENDING = 4


class Alerts:
    def __init__(
        self, agent: Agent, registration: Registration, service: Service, indications: set[str]
    ) -> None:
        self._agent, self._service, self._indications = agent, service, indications
        self._registration = registration
        self.state = State.NO_ALERT
        self._group = service.group
        agent.handlers.append(self._incoming)

    async def send(self, group: str | None, position: Position) -> None:
        self._group = group or self._service.group
        self.state = State.CONFIRM_PENDING
        if await self._request(True, location=self._report(position)):
            self.state = State.INITIATED
            self._indications.add("saw-alert-success")
        else:
            self.state = State.NO_ALERT

    async def cancel(self) -> bool:
        if self.state is not State.INITIATED:
            return False
        self.state = State.CANCEL_PENDING
        if not await self._request(False):
            self.state = State.INITIATED
        return True

    async def _request(self, raised: bool, **parts: Record) -> bool:
        service = self._service
        params = {"requestUri": self._group, "alertInd": raised, "clientId": service.client_id}
        content = service.body({name: service.protected(v) for name, v in params.items()}, **parts)
        dialog = self._registration.dialog(service.psi)
        return succeeded(
            await self._registration.send(dialog, "MESSAGE", content, **service.headers())
        )

    def _report(self, position: Position) -> Record:
        protected = self._service.protected
        longitude, latitude = position.coded()
        point = Record(longitude=protected(longitude), latitude=protected(latitude))
        report = Record(
            reportId=OMIT,
            reportType="Emergency",
            triggerIds=("emergency",),
            currentLocation=Record(coordinate=point),
        )
        return Record(service=self._service.name, report=report)

    def _incoming(self, request: Record, flow: Flow) -> bool:
        info = request.body.info
        if request.method != "MESSAGE" or info is OMIT or info.service != self._service.name:
            return False
        params = info.params
        is_receipt = params is not OMIT and _content(params.alertIndRcvd) is True
        ours = is_receipt and _content(params.clientId) == self._service.client_id
        if ours and (self.state is State.CANCEL_PENDING or _content(params.alertInd) is False):
            self.state = State.NO_ALERT
        if params is not OMIT and not is_receipt and params.alertInd is not OMIT:
            self._indications.add("saw-alert" if params.alertInd.content else "saw-alert-cancel")
        return self._agent.answer(request, flow)


def _content(element: Record) -> object:
    return OMIT if element is OMIT else element.content
