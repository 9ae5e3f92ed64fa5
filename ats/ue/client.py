"""A mission-critical client from sign-in to log-off (TS 36.579-1 5.3.2)."""

import secrets
import time
from collections.abc import MutableMapping
from typing import Any
from urllib.parse import quote

from twisted.internet.defer import Deferred

from ats.codecs.keys import XmlKeys
from ats.codecs.mikey.i_message import make_i_message
from ats.codecs.sip import multipart
from ats.codecs.xml import document, kms
from ats.ports.http.messages import base_url
from ats.runtime.values import OMIT, Record, SetOf

from . import sign_in
from .agent import Agent, succeeded
from .registration import Registration
from .service import FOREVER, Service
from .subscription import Subscription
from .web import Stopped, Web


class Client:
    def __init__(
        self,
        agent: Agent,
        registration: Registration,
        service: Service,
        keys: MutableMapping[str, XmlKeys],
    ) -> None:
        """`keys` are those of the agent's codecs."""
        self._agent, self._registration, self._service = agent, registration, service
        self._keys, self._settings = keys, agent.settings
        self.web = Web(agent.endpoint.clock, agent.settings)
        self._token = ""
        self._entity_tag: Any = OMIT
        self._subscriptions: list[Subscription] = []

    async def start(self, user: str, password: str) -> None:
        """Raises Stopped or Malformed."""
        settings, service, web = self._settings, self._service, self.web
        initial = await web.request(
            base_url(settings) + settings["px_MCX_InitialConfigServer_UriPath"]
        )
        servers = {
            document.local_name(e): document.text(e) for e in document.parse(initial.body).iter()
        }
        self._token = await sign_in.access_token(web, settings, servers, user, password)
        upload = await self._new_csk(servers["kms"])
        own = f"org.3gpp.{service.name}"
        await self._follow(
            service.psi,
            [
                f"{own}.ue-config/users/{service.user}/",
                f"{own}.user-profile/users/{service.user}/",
                f"{own}.service-config/global/",
            ],
            upload,
        )
        await self._publish(FOREVER, upload)
        groups = f"global/byGroupID/{service.group}"
        await self._follow(servers["GMS-URI"], [f"org.openmobilealliance.groups/{groups}"], upload)

    async def _new_csk(self, server: str) -> Record:
        """Makes a CSK, and gives the part that uploads it."""
        settings, service = self._settings, self._service
        init, provision = [
            await sign_in.ask_kms(self.web, settings, server + path, self._token, service.user)
            for path in (kms.INIT_PATH, kms.KEYPROV_PATH)
        ]
        if init.certificate is None or not provision.key_sets:
            raise Stopped("the KMS gave no keys")
        csk, csk_id = secrets.token_bytes(16), b"\x20" + secrets.token_bytes(3)
        self._keys[service.name] = XmlKeys.from_csk(csk, csk_id, service.user)
        receiver = settings["px_MCX_MDSI"] or service.psi
        message = make_i_message(
            csk, csk_id, provision.key_sets[0], receiver, init.certificate, time.time()
        )
        return multipart.part("application/mikey", message)

    def _authorised_body(self, *parts: Record) -> Record:
        service = self._service
        params = {"accessToken": self._token, "clientId": service.client_id}
        return service.body({n: service.protected(v) for n, v in params.items()}, parts=parts)

    async def _follow(self, server: str, selectors: list[str], upload: Record) -> None:
        """Subscribes to documents, and fetches those that the first NOTIFY names."""
        root = document.new_root("urn:ietf:params:xml:ns:resource-lists", "resource-lists")
        entries = document.add(root, "list")
        for selector in selectors:
            document.add(entries, "entry", uri=selector)
        listed = multipart.part("application/resource-lists+xml", document.serialise(root))
        first: Deferred[Record] = Deferred()
        subscription = Subscription(
            self._agent,
            self._registration,
            server,
            "xcap-diff",
            "application/xcap-diff+xml",
            lambda notify: None if first.called else first.callback(notify),
        )
        content = self._authorised_body(listed, upload)
        if not await subscription.request(FOREVER, content, **self._service.headers()):
            raise Stopped("the subscription to documents was refused")
        self._subscriptions.append(subscription)
        for part in (await first).body.parts:
            if part.contentType.name == "application/xcap-diff+xml":
                changes = document.parse(part.octets)
                for named in changes.findall("{*}document"):
                    url = changes.get("xcap-root", "") + quote(named.get("sel", ""), safe="/:@%")
                    document.parse((await self.web.request(url, token=self._token)).body)

    async def _publish(self, seconds: int, *parts: Record) -> None:
        """TS 24.379 7.2.2: service authorisation with the settings, or log-off."""
        service = self._service
        root = document.new_root("urn:oma:params:xml:ns:poc:poc-settings", "poc-settings")
        answering = document.add(document.add(root, "entity", id=service.client_id), "am-settings")
        document.add(answering, "answer-mode", "automatic")
        settings = multipart.part("application/poc-settings+xml", document.serialise(root))
        response = await self._registration.send(
            self._registration.dialog(service.psi),
            "PUBLISH",
            self._authorised_body(settings, *parts) if seconds else None,
            event=Record(name="poc-settings", params=SetOf()),
            expires=seconds,
            sipIfMatch=self._entity_tag,
            **service.headers(),
        )
        self._entity_tag = response.headers.sipETag if response and succeeded(response) else OMIT
        if seconds and self._entity_tag is OMIT:
            raise Stopped("the service was not authorised")

    async def log_off(self) -> None:
        for subscription in self._subscriptions:
            await subscription.request(0)
        if self._entity_tag is not OMIT:
            await self._publish(0)
