"""The configuration and group servers: XCAP reads (RFC 4825) and xcap-diff (RFC 5875)."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from urllib.parse import quote, unquote

from ats.codecs.interface import Malformed, excerpt
from ats.codecs.keys import XmlKeys
from ats.codecs.sip import multipart
from ats.codecs.xml import document, uri_attribute
from ats.codecs.xml.document import Element
from ats.ports.http.messages import header, response
from ats.runtime.values import Record

from ...notices import notice
from .checklist import Checklist
from .documents import KINDS, Document, Documents
from .node_selector import select
from .refusal import Refusal

MAX_ENTRIES = 64
_GMOP_TYPE, _GMOP = "application/vnd.3gpp.GMOP+xml", "{urn:3gpp:ns:mcpttGMOP:1.0}"
# What follows the XCAP root, of which a device may have its own.
_BELOW_ROOT = re.compile(r"(?:^|/)((?:org\.3gpp\.|org\.openmobilealliance\.|xcap-caps/).*)")


class Xcap:
    def __init__(self, documents: Documents, checklist: Checklist) -> None:
        self._documents, self._checklist = documents, checklist
        # The service that last subscribed to each document, since a GET does not name one.
        self._subscribers: dict[str, str] = {}

    def locate(self, uri: str) -> tuple[Document | None, str]:
        """The document and the node selector."""
        whole, _, node = re.sub("(?i)%7e", "~", uri.partition("?")[0]).partition("/~~/")
        start = _BELOW_ROOT.search(whole)
        return start and self._documents.find(start[1]), unquote(node)

    def _as_asked_for(self, wanted: Document) -> Document:
        return replace(
            wanted, service=self._subscribers.get(wanted.name) or self._checklist.service
        )

    def serve(self, request: Record, wanted: Document, node: str = "") -> Record:
        wanted = self._as_asked_for(wanted)
        content, kind = self._documents.content(wanted), wanted.content_type
        is_operation = (request.method, wanted.kind, node) == ("POST", "group", "")
        if is_operation:
            content = _without_members(request, content)
        elif request.method not in ("GET", "HEAD"):
            raise Refusal(405, "the documents can only be read")
        elif node:
            content, kind = select(content, node).content()
        for account in wanted.owners:
            if item := KINDS.get(wanted.kind):
                self._checklist.tick(item, account.service)
        tag = f'"{self._documents.entity_tag(wanted)}"'
        cached = {t.strip().removeprefix("W/") for t in header(request, "if-none-match").split(",")}
        if cached & {tag, "*"} and not is_operation:
            return response(request, 304, etag=tag)
        return response(request, 200, content, kind, etag=tag)

    def difference(self, subscribe: Record, keys: Mapping[str, XmlKeys], service: str) -> Record:
        """The part that tells a subscriber the state of each document that it lists."""
        root = document.new_root("urn:ietf:params:xml:ns:xcap-diff", "xcap-diff")
        root.set("xcap-root", self._documents.root)
        told: set[str] = set()
        for uri, selector in self._selections(subscribe, keys):
            try:
                if uri not in told:
                    told.add(uri)
                    self._tell(root, uri, selector, service)
            except Refusal as refusal:
                notice(f"the subscription to {excerpt(uri)} gets nothing: {refusal}")
        return multipart.part("application/xcap-diff+xml", document.serialise(root))

    def _selections(
        self, subscribe: Record, keys: Mapping[str, XmlKeys]
    ) -> Iterator[tuple[str, str]]:
        """Each URI with its `sel`: the entry's own octets, but for a collection (4.6)."""
        for written, uri, key in _entries(subscribe, keys):
            members = self._members(uri)
            for member in members:
                yield member, uri_attribute.sealed(member, key) if key else member
            if not members:
                yield uri, written

    def _members(self, uri: str) -> list[str]:
        """Those of a collection, which ends in a slash (4.1), spelt as the subscriber spells it."""
        start = _BELOW_ROOT.search(uri)
        if not (start and uri.endswith("/") and uri.isascii() and uri.isprintable()):
            return []
        folder = unquote(start[1])
        names = [
            s.removeprefix(folder) for s in self._documents.selectors() if s.startswith(folder)
        ]
        # A folder of the device's own, such as one named after its UE ID.
        if not names and (found := self._documents.find(start[1])) and "group" not in found.kind:
            names = [found.selector.rpartition("/")[2]]
        return [start[1] + quote(name, safe="/:@") for name in names]

    def _tell(self, root: Element, uri: str, selector: str, service: str) -> None:
        wanted, node = self.locate(uri)
        if wanted is None:
            raise Refusal(404, "there is no such document")
        self._subscribers[wanted.name] = service
        wanted = self._as_asked_for(wanted)
        if not node:
            tag = self._documents.entity_tag(wanted)
            document.add(root, "document", **{"sel": selector, "new-etag": tag})
        elif (found := select(self._documents.content(wanted), node)).attribute is not None:
            document.add(root, "attribute", found.attribute, sel=selector)
        else:
            document.add(root, "element", sel=selector).append(found.element)
        for account in wanted.owners if wanted.kind not in ("group-keys", "xcap-caps") else ():
            server = "group" if wanted.kind == "group" else "configuration"
            self._checklist.tick(f"{server}-subscription", account.service)


def _entries(
    subscribe: Record, keys: Mapping[str, XmlKeys]
) -> list[tuple[str, str, XmlKeys | None]]:
    """Each URI of the resource list as written, in clear, and the key that it is encrypted with."""
    found = []
    for part in subscribe.body.parts:
        if part.contentType.name == "application/resource-lists+xml":
            try:
                for entry in document.parse(part.octets).findall(".//{*}entry")[:MAX_ENTRIES]:
                    written = entry.get("uri", "")
                    found.append((written, *uri_attribute.opened(written, keys.values())))
            except Malformed as error:
                notice(f"the resource list of a SUBSCRIBE cannot be read: {error}")
    return found


def _without_members(request: Record, content: bytes) -> bytes:
    """The one group management operation that only reads (TS 24.481 6.3.16)."""
    if header(request, "content-type").partition(";")[0].strip().lower() != _GMOP_TYPE.lower():
        raise Refusal(415, f"a POST to a group must be of the type {_GMOP_TYPE}")
    try:
        asked = document.parse(request.body)
    except Malformed as error:
        raise Refusal(400, str(error)) from None
    if asked.find(f"{_GMOP}request/{_GMOP}get-excluding-memberlist") is None:
        raise Refusal(403, "the only operation on a group is <get-excluding-memberlist>")
    group = document.parse(content)
    for service in group.findall("{*}list-service"):
        for members in service.findall("{*}list"):
            service.remove(members)
    return document.serialise(group)
