"""Parsing XML safely, and reading its elements. No DTD is accepted, so no entity is resolved."""

import base64
import binascii
import re
from collections.abc import Callable, Iterable, Sized
from typing import Any

from lxml import etree

from ats.runtime.values import OMIT

from ..interface import Context, Decoded, Findings, Malformed, excerpt

Element = etree._Element

MAX_DEPTH = 64
MAX_BYTES = 1 << 20
# On one element, and in scope at once. libxml2 looks each of them up in a list of all.
MAX_ATTRIBUTES = 128
MAX_NAMESPACES = 128
_WHITESPACE = " \t\r\n"
_BYTE_ORDER_MARKS = (b"\xef\xbb\xbf", b"\xff\xfe", b"\xfe\xff")


class _Guard:
    """A first pass that builds nothing and stops before any declaration is read."""

    def __init__(self) -> None:
        self._depth = self._namespaces = 0

    def doctype(self, *_: object) -> None:
        raise Malformed("a document type declaration is not accepted")

    def start_ns(self, *_: object) -> None:
        self._namespaces += 1
        if self._namespaces > MAX_NAMESPACES:
            raise Malformed(f"more namespaces are in scope than the limit of {MAX_NAMESPACES}")

    def end_ns(self, *_: object) -> None:
        self._namespaces -= 1

    def start(self, tag: str, attributes: Sized, *_: object) -> None:
        if len(attributes) > MAX_ATTRIBUTES:
            raise Malformed(f"an element has more attributes than the limit of {MAX_ATTRIBUTES}")
        self._depth += 1
        if self._depth > MAX_DEPTH:
            raise Malformed(f"elements are nested deeper than the limit of {MAX_DEPTH}")

    def end(self, *_: object) -> None:
        self._depth -= 1

    def close(self) -> None:
        pass


def parse(data: bytes, charset: str | None = None, comments: bool = False) -> Element:
    if len(data) > MAX_BYTES:
        raise Malformed(f"the document is larger than the limit of {MAX_BYTES} octets")
    options: dict[str, Any] = {
        "resolve_entities": False,
        "load_dtd": False,
        "no_network": True,
        # RFC 7303 3: a byte order mark outranks the charset, which outranks the declaration.
        "encoding": None if data.startswith(_BYTE_ORDER_MARKS) else charset,
    }
    try:
        guard: Any = _Guard()
        etree.fromstring(data, etree.XMLParser(target=guard, **options))
        parser = etree.XMLParser(remove_comments=not comments, remove_pis=not comments, **options)
        return etree.fromstring(data, parser)
    except etree.XMLSyntaxError as error:
        line, column = getattr(error, "position", (1, 1))
        cause = re.sub(r", line \d+, column \d+.*", "", str(error), flags=re.DOTALL)
        offset = min(len(data), _line_offset(data, line) + max(column - 1, 0))
        raise Malformed(f"not well-formed XML: {cause}", offset) from None
    except (LookupError, ValueError) as error:
        if isinstance(error, Malformed):
            raise
        raise Malformed(f"the charset {excerpt(str(charset))} is not known") from None


def _line_offset(data: bytes, line: int) -> int:
    return len(data) - len(data.split(b"\n", max(line - 1, 0))[-1])


def serialise(root: Element) -> bytes:
    return b'<?xml version="1.0" encoding="UTF-8"?>\r\n' + etree.tostring(root, encoding="utf-8")


def local_name(element: Element) -> str:
    return element.tag.rpartition("}")[2]


def namespace(element: Element) -> str:
    return element.tag[1:].rpartition("}")[0]


def text(element: Element) -> str:
    """The element's own text, without the white space around it."""
    return "".join([element.text or "", *(child.tail or "" for child in element)]).strip(
        _WHITESPACE
    )


def boolean(content: str) -> bool:
    if content not in ("true", "false", "1", "0"):
        raise Malformed(f"{excerpt(content)} is not a boolean")
    return content in ("true", "1")


def from_base64(content: str) -> bytes:
    try:
        return base64.b64decode("".join(content.split()), validate=True)
    except (binascii.Error, ValueError):
        raise Malformed(f"{excerpt(content)} is not base64") from None


def add(parent: Element, name: str, content: str | None = None, **attributes: Any) -> Element:
    """A new last child in the parent's namespace. An omitted attribute is left out."""
    given = {key: value for key, value in attributes.items() if value is not OMIT}
    child = etree.SubElement(parent, f"{{{namespace(parent)}}}{name}", given)
    child.text = content
    return child


def new_root(space: str, name: str, **prefixes: str) -> Element:
    spaces: Any = {None: space, **prefixes}
    return etree.Element(f"{{{space}}}{name}", nsmap=spaces)


class Reader:
    """Reads one document and notes its defects."""

    def __init__(self, data: bytes, context: Context) -> None:
        self.context = context
        self.findings = Findings()
        self._data = data

    def defect(self, element: Element, problem: str, advisory: bool = False) -> None:
        # Finding the offset reads the whole document, so it must not be done for each element.
        if not self.findings.has_room(advisory):
            return
        offset = _line_offset(self._data, getattr(element, "sourceline", None) or 1)
        self.findings.add(offset, f"<{local_name(element)}> {problem}", advisory)

    def all(self, parent: Element | None, name: str, space: str | None = None) -> list[Element]:
        return [] if parent is None else parent.findall(f"{{{space or namespace(parent)}}}{name}")

    def one(self, parent: Element | None, name: str, space: str | None = None) -> Element | None:
        found = self.all(parent, name, space)
        if len(found) > 1:
            self.defect(found[1], f"occurs {len(found)} times, but may occur only once")
        return found[0] if found else None

    def check_order(self, parent: Element, order: Iterable[str]) -> None:
        """Advisory, because we hold the order but not the schemas themselves."""
        rank = {name: position for position, name in enumerate(order)}
        reached = 0
        for child in self.all(parent, "*"):
            position = rank.get(local_name(child))
            if position is None:
                self.defect(child, f"is no known child of <{local_name(parent)}>", advisory=True)
            elif position < reached:
                self.defect(child, "is out of the order that the schema gives", advisory=True)
            reached = max(reached, position or 0)


def decode_with(read: Callable[[Reader, Element], Any], data: bytes, context: Context) -> Decoded:
    reader = Reader(data, context)
    value = None
    try:
        value = read(reader, parse(data, context.charset))
    except Malformed as error:
        reader.findings.add(error.offset, str(error))
    return Decoded(value, reader.findings.all())


def service_of(root: Element, tags: dict[str, str]) -> str:
    """The service whose root element this is."""
    if root.tag not in tags:
        name = next(iter(tags)).rpartition("}")[2]
        like = [tag for tag in tags if tag.endswith("}" + local_name(root))]
        wanted = " or ".join(like) if like else f"an element such as <{name}>"
        raise Malformed(f"the root element is {excerpt(root.tag)}, not {wanted}")
    return tags[root.tag]
