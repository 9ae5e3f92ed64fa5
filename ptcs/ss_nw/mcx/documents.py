"""The configuration and group documents (TS 24.484, TS 24.481), made from the PIXIT."""

import hashlib
import re
import secrets
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from ats.codecs.interface import Malformed
from ats.codecs.sip.uri import same_identity
from ats.codecs.xml import document
from ats.ports.http.messages import base_url
from ats.ports.sip.transport import CannotListen

from .pages import render
from .user import Account, accounts

XCAP_ROOT = "/xcap-root/"
INITIAL = "ue-init-config"
# Each kind, with its item on the checklist.
KINDS = {
    "ue-config": "ue-configuration",
    "user-profile": "user-profile",
    "service-config": "service-configuration",
    "group": "group-document",
    "group-keys": None,
    "location-configuration": None,
}
_CAPABILITIES = "xcap-caps"
_CONFIGURATION = re.compile(
    r"org\.3gpp\.(mcptt|mcdata|mcvideo)\.(ue-init-config|ue-config|user-profile|service-config)"
    r"(?:/users/([^/]*)|/global)?(?:/.*)?"
)
_GROUP = re.compile(
    r"(org\.openmobilealliance\.groups|org\.3gpp\.MCPTT-GKTP)"
    r"/(?:global/byGroupID|users/[^/]*)/([^/]*)"
)


@dataclass(frozen=True)
class Document:
    kind: str
    # More than one if the services share a group.
    owners: tuple[Account, ...]
    # The service that asks for it, if that is known.
    service: str = ""

    @property
    def account(self) -> Account:
        """Whom it is made for."""
        return next((a for a in self.owners if a.service == self.service), self.owners[0])

    @property
    def name(self) -> str:
        """Of the file that replaces it."""
        return (
            f"{INITIAL}.xml"
            if self.kind == INITIAL
            else f"{self.owners[0].service}-{self.kind}.xml"
        )

    @property
    def content_type(self) -> str:
        if self.kind.startswith("group"):
            return "application/vnd.oma.poc.groups+xml"
        if self.kind == _CAPABILITIES:
            return "application/xcap-caps+xml"
        return f"application/vnd.3gpp.{self.owners[0].service}-{self.kind}+xml"

    @property
    def selector(self) -> str:
        """Its path below the XCAP root."""
        service, user, group = (self.owners[0].service, self.owners[0].user, self.owners[0].group)
        own = f"org.3gpp.{service}.{self.kind}"
        prefix = f"{service}-" * (service != "mcptt")
        return {
            "ue-config": f"{own}/users/{user}/{service}-ue-configuration.xml",
            "user-profile": f"{own}/users/{user}/{service}-user-profile-1.xml",
            "service-config": f"{own}/global/{prefix}service-config.xml",
            "group": f"org.openmobilealliance.groups/global/byGroupID/{group}",
            "group-keys": f"org.3gpp.MCPTT-GKTP/global/byGroupID/{group}",
            _CAPABILITIES: f"{_CAPABILITIES}/global/index",
        }.get(self.kind, f"{own}/global/{INITIAL}.xml")


def replacements(folder: str) -> dict[str, bytes]:
    """The lab's own documents, by file name."""
    known = [f"{INITIAL}.xml"]
    known += [f"{s}-{kind}.xml" for s in ("mcptt", "mcdata", "mcvideo") for kind in KINDS]
    found, path = {}, Path(folder)
    try:
        for path in sorted(Path(folder).iterdir()) if folder else ():
            if path.suffix.lower() == ".xml" and not path.name.startswith("."):
                if path.name not in known:
                    raise Malformed(f"no document has this name; they are {', '.join(known)}")
                with path.open("rb") as file:
                    found[path.name] = file.read(document.MAX_BYTES + 1)
                document.parse(found[path.name])
    except OSError as error:
        raise CannotListen(f"px_MCX_DocumentFolder: {path}: {error.strerror}") from None
    except Malformed as error:
        line = found.get(path.name, b"")[: error.offset].count(b"\n") + 1
        place = f"{path}:{line}" if path.name in found else path
        raise CannotListen(f"px_MCX_DocumentFolder: {place}: {error}") from None
    return found


class Documents:
    def __init__(self, values: Mapping[str, Any], group_key: Callable[[Account], bytes]) -> None:
        self._values, self._accounts, self._group_key = values, accounts(values), group_key
        self._replacements = replacements(values["px_MCX_DocumentFolder"])
        self._contents: dict[tuple[str, Account], bytes] = {}
        self.root = base_url(values) + XCAP_ROOT
        # With a new entity tag in each case, a device fetches what it has cached.
        self._salt = secrets.token_bytes(8)

    def find(self, selector: str) -> Document | None:
        """Any file name will do, since devices differ in those; the user or group must be ours."""
        selector, everyone = unquote(selector).strip("/"), self._accounts.values()
        if found := _CONFIGURATION.fullmatch(selector):
            account = self._accounts[found[1]]
            is_ours = found[2] != "user-profile" or same_identity(found[3] or "", account.user)
            return Document(found[2], (account,)) if is_ours else None
        if found := _GROUP.fullmatch(selector):
            owners = tuple(a for a in everyone if same_identity(a.group, found[2]))
            return (
                Document("group-keys" if "GKTP" in found[1] else "group", owners)
                if owners
                else None
            )
        capabilities = Document(_CAPABILITIES, tuple(everyone))
        return capabilities if selector == capabilities.selector else None

    def selectors(self) -> list[str]:
        """Of all the user's documents."""
        kinds = [kind for kind in KINDS if kind != "location-configuration"]
        own = (Document(kind, (a,)) for a in self._accounts.values() for kind in kinds)
        return list(dict.fromkeys(one.selector for one in (*own, self.initial())))

    def initial(self) -> Document:
        return Document(INITIAL, (self._accounts["mcptt"],))

    def content(self, wanted: Document) -> bytes:
        # Only the keys of a shared group differ by service: they are for one of the user's IDs.
        account = wanted.account if wanted.kind == "group-keys" else wanted.owners[0]
        if (key := (wanted.name, account)) not in self._contents:
            self._contents[key] = self._replacements.get(wanted.name) or render(
                f"{wanted.kind}.xml",
                px=self._values,
                a=account,
                owners=wanted.owners,
                accounts=self._accounts.values(),
                base=base_url(self._values),
                root=self.root,
                domain=account.user.rpartition("@")[2],
                group_key=self._group_key,
            )
        return self._contents[key]

    def entity_tag(self, wanted: Document) -> str:
        return hashlib.sha256(self._salt + self.content(wanted)).hexdigest()[:16]
