"""Integrity of XML parts: one more part with an XML signature for each (TS 24.379 6.6.3)."""

import base64
import hashlib
import hmac
from collections.abc import Mapping
from urllib.parse import quote, unquote

from lxml import etree

from ..interface import Context, Decoded, Malformed, excerpt
from ..keys import XmlKeys
from . import document, encryption
from .document import Element, Reader
from .encryption import DSIG

SHA_256 = "http://www.w3.org/2001/04/xmlenc#sha256"
HMAC_SHA_256 = "http://www.w3.org/2001/04/xmldsig-more#hmac-sha256"
_EXCLUSIVE = "http://www.w3.org/2001/10/xml-exc-c14n#"
_INCLUSIVE = (
    "http://www.w3.org/TR/2001/REC-xml-c14n-20010315",
    "http://www.w3.org/2006/12/xml-c14n11",
)


def sign(parts: Mapping[str, bytes], keys: XmlKeys) -> bytes:
    """The signature document for the parts, which are given by Content-ID."""
    root = document.new_root("urn:3gpp:ns:mcpttSignedDoc:1.0", "signatures")
    for content_id, octets in parts.items():
        root.append(signature := document.new_root(DSIG, "Signature"))
        info = document.add(signature, "SignedInfo")
        method = document.add(info, "CanonicalizationMethod", Algorithm=_EXCLUSIVE)
        document.add(info, "SignatureMethod", Algorithm=HMAC_SHA_256)
        reference = document.add(info, "Reference", URI="cid:" + quote(content_id, safe="@"))
        document.add(reference, "DigestMethod", Algorithm=SHA_256)
        document.add(reference, "DigestValue", to_base64(hashlib.sha256(octets).digest()))
        mac = hmac.digest(keys.integrity, canonical(info, method), "sha256")
        document.add(signature, "SignatureValue", to_base64(mac))
        encryption.add_key_name(signature, keys)
    return document.serialise(root)


def verify(data: bytes, parts: Mapping[str, bytes], keys: XmlKeys, context: Context) -> Decoded:
    """The value is the set of Content-IDs that a signature refers to, rightly or not."""
    reader = Reader(data, context)
    covered: set[str] = set()
    try:
        root = document.parse(data, context.charset, comments=True)
    except Malformed as error:
        reader.findings.add(error.offset, str(error))
        return Decoded(covered, reader.findings.all())
    signatures = reader.all(root, "Signature", DSIG)
    if len(signatures) > len(parts):
        reader.defect(root, "holds more signatures than there are parts with a Content-ID")
    for signature in signatures[: len(parts)]:
        try:
            _verify(reader, signature, parts, keys, covered)
        except Malformed as error:
            reader.defect(signature, f"does not verify: {error}")
    return Decoded(covered, reader.findings.all())


def _verify(
    reader: Reader, signature: Element, parts: Mapping[str, bytes], keys: XmlKeys, covered: set[str]
) -> None:
    info = required_child(reader, signature, "SignedInfo")
    references = {_content_id(found): found for found in reader.all(info, "Reference")}
    covered.update(references)
    encryption.check_key_name(reader, signature, keys)
    require_algorithm(required_child(reader, info, "SignatureMethod"), HMAC_SHA_256)
    signed = canonical(info, required_child(reader, info, "CanonicalizationMethod"))
    value = document.from_base64(document.text(required_child(reader, signature, "SignatureValue")))
    if not hmac.compare_digest(value, hmac.digest(keys.integrity, signed, "sha256")):
        raise Malformed("the HMAC is wrong; the key must be derived from the CSK")
    for content_id, reference in references.items():
        if content_id not in parts:
            raise Malformed(f"no part has the Content-ID {excerpt(content_id)}")
        require_algorithm(required_child(reader, reference, "DigestMethod"), SHA_256)
        octets = parts[content_id]
        if transforms := reader.all(reader.one(reference, "Transforms"), "Transform"):
            octets = canonical(document.parse(octets, comments=True), transforms[-1])
        digest = document.from_base64(
            document.text(required_child(reader, reference, "DigestValue"))
        )
        if digest != hashlib.sha256(octets).digest():
            raise Malformed(f"the digest is not that of the part {excerpt(content_id)}")


def _content_id(reference: Element) -> str:
    uri = reference.get("URI", "")
    if uri[:4].lower() != "cid:":
        raise Malformed(f"the reference {excerpt(uri)} is no cid: URL")
    return unquote(uri[4:])


def required_child(reader: Reader, parent: Element, name: str) -> Element:
    child = reader.one(parent, name)
    if child is None:
        raise Malformed(f"<{name}> is missing")
    return child


def require_algorithm(method: Element, algorithm: str) -> None:
    if (declared := method.get("Algorithm", "")) != algorithm:
        raise Malformed(f"the algorithm is {excerpt(declared)}, not {algorithm}")


def canonical(element: Element, method: Element) -> bytes:
    declared = method.get("Algorithm", "")
    algorithm = declared.removesuffix("WithComments").rstrip("#")
    exclusive = algorithm == _EXCLUSIVE.rstrip("#")
    if not exclusive and algorithm not in _INCLUSIVE:
        raise Malformed(f"the canonical form {excerpt(declared)} is not known")
    listed = method.find(f"{{{_EXCLUSIVE}}}InclusiveNamespaces")
    prefixes = None if listed is None else listed.get("PrefixList", "").split()
    # Parsed anew, since libxml2 misplaces default namespaces when it starts inside a tree.
    alone = document.parse(etree.tostring(element, with_tail=False), comments=True)
    try:
        return etree.tostring(
            alone,
            method="c14n",
            exclusive=exclusive,
            with_comments=declared.endswith("WithComments"),
            inclusive_ns_prefixes=prefixes,
        )
    except etree.LxmlError:
        raise Malformed("the element has no canonical form") from None


def to_base64(octets: bytes) -> str:
    return base64.b64encode(octets).decode()
