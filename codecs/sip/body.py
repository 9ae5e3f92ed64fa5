"""A message body as a value: each part that we can read in a slot of its own, in any order.

`parts` lists all parts as octets, and `octets` is the whole body as received. In encoding, a
filled slot replaces the part of its kind, and `integrity := signed` adds the signature part.
"""

import re
import secrets
from dataclasses import replace as changed
from typing import Any

from ats.runtime.values import OMIT, Record, SetOf, replace

from ..interface import Context, Findings
from ..keys import XmlKeys
from ..registry import codec
from . import grammar, multipart
from .multipart import Leaf

# Each slot with the MIME types that go into it, and the name of its codec.
_SLOTS = {
    "info": (r"application/vnd\.3gpp\.mc(ptt|data|video)-info\+xml", "mcdata-info"),
    "location": (
        r"application/vnd\.3gpp\.(mc(ptt|data|video)-)?location-info\+xml",
        "location-info",
    ),
    "presence": (r"application/pidf\+xml", "pidf"),
    "sdp": (r"application/sdp", "sdp"),
    "msd": (r"application/emergencycalldata\.ecall\.msd", "msd"),
    "eCallControl": (r"application/emergencycalldata\.control\+xml", "control"),
}
_SIGNATURE = r"application/vnd\.3gpp\.mc(ptt|data|video)-signed\+xml"


def body(**given: Any) -> Record:
    return Record(
        **{
            **dict.fromkeys(_SLOTS, OMIT),
            "parts": SetOf(),
            "integrity": "unsigned",
            "octets": b"",
            **given,
        }
    )


def _is(pattern: str, part: Record) -> bool:
    return re.fullmatch(pattern, part.contentType.name.lower()) is not None


def _is_signable(part: Record) -> bool:
    return part.contentType.name.endswith("+xml") and not _is(_SIGNATURE, part)


def _codec(name: str) -> Any:
    return codec(name)


def read_body(octets: bytes, found: list[Leaf], context: Context, findings: Findings) -> Record:
    slots: dict[str, Any] = {}
    for slot, (pattern, name) in _SLOTS.items():
        for index, leaf in enumerate(leaf for leaf in found if _is(pattern, leaf.part)):
            offset, part, kind = leaf.offset, leaf.part, leaf.part.contentType.name
            if slot == "msd" and leaf.is_transfer_encoded:
                text = "the MSD has a transfer encoding, but must be binary (TS 24.229 5.1.6.11)"
                findings.add(offset, f"{kind}: {text}")
            if index and slot != "eCallControl":
                findings.add(offset, f"there is a second {kind} part")
                break
            decoded = _codec(name).decode(part.octets, _for_part(context, part))
            findings.include(decoded.defects, offset, kind)
            if decoded.value is not None:
                first = slots.get(slot)
                slots[slot] = _codec(name).merged(first, decoded.value) if first else decoded.value
                service = vars(decoded.value).get("service")
                # TS 24.281 6.2.9.1 alone also writes the location's type without the service.
                named = kind.replace("3gpp.location", "3gpp.mcvideo-location")
                if ".3gpp.mc" in named and f".{service}-" not in named:
                    findings.add(offset, f"{kind}: the document in it is one of {service}")
    value = body(**slots, parts=SetOf(leaf.part for leaf in found), octets=octets)
    return replace(value, integrity=_integrity(found, _keys(value, context), context, findings))


def _for_part(context: Context, part: Record) -> Context:
    return changed(context, charset=grammar.parameter(part.contentType, "charset"))


def _keys(value: Record, context: Context) -> list[XmlKeys]:
    """Those of the service that the documents belong to; if they do not tell, those of any."""
    services = {vars(value[slot]).get("service") for slot in _SLOTS if value[slot] is not OMIT}
    own = [keys for service, keys in context.keys.items() if service in services]
    return own[:1] or list(context.keys.values())


def _integrity(found: list[Leaf], keys: list[XmlKeys], context: Context, findings: Findings) -> str:
    signatures = [leaf for leaf in found if _is(_SIGNATURE, leaf.part)]
    if not signatures:
        return "unsigned"
    if not keys or not context.verify_signatures:
        return "unverified"
    from ..xml.signature import verify

    named = [leaf.part for leaf in found if leaf.part.contentId is not OMIT]
    parts = {part.contentId: part.octets for part in named}
    covered: set[str] = set()
    intact = len(parts) == len(named)
    if not intact:
        findings.add(signatures[0].offset, "two parts have the same Content-ID")
    for offset, part, _ in signatures:
        results = [verify(part.octets, parts, key, _for_part(context, part)) for key in keys]
        result = min(results, key=lambda tried: len(tried.defects))
        findings.include(result.defects, offset, part.contentType.name)
        covered |= result.value
        intact &= not result.malformed
    for offset, part, _ in found:
        if _is_signable(part) and part.contentId not in covered:
            findings.add(offset, f"{part.contentType.name}: no signature covers this part")
            intact = False
    return "signed" if intact else "broken"


def body_parts(value: Record, context: Context) -> list[Record]:
    """The parts to send."""
    filled = {slot: value[slot] for slot in _SLOTS if value[slot] is not OMIT}
    rest, parts = list(value.parts), []
    for slot, content in filled.items():
        pattern, name = _SLOTS[slot]
        made = multipart.part(
            _codec(name).content_type(content), _codec(name).encode(content, context)
        )
        if old := next((part for part in rest if _is(pattern, part)), None):
            rest.remove(old)
            made = replace(made, contentId=old.contentId, disposition=old.disposition)
        parts.append(made)
    parts += rest
    if value.integrity != "signed":
        return parts
    return _signed(
        [part for part in parts if not _is(_SIGNATURE, part)], _keys(value, context), context
    )


def _signed(parts: list[Record], keys: list[XmlKeys], context: Context) -> list[Record]:
    from ..xml.signature import sign

    if not keys:
        raise ValueError("there is no key to sign the body with")
    parts = [
        replace(part, contentId=f"{secrets.token_hex(6)}@ats.invalid")
        if _is_signable(part) and part.contentId is OMIT
        else part
        for part in parts
    ]
    signature = sign({part.contentId: part.octets for part in parts if _is_signable(part)}, keys[0])
    return [*parts, multipart.part(context.signature_type, signature)]
