"""Encrypted URI attributes outside presence documents (TS 24.379 6.6.2.3.4)."""

from collections.abc import Iterable
from contextlib import suppress

from ats.runtime.values import Record

from ..interface import Malformed
from ..keys import XmlKeys
from .pidf import _ENCRYPTED_DOMAIN, _written, open_uri


def opened(text: str, keys: Iterable[XmlKeys]) -> tuple[str, XmlKeys | None]:
    """The URI, and the key that it was encrypted with."""
    if not text.lower().endswith(_ENCRYPTED_DOMAIN):
        return text, None
    for key in keys:
        with suppress(Malformed):
            return open_uri(text, key), key
    raise Malformed("a URI cannot be decrypted with any CSK that the device has uploaded")


def sealed(text: str, keys: XmlKeys) -> str:
    return str(_written(Record(content=text, protection="encrypted"), keys))
