"""The UE as a whole, with the user interface that an upper tester works."""

import uuid
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from twisted.internet.error import ConnectError
from twisted.internet.protocol import Protocol

from ats.codecs.coordinates import Position
from ats.codecs.interface import Context, Malformed
from ats.codecs.sip import grammar
from ats.runtime.clock import Clock

from .agent import Agent
from .alerts import Alerts
from .aliases import Aliases
from .dialling import dial
from .ecall import MMTEL, Ecall
from .off_network import OffNetworkAlerts, Sidelink
from .registration import EXPIRY, Card, Registration
from .service import SPELLING, Service
from .subscription import Subscription

if TYPE_CHECKING:
    from .client import Client

_INSTANCE = "<urn:gsma:imei:00100100-000001-0>"


class Device:
    def __init__(self, clock: Clock, settings: Mapping[str, Any], context: Context) -> None:
        self.clock, self.settings, self._keys = clock, settings, dict(context.keys)
        self._context = replace(context, keys=self._keys)
        self.position = Position(
            settings["px_GNSS_Location1_Latitude"], settings["px_GNSS_Location1_Longitude"]
        )
        self.card = Card(settings)
        client_id = settings["px_MCX_ClientId"] or uuid.uuid4().urn
        self._services = {name: Service(name, settings, client_id) for name in SPELLING}
        icsis = grammar.icsi_list([*(service.icsi for service in self._services.values()), MMTEL])
        self._features = grammar.params(
            **{"+g.3gpp.icsi-ref": icsis, "+sip.instance": _INSTANCE}, audio=None
        )
        self._agent: Agent | None = None
        self._registration: Registration | None = None
        self._sidelink: Sidelink | None = None
        self._own_state: Subscription | None = None
        self._call: Ecall | None = None
        self._clients: list[Client] = []
        self._alerts: dict[str, Alerts] = {}
        self._aliases: dict[str, Aliases] = {}
        self._off_network: dict[str, OffNetworkAlerts] = {}
        # What the user has been shown since the last question about it.
        self._indications: set[str] = set()

    # Overridden to put faults and variations in.

    def new_agent(self) -> Agent:
        return Agent(self.clock, self.settings, self._context)

    def new_sidelink(self) -> Sidelink:
        return Sidelink(self.clock, self.settings)

    async def perform(self, action: str, arguments: Mapping[str, str]) -> bool:
        """Does what the user asks, or answers the question. False means no."""
        service, group = arguments.get("service", ""), arguments.get("group")
        alerts, aliases = self._alerts.get(service), self._aliases.get(service)
        off_network = self._off_network.get(service)
        match action:
            case "power-on":
                await self.close()
                covered = arguments.get("coverage") != "none" and await self._finds_network()
                await (self._attach() if covered else self._start_off_network())
            case "power-off":
                await self._detach()
            case "sign-in" if alerts and self.settings["px_MCX_Preamble"] == "full":
                await self._sign_in(self._services[service], arguments)
            case "reset-time-and-location" | "sign-in":
                return bool(self._agent or self._sidelink)
            case "alert-send" if off_network:
                return off_network.send(group)
            case "alert-cancel" if off_network:
                return off_network.cancel()
            case "alert-send" if alerts:
                await alerts.send(group, self.position)
            case "alert-cancel" if alerts:
                return await alerts.cancel()
            case "alias-subscribe" if aliases:
                return await aliases.subscribe()
            case "alias-unsubscribe" if aliases:
                return await aliases.unsubscribe()
            case "alias-activate" if aliases:
                return await aliases.publish(
                    [arguments.get("alias", self._services[service].alias)]
                )
            case "alias-deactivate" if aliases:
                return await aliases.publish([])
            case "ecall-automatic" | "ecall-manual" if self._agent:
                registration = Registration(
                    self._agent, self.card, self._features, is_emergency=True
                )
                automatic = action == "ecall-automatic"
                self._call = Ecall(self._agent, registration, automatic, self.position)
                await self._call.dial()
            case _:
                shown = action in self._indications
                self._indications.discard(action)
                return shown
        return True

    async def _finds_network(self) -> bool:
        """In place of a cell search: whether the P-CSCF takes a connection."""
        try:
            connection = await dial(
                self.clock,
                self.settings["px_SS_Address"],
                self.settings["px_SS_SipPort"],
                Protocol(),
            )
        except ConnectError:
            return False
        connection.transport.loseConnection()
        return True

    async def _attach(self) -> None:
        agent = self._agent = self.new_agent()
        registration = Registration(agent, self.card, self._features)
        for name, service in self._services.items():
            self._alerts[name] = Alerts(agent, registration, service, self._indications)
            self._aliases[name] = Aliases(agent, registration, service)
        if await registration.register():
            self._registration = registration
            # TS 24.229 5.1.1.3
            self._own_state = Subscription(
                agent, registration, agent.identity, "reg", "application/reginfo+xml"
            )
            await self._own_state.request(EXPIRY)

    async def _sign_in(self, service: Service, typed: Mapping[str, str]) -> None:
        """If it does not get through, the SS's checklist tells how far it came."""
        from .client import Client
        from .web import Stopped

        if self._agent and self._registration:
            self._clients.append(
                client := Client(self._agent, self._registration, service, self._keys)
            )
            with suppress(Stopped, Malformed):
                await client.start(
                    typed.get("user", self.settings["px_MCX_User_A_username"]),
                    typed.get("password", self.settings["px_MCX_User_A_password"]),
                )

    async def _start_off_network(self) -> None:
        link = self._sidelink = self.new_sidelink()
        await link.open()
        for name in ("mcptt", "mcvideo"):
            self._off_network[name] = OffNetworkAlerts(
                self.clock.later, self.settings, link, self._services[name]
            )

    async def _detach(self) -> None:
        for client in self._clients:
            await client.log_off()
        if self._registration:
            await self._registration.register(seconds=0)
        await self.close()

    async def close(self) -> None:
        agent, self._agent, self._registration = self._agent, None, None
        self._own_state = self._call = None
        for client in self._clients:
            client.web.close()
        for alerts in self._off_network.values():
            alerts.stop()
        for held in (
            self._clients,
            self._alerts,
            self._aliases,
            self._off_network,
            self._indications,
        ):
            held.clear()
        if self._sidelink:
            self._sidelink.close()
            self._sidelink = None
        if agent:
            await agent.close()
