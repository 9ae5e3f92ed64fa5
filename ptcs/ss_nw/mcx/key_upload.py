"""Takes the CSK out of a request, so that the rest of that request can be read (TS 33.180 5.4)."""

from collections.abc import Callable, Mapping
from dataclasses import replace

from ats.codecs.interface import Context, Malformed
from ats.codecs.keys import XmlKeys
from ats.codecs.mikey.message import from_text
from ats.runtime.values import OMIT, Record

from .checklist import Checklist
from .key_server import KeyServer
from .user import Account

# In one request. Each costs a pairing.
MAX_UPLOADS = 3


def named_services(request: Record, accounts: Mapping[str, Account]) -> list[str]:
    """Those that have an info part in it."""
    kinds = {part.contentType.name for part in request.body.parts}
    return [name for name in accounts if f"application/vnd.3gpp.{name}-info+xml" in kinds]


def is_about_documents(request: Record) -> bool:
    return request.headers.event is not OMIT and request.headers.event.name == "xcap-diff"


class KeyUploads:
    def __init__(
        self,
        server: KeyServer,
        accounts: Mapping[str, Account],
        keys: dict[str, XmlKeys],
        checklist: Checklist,
        notice: Callable[[str], None],
    ) -> None:
        """`keys` are those of the SIP port, by service."""
        self._server, self._accounts, self._keys = server, accounts, keys
        self._checklist, self._notice = checklist, notice
        # A device may give the document servers a CSK of their own.
        self._for_documents: dict[str, XmlKeys] = {}
        self._opened: dict[tuple[bytes, str], XmlKeys] = {}

    @property
    def document_keys(self) -> dict[str, XmlKeys]:
        return self._keys | self._for_documents

    def context_for(self, request: Record, usual: Context) -> Context | None:
        """The context in which to read the request again, if it needs that."""
        before = dict(self._keys)
        uploads = [
            p.octets for p in request.body.parts if p.contentType.name == "application/mikey"
        ]
        # Some clients send base64 without a Content-Transfer-Encoding to say so.
        for octets in map(from_text, uploads[:MAX_UPLOADS]):
            problems = []
            services = named_services(request, self._accounts) or list(self._accounts)
            for service in services:
                try:
                    self._take(octets, self._accounts[service], request)
                except Malformed as error:
                    problems.append(error)
            if len(problems) == len(services):
                self._notice(f"the CSK in a {request.method} cannot be used: {problems[0]}")
        keys = self.document_keys if is_about_documents(request) else self._keys
        return None if keys == before else replace(usual, keys=keys)

    def _take(self, octets: bytes, account: Account, request: Record) -> None:
        if (keys := self._opened.get((octets, account.user))) is None:
            keys = XmlKeys.from_csk(*self._server.open_upload(octets, account), account.user)
            self._opened[octets, account.user] = keys
        if is_about_documents(request):
            self._for_documents[account.service] = keys
            self._keys.setdefault(account.service, keys)
        else:
            self._keys[account.service] = keys
        self._checklist.tick("csk", account.service)
