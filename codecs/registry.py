"""Codecs by name or MIME type. Each is imported when first asked for."""

from importlib import import_module

from .interface import Codec

SERVICES = ("mcptt", "mcdata", "mcvideo")

_MODULES = {
    "sip": "sip.message",
    "xml": "xml.any_document",
    **{f"{service}-info": "xml.mc_info" for service in SERVICES},
    "location-info": "xml.location",
    **dict.fromkeys(("pidf", "application/pidf+xml"), "xml.pidf"),
    **dict.fromkeys(("control", "application/emergencycalldata.control+xml"), "xml.control"),
    **dict.fromkeys(("msd", "application/emergencycalldata.ecall.msd"), "msd"),
    **dict.fromkeys(("sdp", "application/sdp"), "sdp"),
    "monp": "sidelink.monp",
    "pc5": "sidelink.signalling",
    "gad": "gad",
    **dict.fromkeys(("mikey", "application/mikey"), "mikey.message"),
    **{f"application/vnd.3gpp.{service}-info+xml": "xml.mc_info" for service in SERVICES},
    **{f"application/vnd.3gpp.{service}-location-info+xml": "xml.location" for service in SERVICES},
    # TS 24.281 6.2.9.1 writes it without the service.
    "application/vnd.3gpp.location-info+xml": "xml.location",
}


def names() -> list[str]:
    """The short names, without the MIME types."""
    return [name for name in _MODULES if "/" not in name]


def codec(name: str) -> Codec | None:
    module = _MODULES.get(name.lower())
    found: Codec | None = import_module(f"{__package__}.{module}") if module else None
    return found
