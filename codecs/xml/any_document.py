"""Any XML document: by its own codec if we know the root element, else as a plain tree."""

from typing import Any

from lxml import etree

from ats.runtime.values import OMIT, Choice, Record, chosen

from ..interface import Context, Decoded
from . import control, document, location, mc_info, pidf
from .document import Element, Reader

_KNOWN: dict[str, Any] = {
    "info": mc_info,
    "location": location,
    "presence": pidf,
    "control": control,
}


def decode(data: bytes, context: Context) -> Decoded:
    return document.decode_with(_read, data, context)


def _read(reader: Reader, root: Element) -> Choice:
    for name, codec in _KNOWN.items():
        if root.tag in codec.ROOTS:
            return Choice(**{name: codec.read(reader, root)})
    return Choice(element=_tree(root))


def _tree(element: Element) -> Record:
    return Record(
        name=element.tag,
        attributes=tuple(Record(name=name, content=value) for name, value in element.items()),
        text=document.text(element) or OMIT,
        children=tuple(map(_tree, element)),
    )


def encode(value: Choice, context: Context) -> bytes:
    name, content = chosen(value)
    if name in _KNOWN:
        return bytes(_KNOWN[name].encode(content, context))
    return document.serialise(_element(content))


def _element(tree: Record) -> Element:
    element = etree.Element(tree.name, {item.name: item.content for item in tree.attributes})
    element.text = None if tree.text is OMIT else tree.text
    element.extend(map(_element, tree.children))
    return element
