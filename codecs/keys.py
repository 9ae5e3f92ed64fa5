"""The keys that protect XML bodies, derived from the client-server key (TS 33.180 9.3).

These choices rest on one public implementation; see docs/mcdata.md.
"""

import hmac
from dataclasses import dataclass, field

_CONFIDENTIALITY, _INTEGRITY = 0x51, 0x52


def derive(key: bytes, function_code: int, *parameters: bytes) -> bytes:
    """The KDF of TS 33.220 B.2, cut to its last 128 bits."""
    text = bytes([function_code]) + b"".join(part + len(part).to_bytes(2) for part in parameters)
    return hmac.digest(key, text, "sha256")[-16:]


@dataclass(frozen=True)
class XmlKeys:
    key_id: bytes
    confidentiality: bytes = field(repr=False)
    integrity: bytes = field(repr=False)

    @classmethod
    def from_csk(cls, csk: bytes, csk_id: bytes, user_id: str) -> "XmlKeys":
        user = user_id.encode()
        return cls(
            csk_id,
            derive(csk, _CONFIDENTIALITY, user, csk_id),
            derive(csk, _INTEGRITY, user, csk_id),
        )
