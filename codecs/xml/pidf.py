"""Presence documents (RFC 3863): functional aliases, affiliation, and a location object (RFC 4119).

Extension elements are found in any order, because clients differ in that.
"""

from typing import Any

from lxml import etree

from ats.runtime.values import OMIT, Record, SetOf

from ..interface import Context, Decoded, Malformed
from ..keys import XmlKeys
from ..registry import SERVICES
from . import document, uri_attribute
from .document import Element, Reader

_PIDF = "urn:ietf:params:xml:ns:pidf"
_GEOPRIV = "urn:ietf:params:xml:ns:pidf:geopriv10"
ROOTS = {f"{{{_PIDF}}}presence": "pidf"}


def _spaces(service: str) -> tuple[str, str]:
    """The namespaces of functional aliases and of affiliation."""
    return f"urn:3gpp:ns:{service}PresInfoFA:1.0", f"urn:3gpp:ns:{service}PresInfo:1.0"


def content_type(value: Record) -> str:
    return "application/pidf+xml"


def presence(**given: Any) -> Record:
    blank = dict.fromkeys(("service", "entity", "aliasPublicationId", "publicationId"), OMIT)
    return Record(**{**blank, "tuples": (), "locations": (), **given})


def decode(data: bytes, context: Context) -> Decoded:
    return document.decode_with(read, data, context)


def read(reader: Reader, root: Element) -> Record:
    document.service_of(root, ROOTS)
    used = {document.namespace(element) for element in root.iter()}
    service = next((name for name in SERVICES if used.intersection(_spaces(name))), None)
    alias_space, group_space = _spaces(service or "")
    keys = [key for name, key in reader.context.keys.items() if service in (name, None)]

    def entries(parent: Element, tag: str, attribute: str) -> SetOf:
        return SetOf(
            Record(
                id=_uri(reader, found, attribute, keys),
                status=found.get("status", OMIT),
                expires=found.get("expires", OMIT),
            )
            for found in parent.iter(tag)
        )

    def once(tag: str) -> Any:
        found = list(root.iter(tag))
        if len(found) > 1:
            reader.defect(found[1], "may occur only once")
        if found and found[0].getparent() is not root:
            reader.defect(found[0], "must be a child of <presence>")
        return document.text(found[0]) if found else OMIT

    return presence(
        service=service or OMIT,
        entity=_uri(reader, root, "entity", keys),
        tuples=tuple(
            Record(
                id=_uri(reader, found, "id", keys),
                aliases=entries(found, f"{{{alias_space}}}functionalAlias", "functionalAliasID"),
                affiliations=entries(found, f"{{{group_space}}}affiliation", "group"),
            )
            for found in reader.all(root, "tuple")
        ),
        aliasPublicationId=once(f"{{{alias_space}}}p-id-fa"),
        publicationId=once(f"{{{group_space}}}p-id"),
        locations=tuple(
            Record(
                hasInfo=bool(reader.all(found, "location-info")),
                hasRules=bool(reader.all(found, "usage-rules")),
            )
            for found in root.iter(f"{{{_GEOPRIV}}}geopriv")
        ),
    )


def _uri(reader: Reader, element: Element, attribute: str, keys: list[XmlKeys]) -> Any:
    """An attribute that may be encrypted (TS 24.379 6.6.2.3.4)."""
    text = element.get(attribute)
    if text is None:
        return OMIT
    if not uri_attribute.is_sealed(text):
        return Record(content=text, protection="unencrypted")
    try:
        content = uri_attribute.opened(text, keys)[0] if keys else OMIT
    except Malformed as error:
        reader.defect(element, f"attribute {attribute} cannot be decrypted: {error}")
        return Record(content=OMIT, protection="undecryptable")
    return Record(content=content, protection="encrypted")


def _written(value: Any, keys: XmlKeys | None) -> Any:
    if value is OMIT or value.protection == "unencrypted":
        return OMIT if value is OMIT else value.content
    if keys is None:
        raise ValueError("there is no key to encrypt a URI with")
    return uri_attribute.sealed(value.content, keys)


def encode(value: Record, context: Context) -> bytes:
    service = "" if value.service is OMIT else value.service
    keys, (alias_space, group_space) = context.keys.get(service), _spaces(service)
    prefixes = {f"{service}PIFA10": alias_space, f"{service}PI10": group_space} if service else {}
    root = document.new_root(_PIDF, "presence", **prefixes)
    if value.entity is not OMIT:
        root.set("entity", _written(value.entity, keys))

    def add(parent: Element, tag: str, **attributes: Any) -> Element:
        return etree.SubElement(parent, tag, {k: v for k, v in attributes.items() if v is not OMIT})

    for item in value.tuples:
        status = document.add(document.add(root, "tuple", id=_written(item.id, keys)), "status")
        for tag, attribute, entries in (
            (f"{{{alias_space}}}functionalAlias", "functionalAliasID", item.aliases),
            (f"{{{group_space}}}affiliation", "group", item.affiliations),
        ):
            for entry in entries:
                add(
                    status,
                    tag,
                    **{attribute: _written(entry.id, keys)},
                    status=entry.status,
                    expires=entry.expires,
                )
    for tag, text in (
        (f"{{{alias_space}}}p-id-fa", value.aliasPublicationId),
        (f"{{{group_space}}}p-id", value.publicationId),
    ):
        if text is not OMIT:
            add(root, tag).text = text
    for location in value.locations:
        geopriv = add(root, f"{{{_GEOPRIV}}}geopriv")
        for name in ["location-info"] * location.hasInfo + ["usage-rules"] * location.hasRules:
            document.add(geopriv, name)
    return document.serialise(root)
