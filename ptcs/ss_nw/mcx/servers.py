"""The mission-critical servers together, as SS-NW uses them."""

from collections.abc import Callable, Mapping
from typing import Any

from ats.codecs.keys import XmlKeys
from ats.codecs.sip import grammar, multipart
from ats.codecs.sip.body import body
from ats.codecs.sip.dialog import Dialog, token
from ats.codecs.sip.uri import same_identity
from ats.codecs.xml import mc_info, signature
from ats.ports.http.messages import header, json_response, text_response
from ats.ports.sip.port import SipPort
from ats.runtime.values import OMIT, Record, SetOf

from ...notices import notice
from . import pages
from .checklist import Checklist
from .documents import INITIAL, Document, Documents
from .identity import IdentityServer
from .key_server import OPERATION, KeyServer
from .key_upload import KeyUploads, is_about_documents, named_services
from .refusal import Refusal
from .tokens import Tokens
from .user import accounts
from .xcap import Xcap


def prepare(values: Mapping[str, Any]) -> None:
    """Does what is slow the first time: templates, keys and their tables."""
    pages.prepare()
    KeyServer(values, Checklist(lambda: None)).prepare()
    tokens = Tokens(values)
    tokens.check(tokens.session(0), "session")


class Servers:
    def __init__(
        self,
        values: Mapping[str, Any],
        port: SipPort,
        keys: dict[str, XmlKeys],
        checklist: Checklist,
        on_notice: Callable[[str], None],
    ) -> None:
        self._values, self._port, self._keys, self._checklist = values, port, keys, checklist
        self._accounts, self._tokens = accounts(values), Tokens(values)
        self._identity = IdentityServer(values, self._tokens, checklist)
        self._kms = KeyServer(values, checklist)
        self._documents = Documents(values, self._kms.group_key)
        self._xcap = Xcap(self._documents, checklist)
        self._uploads = KeyUploads(self._kms, self._accounts, keys, checklist, on_notice)
        port.context_for = self._uploads.context_for

    # HTTP

    def serve(self, request: Record) -> Record:
        try:
            return self._route(request)
        except Refusal as refusal:
            status, what = refusal.status, f"{request.method} {request.path[:100]}"
            notice(f"HTTP {what} was refused with {status}: {refusal}")
            if status == 401:
                challenge = 'Bearer realm="ats"' + f', error="{refusal.code}"' * bool(refusal.code)
                return text_response(request, status, str(refusal), www_authenticate=challenge)
            if refusal.code:
                error = {"error": refusal.code, "error_description": str(refusal)}
                return json_response(request, status, error)
            return text_response(request, status, str(refusal), allow="GET" * (status == 405))

    def _route(self, request: Record) -> Record:
        if self._values["px_UE_Address"] not in ("", request.host):
            raise Refusal(403, f"it is from {request.host}, which is not px_UE_Address")
        if route := self._identity.routes.get((request.method, request.path)):
            return route(request)
        if request.path == self._values["px_MCX_InitialConfigServer_UriPath"]:
            return self._xcap.serve(request, self._documents.initial())
        if request.path == "/userinfo":
            self._check_bearer(request)
            return json_response(request, 200, self._tokens.user)
        if request.method == "POST" and OPERATION.search(request.path):
            return self._kms.serve(request, self._check_bearer(request)["scope"])
        wanted, node = self._xcap.locate(request.path)
        if not wanted:
            raise Refusal(404, "no server or document has this path")
        if wanted.kind != INITIAL:
            self._check_bearer(request)
        return self._xcap.serve(request, wanted, node)

    def _check_bearer(self, request: Record) -> dict[str, Any]:
        scheme, _, given = header(request, "authorization").partition(" ")
        return self._check_token(given.strip() if scheme.lower() == "bearer" else "")

    def _check_token(self, given: str) -> dict[str, Any]:
        claims = self._tokens.check(given)
        # A device may hold a token from an earlier case.
        self._checklist.tick("sign-in")
        return claims

    # SIP

    def authorise(self, request: Record) -> None:
        """For a REGISTER, a PUBLISH of settings or a SUBSCRIBE to documents. Raises Refusal."""
        usual = self._port.endpoint.context
        context = self._uploads.context_for(request, usual) or usual
        services = named_services(request, self._accounts)
        for service in services:
            info = request.body.info
            # A REGISTER may hold a part for each service, of which the body shows one.
            if info is OMIT or info.service != service:
                kind = f"application/vnd.3gpp.{service}-info+xml"
                part = next(part for part in request.body.parts if part.contentType.name == kind)
                info = mc_info.decode(part.octets, context).value
            given = OMIT if info is None or info.params is OMIT else info.params.accessToken
            if given is OMIT:
                continue
            if given.content is OMIT:
                raise Refusal(403, "its access token is encrypted with a CSK that the SS lacks")
            self._check_token(given.content)
            if not is_about_documents(request):
                self._checklist.tick("authorisation", service)
        if request.method == "PUBLISH":
            self._take_settings(request, services)

    def _take_settings(self, request: Record, services: list[str]) -> None:
        """TS 24.379 7.3.3 to 7.3.5"""
        targets = [
            a.service for a in self._accounts.values() if same_identity(a.psi, request.requestUri)
        ]
        if request.headers.expires == 0:
            notice(f"the user logged off from {', '.join(services or targets) or 'a service'}")
            return
        for service in services or targets:
            if self._checklist.has("authorisation", service):
                self._checklist.tick("settings", service)
            elif "authorisation" not in self._values["px_MCX_PreambleSkips"] and services:
                raise Refusal(403, f"neither it nor a REGISTER has an access token for {service}")

    def document_state(self, subscribe: Record, version: int) -> Record:
        """The body of an xcap-diff NOTIFY, protected as the SUBSCRIBE was."""
        keys = self._uploads.document_keys
        services = named_services(subscribe, self._accounts)
        part = self._xcap.difference(subscribe, keys, next(iter(services), ""))
        if subscribe.body.integrity != "signed":
            return body(parts=(part,))
        own = [keys[name] for name in services if name in keys]
        part = multipart.part(part.contentType.name, part.octets, f"{token()}@ats.invalid")
        signed = signature.sign({part.contentId: part.octets}, [*own, *keys.values()][0])
        return body(
            parts=(part, multipart.part(self._values["px_MCX_SignatureContentType"], signed))
        )

    def location_configuration(self, service: str) -> Record:
        """The MESSAGE of TS 24.379 13.2.2, which ends the preamble."""
        account, values = self._accounts[service], self._values
        protection = "encrypted" if values["px_MCX_XmlConfidentiality"] else "unencrypted"
        params = mc_info.parameters(requestUri=Record(content=account.user, protection=protection))
        content = self._documents.content(Document("location-configuration", (account,)))
        icsi = f"urn:urn-7:3gpp-service.ims.icsi.{service}"
        return Dialog.outgoing(account.psi, values["px_IMS_PublicUserIdentity1"]).request(
            "MESSAGE",
            body(
                info=Record(service=service, params=params),
                parts=(
                    multipart.part(f"application/vnd.3gpp.{service}-location-info+xml", content),
                ),
                integrity="signed" if values["px_MCX_XmlIntegrity"] else "unsigned",
            ),
            pAssertedIdentity=SetOf([grammar.address(account.psi)]),
            pAssertedService=SetOf([icsi]),
            acceptContact=SetOf(
                [Record(icsiRefs=SetOf([icsi]), require=True, explicit=True, params=SetOf())]
            ),
        )
