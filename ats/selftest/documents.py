"""Mutations of the parts of a body. They come before the signature, which therefore holds."""

import base64
import re
from collections.abc import Callable
from copy import deepcopy
from dataclasses import replace as changed

from lxml import etree

from ..codecs.sip import multipart
from ..codecs.xml import document, encryption, signature
from ..codecs.xml.document import Element
from ..runtime.values import Record, replace
from .edits import Scene
from .variant import Mutation, Stage

_IV_SIZE = 12
_OTHER_KEY = bytes(16)


def parts(change: Callable[[list[Record]], list[Record]]) -> Mutation:
    return Mutation(Stage.PARTS, lambda found, _: change(found))


def _each(media_type: str, change: Callable[[bytes, Scene], bytes]) -> Mutation:
    def apply(found: list[Record], scene: Scene) -> list[Record]:
        return [
            replace(part, octets=change(part.octets, scene))
            if re.search(media_type, part.contentType.name)
            else part
            for part in found
        ]

    return Mutation(Stage.PARTS, apply)


def content(media_type: str, change: Callable[[bytes], bytes]) -> Mutation:
    """`media_type` is a pattern."""
    return _each(media_type, lambda octets, _: change(octets))


def xml_text(pattern: bytes, new: bytes, count: int = 0) -> Mutation:
    return content("xml", lambda octets: re.sub(pattern, new, octets, count=count))


def _elements(name: str, change: Callable[[Element, Scene], None]) -> Mutation:
    def apply(octets: bytes, scene: Scene) -> bytes:
        root = document.parse(octets)
        found = [e for e in root.iter() if re.fullmatch(name, document.local_name(e))]
        for element in found:
            change(element, scene)
        return document.serialise(root) if found else octets

    return _each("xml", apply)


def elements(name: str, change: Callable[[Element], object]) -> Mutation:
    """`name` is a pattern for the local name."""

    def apply(element: Element, _: Scene) -> None:
        change(element)

    return _elements(name, apply)


def doubled(name: str) -> Mutation:
    return elements(name, lambda element: element.addnext(deepcopy(element)))


def under_wrong_key(name: str) -> Mutation:
    """The element's true content, encrypted with another key that goes by the same name."""

    def reseal(element: Element, scene: Scene) -> None:
        assert scene.keys
        for value in element.iter(f"{{{encryption.XENC}}}CipherValue"):
            sealed = base64.b64decode(value.text or "")
            plaintext = encryption.unseal(scene.keys, sealed[:_IV_SIZE], sealed[_IV_SIZE:])
            other = changed(scene.keys, confidentiality=_OTHER_KEY)
            value.text = base64.b64encode(b"".join(encryption.seal(other, plaintext))).decode()

    return _elements(name, reseal)


def _signed_with_wrong_key(found: list[Record], scene: Scene) -> list[Record]:
    assert scene.keys
    found = [replace(part, contentId=f"{n}@ue.invalid") for n, part in enumerate(found)]
    signed = signature.sign(
        {part.contentId: part.octets for part in found}, changed(scene.keys, integrity=_OTHER_KEY)
    )
    return [*found, multipart.part(scene.settings["px_MCX_SignatureContentType"], signed)]


# For a body that the codec is not going to sign.
WRONG_SIGNATURE = Mutation(Stage.PARTS, _signed_with_wrong_key)


def with_prefixes(octets: bytes) -> bytes:
    """Every namespace under a prefix of its own, declared on the root."""
    root = document.parse(octets)
    spaces = dict.fromkeys(document.namespace(element) for element in root.iter())

    def attributes(element: Element) -> dict[str, str]:
        return {str(name): str(value) for name, value in element.attrib.items()}

    def fill(copy: Element, original: Element) -> Element:
        copy.text, copy.tail = original.text, original.tail
        for child in original:
            fill(etree.SubElement(copy, child.tag, attributes(child)), child)
        return copy

    prefixes = {f"n{number}": space for number, space in enumerate(spaces)}
    return document.serialise(fill(etree.Element(root.tag, attributes(root), prefixes), root))


def indented(octets: bytes) -> bytes:
    root = document.parse(octets)
    etree.indent(root, space="\t")
    return document.serialise(root) + b"\r\n"


def in_encoding(name: str) -> Mutation:
    return content(
        "xml", lambda octets: octets.decode().replace("UTF-8", name, 1).encode(name.lower())
    )
