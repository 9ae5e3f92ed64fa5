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
        self.subscription: Subscription | None = None
        self._entity_tag: Any = OMIT
        self.active: list[str] = []

    async def subscribe(self) -> bool:
        service = self._service
        self.subscription = Subscription(
            self._agent, self._registration, service.psi, "presence", "application/pidf+xml"
        )
        params = {
            "requestUri": service.protected(service.user),
            "requestType": "functional-alias-status-determination",
        }
        await self.subscription.request(FOREVER, service.body(params), **service.headers())
        return True

    async def unsubscribe(self) -> bool:
        if self.subscription:
            await self.subscription.request(0)
        return self.subscription is not None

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
        content = service.body({"requestUri": service.protected(service.user)}, presence=presence)
        await self._send(aliases, content)
        return True

    async def refresh(self) -> None:
        """RFC 3903 4.3"""
        await self._send(self.active, None)

    async def _send(self, aliases: list[str], content: Record | None) -> None:
        service = self._service
        response = await self._registration.send(
            self._registration.dialog(service.psi),
            "PUBLISH",
            content,
            event=Record(name="presence", params=SetOf()),
            expires=FOREVER if aliases else 0,
            sipIfMatch=self._entity_tag,
            **service.headers(),
        )
        if response and succeeded(response):
            self._entity_tag = response.headers.sipETag if aliases else OMIT
            self.active = aliases
