"""URI attributes, which are encrypted in place (TS 24.379 6.6.2.3.4)."""

import base64
import re
from collections.abc import Iterable

from ..interface import Malformed
from ..keys import XmlKeys
from . import document, encryption

_DOMAIN = "@mc1-encryption.3gppnetwork.org"


def is_sealed(text: str) -> bool:
    return text.lower().endswith(_DOMAIN)


def opened(text: str, keys: Iterable[XmlKeys]) -> tuple[str, XmlKeys | None]:
    """The URI, and the key that it was encrypted with. Raises Malformed."""
    if not is_sealed(text):
        return text, None
    problem = Malformed("there is no key for an encrypted URI")
    for key in keys:
        try:
            return _open(text, key), key
        except Malformed as error:
            problem = error
    raise problem


def _open(text: str, keys: XmlKeys) -> str:
    content, *listed = re.sub("^sip:", "", text[: -len(_DOMAIN)]).split(";")
    parameters = {name: value for name, _, value in (item.partition("=") for item in listed)}
    if parameters.get("alg") != "128-aes-gcm":
        raise Malformed("alg is not 128-aes-gcm")
    encryption.check_key_id(parameters.get("key-id", ""), keys)
    iv = document.from_base64(parameters.get("iv", ""))
    return encryption.unseal(keys, iv, document.from_base64(content)).decode(errors="replace")


def sealed(text: str, keys: XmlKeys) -> str:
    iv, content, key_id = (
        base64.b64encode(part).decode()
        for part in (*encryption.seal(keys, text.encode()), keys.key_id)
    )
    return f"sip:{content};iv={iv};key-id={key_id};alg=128-aes-gcm{_DOMAIN}"
