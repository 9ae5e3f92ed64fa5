"""The signed form of KMS messages and the wrapping of keys (TS 33.180 D.1, D.2.2, D.3.1).

The length of the derived keys and the padding of wrapped keys rest on one public implementation.
"""

import copy
import hashlib
import hmac
from dataclasses import dataclass, field

from lxml import etree

from ..interface import Context, Malformed, excerpt
from ..keys import XmlKeys
from . import document, encryption
from .document import Element, Reader
from .encryption import DSIG, XENC
from .signature import (
    HMAC_SHA_256,
    SHA_256,
    canonical,
    require_algorithm,
    required_child,
    to_base64,
)

MAX_REFERENCES = 8
_CONFIDENTIALITY, _INTEGRITY = 0x51, 0x52
_KW_AES_256 = XENC + "kw-aes256"
_ENVELOPED = DSIG + "enveloped-signature"
_INCLUSIVE = "http://www.w3.org/TR/2001/REC-xml-c14n-20010315"
_XML_ID = "{http://www.w3.org/XML/1998/namespace}id"


@dataclass(frozen=True)
class TransportKeys:
    """What a user and the KMS share beforehand. Without an InK the TrK signs as well.

    The values that the 3GPP suite uses are not known, so there are no defaults.
    """

    trk: bytes = field(repr=False)
    trk_id: bytes
    ink: bytes | None = field(default=None, repr=False)
    ink_id: bytes | None = None

    def __post_init__(self) -> None:
        if len(self.trk) != 32 or len(self.trk_id) != 4:
            raise ValueError("the TrK must have 32 octets and its ID 4")
        if (self.ink or self.ink_id) and (
            len(self.ink or b"") not in (16, 32) or len(self.ink_id or b"") != 4
        ):
            raise ValueError("the InK must have 16 or 32 octets and its ID 4")

    def wrapping(self, user_uri: str) -> XmlKeys:
        return _derived(self.trk, self.trk_id, user_uri)

    def signing(self, user_uri: str) -> XmlKeys:
        return _derived(self.ink or self.trk, self.ink_id or self.trk_id, user_uri)


def _derived(key: bytes, key_id: bytes, user_uri: str) -> XmlKeys:
    """As from a CSK (F.1.4), but as long as the key itself."""
    inputs = b"".join(part + len(part).to_bytes(2) for part in (user_uri.encode(), key_id))
    confidentiality, integrity = (
        hmac.digest(key, bytes([code]) + inputs, "sha256")[-len(key) :]
        for code in (_CONFIDENTIALITY, _INTEGRITY)
    )
    return XmlKeys(key_id, confidentiality, integrity)


def sign(root: Element, message: Element, keys: XmlKeys) -> None:
    """Appends to `root` a signature of its child `message`, which has an Id."""
    root.append(signature := document.new_root(DSIG, "Signature"))
    info = document.add(signature, "SignedInfo")
    method = document.add(info, "CanonicalizationMethod", Algorithm=_INCLUSIVE)
    document.add(info, "SignatureMethod", Algorithm=HMAC_SHA_256)
    reference = document.add(info, "Reference", URI=f"#{message.get('Id')}")
    document.add(reference, "DigestMethod", Algorithm=SHA_256)
    digest = hashlib.sha256(canonical(message, method)).digest()
    document.add(reference, "DigestValue", to_base64(digest))
    mac = hmac.digest(keys.integrity, canonical(info, method), "sha256")
    document.add(signature, "SignatureValue", to_base64(mac))
    encryption.add_key_name(signature, keys)


def verify(root: Element, message: Element, signature: Element, keys: XmlKeys) -> None:
    """Raises Malformed unless `signature` covers `message`. Both are children of `root`."""
    reader = Reader(b"", Context())
    _check_key_name(signature, keys, "InK")
    info = required_child(reader, signature, "SignedInfo")
    require_algorithm(required_child(reader, info, "SignatureMethod"), HMAC_SHA_256)
    signed = canonical(info, required_child(reader, info, "CanonicalizationMethod"))
    value = _octets(required_child(reader, signature, "SignatureValue"))
    if not hmac.compare_digest(value, hmac.digest(keys.integrity, signed, "sha256")):
        raise Malformed(
            "the HMAC is wrong; its key derives from the InK, its ID and the UserUri with FC 0x52"
        )
    references = reader.all(info, "Reference")
    if not 1 <= len(references) <= MAX_REFERENCES:
        raise Malformed(f"there must be 1 to {MAX_REFERENCES} references, not {len(references)}")
    for reference in references:
        require_algorithm(required_child(reader, reference, "DigestMethod"), SHA_256)
        digest = hashlib.sha256(_referred(reference, root, message, signature)).digest()
        if digest != _octets(required_child(reader, reference, "DigestValue")):
            raise Malformed(f"the digest is not that of <{document.local_name(message)}>")


def _referred(reference: Element, root: Element, message: Element, signature: Element) -> bytes:
    """Only the message or the whole document will do, so what is read is what was signed."""
    uri = reference.get("URI")
    transforms = reference.findall(f"{{{DSIG}}}Transforms/{{{DSIG}}}Transform")
    enveloped = bool(transforms) and transforms[0].get("Algorithm") == _ENVELOPED
    if uri in _fragments(message):
        target = message
    elif enveloped and uri in ("", *_fragments(root)):
        target = copy.deepcopy(root)
        # A comment keeps the white space after the signature, and drops out below.
        target.replace(target[root.index(signature)], stand_in := etree.Comment(""))
        stand_in.tail = signature.tail
    else:
        name = document.local_name(message)
        raise Malformed(f"the reference {excerpt(uri or '')} does not name the Id of <{name}>")
    if len(transforms := transforms[enveloped:]) > 1:
        raise Malformed("the reference has more transforms than one canonical form")
    method = copy.deepcopy(transforms[0]) if transforms else document.new_root(DSIG, "Transform")
    # XML Signature 4.3.3.3: a reference of these kinds never takes in comments.
    method.set("Algorithm", method.get("Algorithm", _INCLUSIVE).removesuffix("WithComments"))
    return canonical(target, method)


def _fragments(element: Element) -> list[str]:
    return [f"#{found}" for name in ("Id", _XML_ID) if (found := element.get(name))]


def wrap(parent: Element, key: bytes, keys: XmlKeys) -> None:
    """Appends the EncryptedKey of `key`."""
    from cryptography.hazmat.primitives.keywrap import aes_key_wrap

    count = 8 - len(key) % 8
    wrapped = aes_key_wrap(keys.confidentiality, key + count.to_bytes(count))
    parent.append(element := document.new_root(XENC, "EncryptedKey"))
    document.add(element, "EncryptionMethod", Algorithm=_KW_AES_256)
    encryption.add_key_name(element, keys)
    document.add(document.add(element, "CipherData"), "CipherValue", to_base64(wrapped))


def unwrap(element: Element, size: int, keys: XmlKeys) -> bytes:
    """The key of `size` octets in an EncryptedKey, with or without padding."""
    from cryptography.hazmat.primitives.keywrap import InvalidUnwrap, aes_key_unwrap

    reader = Reader(b"", Context())
    require_algorithm(required_child(reader, element, "EncryptionMethod"), _KW_AES_256)
    _check_key_name(element, keys, "TrK")
    value = required_child(reader, required_child(reader, element, "CipherData"), "CipherValue")
    wrapped = _octets(value)
    if not size + 8 <= len(wrapped) <= size + 16:
        raise Malformed(f"{len(wrapped)} octets cannot be a wrapped key of {size}")
    try:
        return aes_key_unwrap(keys.confidentiality, wrapped)[:size]
    except (InvalidUnwrap, ValueError):
        raise Malformed(
            "it does not unwrap; its key derives from the TrK, its ID and the UserUri with FC 0x51"
        ) from None


def _check_key_name(parent: Element, keys: XmlKeys, kind: str) -> None:
    name = parent.find(f"{{{DSIG}}}KeyInfo/{{{DSIG}}}KeyName")
    if name is not None and (given := document.text(name)) != (wanted := to_base64(keys.key_id)):
        raise Malformed(f"the key is named {excerpt(given)}, not {wanted!r} (the {kind}-ID)")


def _octets(element: Element) -> bytes:
    return document.from_base64(document.text(element))
