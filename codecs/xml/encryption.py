"""Confidentiality of element content with AES-128-GCM (TS 33.180 9.3.4, XML Encryption 1.1)."""

import base64
import os
from xml.sax.saxutils import quoteattr

from lxml import etree

from ..interface import Malformed, excerpt
from ..keys import XmlKeys
from . import document
from .document import Element

XENC = "http://www.w3.org/2001/04/xmlenc#"
DSIG = "http://www.w3.org/2000/09/xmldsig#"
_AES_128_GCM = "http://www.w3.org/2009/xmlenc11#aes128-gcm"
_IV_SIZE, _TAG_SIZE = 12, 16


def seal(keys: XmlKeys, plaintext: bytes) -> tuple[bytes, bytes]:
    """A fresh IV, and the ciphertext with its tag."""
    from cryptography.hazmat.primitives.ciphers.aead import AESGCM

    iv = os.urandom(_IV_SIZE)
    return iv, AESGCM(keys.confidentiality).encrypt(iv, plaintext, None)


def unseal(keys: XmlKeys, iv: bytes, sealed: bytes) -> bytes:
    from cryptography.exceptions import InvalidTag
    from cryptography.hazmat.primitives.ciphers.aead import AESGCM

    if len(iv) != _IV_SIZE or len(sealed) < _TAG_SIZE:
        raise Malformed("the cipher value needs an IV of 12 octets and a tag of 16")
    try:
        return AESGCM(keys.confidentiality).decrypt(iv, sealed, None)
    except InvalidTag:
        raise Malformed(
            "the AES-GCM tag is wrong; the key derives from the CSK, its ID and the user's ID"
        ) from None


def add_key_name(parent: Element, keys: XmlKeys) -> None:
    spaces: dict[None, str] = {None: DSIG}
    info = etree.SubElement(parent, f"{{{DSIG}}}KeyInfo", nsmap=spaces)  # type: ignore[arg-type]
    document.add(info, "KeyName", base64.b64encode(keys.key_id).decode())


def check_key_id(name: str, keys: XmlKeys) -> None:
    if document.from_base64(name) != keys.key_id:
        wanted = base64.b64encode(keys.key_id).decode()
        raise Malformed(f"the key is named {excerpt(name)}, not {wanted!r} (the CSK-ID)")


def check_key_name(reader: document.Reader, parent: Element, keys: XmlKeys) -> None:
    name = parent.find(f"{{{DSIG}}}KeyInfo/{{{DSIG}}}KeyName")
    if name is None:
        reader.defect(parent, "names no key in <KeyName>", advisory=True)
    else:
        check_key_id(document.text(name), keys)


def encrypt_content(element: Element, keys: XmlKeys) -> None:
    """Replaces the children of `element` by their EncryptedData."""
    iv, sealed = seal(keys, b"".join(etree.tostring(child, encoding="utf-8") for child in element))
    element[:] = [data := document.new_root(XENC, "EncryptedData")]
    data.set("Type", XENC + "Content")
    document.add(data, "EncryptionMethod", Algorithm=_AES_128_GCM)
    add_key_name(data, keys)
    document.add(
        document.add(data, "CipherData"), "CipherValue", base64.b64encode(iv + sealed).decode()
    )


def decrypt(reader: document.Reader, data: Element, keys: XmlKeys) -> bytes:
    method = reader.one(data, "EncryptionMethod")
    algorithm = "" if method is None else method.get("Algorithm", "")
    if algorithm != _AES_128_GCM:
        raise Malformed(f"the algorithm is {excerpt(algorithm)}, not {_AES_128_GCM}")
    check_key_name(reader, data, keys)
    value = reader.one(reader.one(data, "CipherData"), "CipherValue")
    if value is None:
        raise Malformed("there is no <CipherValue>")
    octets = document.from_base64(document.text(value))
    return unseal(keys, octets[:_IV_SIZE], octets[_IV_SIZE:])


def in_context(element: Element, plaintext: bytes) -> Element:
    """A stand-in for `element` that holds the plaintext, with the same prefixes in scope."""
    declarations = "".join(
        f" xmlns{':' + prefix if prefix else ''}={quoteattr(space)}"
        for prefix, space in element.nsmap.items()
    )
    name = ":".join(filter(None, (element.prefix, document.local_name(element))))
    return document.parse(f"<{name}{declarations}>".encode() + plaintext + f"</{name}>".encode())
