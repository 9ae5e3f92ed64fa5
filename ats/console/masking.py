"""Keeps keys and passwords out of the browser, even where a device repeats one in a message."""

import html
import re
from urllib.parse import quote, quote_plus

from markupsafe import escape

from ..pixit.profile import Profile

# To search for a shorter one would blot out ordinary words and numbers.
MIN_LENGTH = 6
# What the SS issues: the signature of a token, and the private keys in a KMS response.
_ISSUED = re.compile(
    rb"((?<![\w-])eyJ[\w-]++\.[\w-]++\."
    rb"|(?:UserDecryptKey|UserSigningKeySSK)[^<>]{0,200}?(?:>|&gt;)\s*+)([\w-]{16,})"
)


class Mask:
    """It never forgets, since an earlier run may hold a password that has since been changed."""

    def __init__(self) -> None:
        self._forms: set[bytes] = set()

    def learn(self, profile: Profile) -> None:
        for parameter in profile.declared:
            value = profile.values[parameter.name]
            is_secret = "secret" in parameter.attributes and isinstance(value, str | bytes)
            if not is_secret or value == parameter.default() or len(value) < MIN_LENGTH:
                continue
            if isinstance(value, str):
                spellings = (quote, quote_plus, html.escape, escape)
                self._forms |= {spell(value).encode() for spell in spellings}
                value = value.encode()
            self._forms |= {value, value.hex().encode(), value.hex().upper().encode()}

    def octets(self, octets: bytes) -> bytes:
        for form in sorted(self._forms, key=len, reverse=True):
            octets = octets.replace(form, b"*" * len(form))
        return _ISSUED.sub(lambda found: found[1] + b"*" * 8, octets)

    def text(self, text: str) -> str:
        return self.octets(text.encode(errors="backslashreplace")).decode(errors="replace")
