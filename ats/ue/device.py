"""The UE as a whole, with the user interface that an upper tester works."""

import uuid
from collections.abc import Mapping
from typing import Any

from twisted.internet.defer import Deferred

from ats.codecs.coordinates import Position
from ats.codecs.interface import Context
from ats.codecs.sip import grammar
from ats.runtime.clock import Clock

from .agent import Agent
from .alerts import Alerts, State
from .service import Service


class Device:
    def __init__(self, clock: Clock, settings: Mapping[str, Any], context: Context) -> None:
        self._clock, self._settings, self._context = clock, settings, context
        self.position = Position(0.0, 0.0)
        client_id = uuid.uuid4().urn
        self._services = {name: Service(name, settings, client_id) for name in ("mcdata",)}
        self._agent: Agent | None = None
        self._alerts: dict[str, Alerts] = {}
        # What the user has been shown since the last question about it.
        self._indications: set[str] = set()

    async def perform(self, action: str, arguments: Mapping[str, str]) -> bool:
        """Does what the user asks, or answers the question. False means no."""
        if action.startswith("saw-"):
            shown = action.removeprefix("saw-") in self._indications
            self._indications.discard(action.removeprefix("saw-"))
            return shown
        if action == "power-on":
            return await self._power_on()
        if action == "power-off":
            await self._power_off()
            return True
        alerts = self._alerts.get(arguments.get("service", ""))
        if alerts and action == "alert-send":
            await alerts.send(arguments.get("group"), self.position)
            return True
        if alerts and action == "alert-cancel" and alerts.state is State.INITIATED:
            await alerts.cancel()
            return True
        return False

    async def _power_on(self) -> bool:
        await self.close()
        agent = self._agent = Agent(self._clock, self._settings, self._context)
        self._alerts = {
            name: Alerts(agent, service, self._indications)
            for name, service in self._services.items()
        }
        icsis = grammar.icsi_list(service.icsi for service in self._services.values())
        self._features = grammar.params(**{"+g.3gpp.icsi-ref": icsis})
        if await agent.register(self._features):
            await agent.watch_registration()
        return True

    async def _power_off(self) -> None:
        if self._agent:
            await self._agent.register(self._features, seconds=0)
        await self.close()

    async def close(self) -> None:
        agent, self._agent, self._alerts = self._agent, None, {}
        self._indications.clear()
        if agent:
            closed: Deferred[Any] = agent.endpoint.close()
            await closed
