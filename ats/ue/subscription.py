"""A subscriber (RFC 6665 4.1)."""

from collections.abc import Callable
from typing import Any

from ats.codecs.sip.flow import Flow
from ats.runtime.values import Record, SetOf

from .agent import Agent, succeeded
from .registration import Registration


class Subscription:
    def __init__(
        self,
        agent: Agent,
        registration: Registration,
        target: str,
        event: str,
        accept: str,
        notified: Callable[[Record], None] = lambda notify: None,
    ) -> None:
        self._agent, self._registration, self._notified = agent, registration, notified
        self._dialog = registration.dialog(target)
        self._fields = {
            "event": Record(name=event, params=SetOf()),
            "accept": SetOf([Record(name=accept, params=SetOf())]),
            "contact": registration.contact(),
        }
        self.is_active = False
        agent.handlers.append(self._incoming)

    async def request(self, seconds: int, content: Record | None = None, **fields: Any) -> bool:
        """Makes, refreshes or, with 0 seconds, ends the subscription."""
        response = await self._registration.send(
            self._dialog, "SUBSCRIBE", content, expires=seconds, **self._fields, **fields
        )
        if response and succeeded(response):
            self._dialog.confirm(response)
            self.is_active = seconds > 0
        return succeeded(response)

    def _incoming(self, request: Record, flow: Flow) -> bool:
        if request.method != "NOTIFY" or not self._dialog.holds(request):
            return False
        self._agent.answer(request, flow)
        self._notified(request)
        return True
