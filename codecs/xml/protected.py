"""Elements that wrap their value in a child, which may be encrypted.

As a value such an element is `{ content, protection }`. `protection` is `unencrypted`, `encrypted`,
`undecryptable`, or `bare` for text with no wrapper. `content` is omitted if it cannot be read.
"""

from collections.abc import Callable
from typing import Any

from ats.runtime.values import OMIT, Record

from ..interface import Malformed
from ..keys import XmlKeys
from . import document, encryption
from .document import Element, Reader


def read(
    reader: Reader,
    element: Element | None,
    wrapper: str,
    convert: Callable[[str], Any],
    keys: XmlKeys | None,
    any_plaintext: bool = False,
) -> Any:
    """With `any_plaintext`, a flaw inside the ciphertext is only advisory."""
    if element is None:
        return OMIT
    data = reader.one(element, "EncryptedData", encryption.XENC)
    declared = element.get("type", "Normal")
    if declared != ("Normal" if data is None else "Encrypted"):
        holds = "no EncryptedData" if data is None else "EncryptedData"
        reader.defect(element, f"holds {holds}, but its type is {declared[:20]!r}")
    protection = "encrypted" if data is not None else "unencrypted" if len(element) else "bare"
    if data is not None:
        if len(element) > 1 or document.text(element):
            reader.defect(element, "has content in clear beside its EncryptedData")
        if keys is None:
            return Record(content=OMIT, protection=protection)
        try:
            plaintext = encryption.decrypt(reader, data, keys)
        except Malformed as error:
            reader.defect(element, f"cannot be decrypted: {error}")
            return Record(content=OMIT, protection="undecryptable")
    try:
        if protection == "bare":
            return Record(content=convert(document.text(element)), protection=protection)
        holder = element if data is None else encryption.in_context(element, plaintext)
        return Record(
            content=convert(_wrapped(reader, element, holder, wrapper)), protection=protection
        )
    except Malformed as error:
        reader.defect(element, f"has no usable value: {error}", any_plaintext and data is not None)
        return Record(content=OMIT, protection=protection)


def _wrapped(reader: Reader, element: Element, holder: Element, wrapper: str) -> str:
    space = document.namespace(element)
    # Plaintext need not declare a namespace, also where the document uses a prefix.
    spaces = (space,) if holder is element else (space, "")
    children = [child for child in holder if document.namespace(child) in spaces]
    children = [child for child in children if document.local_name(child) != "anyExt"]
    if len(children) != 1:
        raise Malformed(f"exactly one <{wrapper}> is expected")
    name = document.local_name(children[0])
    if name != wrapper:
        if name.replace("URI", "String") != wrapper.replace("URI", "String"):
            raise Malformed(f"<{wrapper}> is expected, not <{name}>")
        reader.defect(element, f"holds <{name}> where <{wrapper}> is usual", advisory=True)
    return document.text(children[0])


def write(parent: Element, name: str, wrapper: str, value: Any, keys: XmlKeys | None) -> None:
    if value is OMIT:
        return
    content = None if value.content is OMIT else as_text(value.content)
    if value.protection == "bare":
        document.add(parent, name, content)
        return
    encrypted = value.protection != "unencrypted"
    element = document.add(parent, name, type="Encrypted" if encrypted else "Normal")
    document.add(element, wrapper, content)
    if encrypted:
        if keys is None:
            raise ValueError(f"there is no key to encrypt <{name}> with")
        encryption.encrypt_content(element, keys)


def as_text(content: object) -> str:
    return str(content).lower() if isinstance(content, bool) else str(content)
