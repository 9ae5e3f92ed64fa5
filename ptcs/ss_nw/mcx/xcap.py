"""The configuration and group servers: XCAP reads (RFC 4825) and xcap-diff (RFC 5875)."""

import re
from collections.abc import Mapping
from urllib.parse import unquote

from lxml import etree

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
from .refusal import Refusal

MAX_ENTRIES = 64
_STEP = re.compile(r"(?:[\w.-]+:)?([\w.-]+)")


class Xcap:
    def __init__(self, documents: Documents, checklist: Checklist) -> None:
        self._documents, self._checklist = documents, checklist

    def locate(self, path: str) -> tuple[Document | None, str]:
        """The document and the node selector. A device may have any XCAP root of its own."""
        whole, _, node = re.sub("(?i)%7e", "~", path).partition("/~~/")
        start = re.search(r"(?:^|/)(org\.(3gpp|openmobilealliance)\..*)", whole)
        return start and self._documents.find(start[1]), unquote(node).partition("?")[0]

    def get(self, request: Record, wanted: Document, node: str = "") -> Record:
        if request.method not in ("GET", "HEAD"):
            raise Refusal(405, "the documents can only be read")
        content, kind = self._documents.content(wanted), wanted.content_type
        if node:
            content, kind = (
                etree.tostring(_select(content, node), with_tail=False),
                "application/xcap-el+xml",
            )
        for account in wanted.owners:
            if item := KINDS.get(wanted.kind):
                self._checklist.tick(item, account.service)
        tag = f'"{self._documents.entity_tag(wanted)}"'
        cached = {t.strip().removeprefix("W/") for t in header(request, "if-none-match").split(",")}
        if cached & {tag, "*"}:
            return response(request, 304, etag=tag)
        return response(request, 200, content, kind, etag=tag)

    def difference(self, subscribe: Record, keys: Mapping[str, XmlKeys]) -> Record:
        """The part that tells a subscriber the state of each document that it lists."""
        root = document.new_root("urn:ietf:params:xml:ns:xcap-diff", "xcap-diff")
        root.set("xcap-root", self._documents.root)
        for listed, key in _entries(subscribe, keys):
            wanted, node = self.locate(listed)
            try:
                if wanted is None:
                    raise Refusal(404, "there is no such document")
                if node:
                    element = _select(self._documents.content(wanted), node)
                    document.add(root, "element", sel=_written(listed, key)).append(element)
                else:
                    is_folder = listed.endswith("/") or not re.search(r"\.xml$|/byGroupID/", listed)
                    selector = _written(wanted.selector if is_folder else listed, key)
                    tag = self._documents.entity_tag(wanted)
                    document.add(root, "document", **{"sel": selector, "new-etag": tag})
            except (Refusal, ValueError) as refusal:
                notice(f"the subscription to {excerpt(listed)} gets nothing: {refusal}")
                continue
            for account in wanted.owners if wanted.kind != "group-keys" else ():
                server = "group" if wanted.kind == "group" else "configuration"
                self._checklist.tick(f"{server}-subscription", account.service)
        return multipart.part("application/xcap-diff+xml", document.serialise(root))


def _entries(subscribe: Record, keys: Mapping[str, XmlKeys]) -> list[tuple[str, XmlKeys | None]]:
    """Each URI of the resource list, with the key that it was encrypted with."""
    found: list[tuple[str, XmlKeys | None]] = []
    for part in subscribe.body.parts:
        if part.contentType.name == "application/resource-lists+xml":
            try:
                for entry in document.parse(part.octets).findall(".//{*}entry")[:MAX_ENTRIES]:
                    found.append(uri_attribute.opened(entry.get("uri", ""), keys.values()))
            except Malformed as error:
                notice(f"the resource list of a SUBSCRIBE cannot be read: {error}")
    return found


def _written(selector: str, key: XmlKeys | None) -> str:
    return uri_attribute.sealed(selector, key) if key else selector


def _select(content: bytes, node: str) -> Element:
    """Only selectors made of element names, which are compared without their namespaces."""
    steps = [_STEP.fullmatch(step) for step in node.split("/")]
    found = [document.parse(content)]
    for depth, step in enumerate(steps):
        found = list(found[0]) if depth else found
        found = [element for element in found if step and document.local_name(element) == step[1]]
        if len(found) != 1:
            raise Refusal(404, f"the node selector {excerpt(node)} does not name one element")
    return found[0]
