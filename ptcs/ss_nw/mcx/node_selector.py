"""The node selectors of RFC 4825 6.3. Names are compared without their namespaces."""

import re
from html import unescape
from typing import NamedTuple
from xml.sax.saxutils import escape

from lxml import etree

from ats.codecs.interface import excerpt
from ats.codecs.xml import document
from ats.codecs.xml.document import Element

from .refusal import Refusal

_NAME = r"(?:[\w.-]+:)?([\w.-]+)"
# step = NameorAny ["[" position "]"] ["[" attr-test "]"]
_STEP = re.compile(
    rf"""(?:\*|{_NAME})(?:\[([0-9]{{1,9}})\])?(?:\[@{_NAME}=("[^"]*"|'[^']*')\])?/"""
)
_ATTRIBUTE = re.compile(f"@{_NAME}/")


class Node(NamedTuple):
    element: Element
    # The value, if one of its attributes is selected.
    attribute: str | None = None
    is_namespaces: bool = False

    def content(self) -> tuple[bytes, str]:
        """With its MIME type (8.3)."""
        if self.attribute is not None:
            quoted = escape(self.attribute, {'"': "&quot;"})
            return f'"{quoted}"'.encode(), "application/xcap-att+xml"
        if self.is_namespaces:
            bare = etree.Element(self.element.tag, nsmap=self.element.nsmap)  # type: ignore[arg-type]
            return etree.tostring(bare), "application/xcap-ns+xml"
        return etree.tostring(self.element, with_tail=False), "application/xcap-el+xml"


def select(content: bytes, selector: str) -> Node:
    text, at, element = selector + "/", 0, None
    while step := _STEP.match(text, at):
        name, position, attribute, value = step.groups()
        found = [document.parse(content)] if element is None else list(element)
        found = [one for one in found if name in (None, document.local_name(one))]
        if position:
            found = found[int(position) - 1 : int(position)]
        if attribute:
            found = [one for one in found if _attribute(one, attribute) == unescape(value[1:-1])]
        if len(found) != 1:
            break
        element, at = found[0], step.end()
    if element is not None:
        if text[at:] in ("", "namespace::*/"):
            return Node(element, is_namespaces=at < len(text))
        last = _ATTRIBUTE.fullmatch(text, at)
        if last and (value := _attribute(element, last[1])) is not None:
            return Node(element, value)
    raise Refusal(404, f"the node selector {excerpt(selector)} does not name one node")


def _attribute(element: Element, name: str) -> str | None:
    return next((str(v) for key, v in element.items() if str(key).rpartition("}")[2] == name), None)
