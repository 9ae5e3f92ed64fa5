"""The functional alias client (TS 24.282 22.2.1)."""

import uuid
from typing import Any

from ats.codecs.xml import pidf
from ats.runtime.values import OMIT, Record, SetOf

from .agent import Agent, succeeded
from .registration import Registration
from .service import FOREVER, Service
from .subscription import Subscription


class Aliases:
    def __init__(self, agent: Agent, registration: Registration, service: Service) -> None:
        self._agent, self._registration, self._service = agent, registration, service
        self._subscription: Subscription | None = None
        self._entity_tag: Any = OMIT

    async def subscribe(self) -> bool:
        service = self._service
        self._subscription = Subscription(
            self._agent, self._registration, service.psi, "presence", "application/pidf+xml"
        )
        params = {
            "requestUri": service.protected(service.user),
            "requestType": "functional-alias-status-determination",
        }
        await self._subscription.request(FOREVER, service.body(params), **service.headers())
        return True

    async def unsubscribe(self) -> bool:
        if self._subscription:
            await self._subscription.request(0)
        return self._subscription is not None

    async def publish(self, aliases: list[str]) -> bool:
        """Activates the aliases or, with none, deactivates all."""
        service = self._service
        entries = SetOf(
            Record(id=service.protected(alias), status=OMIT, expires=OMIT) for alias in aliases
        )
        presence = pidf.presence(
            service=service.name,
            entity=service.protected(service.user),
            aliasPublicationId=uuid.uuid4().hex,
            tuples=(
                Record(
                    id=service.protected(service.client_id), aliases=entries, affiliations=SetOf()
                ),
            ),
        )
        response = await self._registration.send(
            self._registration.dialog(service.psi),
            "PUBLISH",
            service.body({"requestUri": service.protected(service.user)}, presence=presence),
            event=Record(name="presence", params=SetOf()),
            expires=FOREVER if aliases else 0,
            sipIfMatch=self._entity_tag,
            **service.headers(),
        )
        if response and succeeded(response):
            self._entity_tag = response.headers.sipETag if aliases else OMIT
        return True
