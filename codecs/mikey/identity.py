"""What a KMS hands out (TS 33.180 D.3), and the UID that stands for a user (F.2.1).

Every `when` is in seconds since 1970, UTC.
"""

import hashlib
from dataclasses import dataclass, field

# 1970 in the seconds since 1900 that NTP counts.
NTP_OFFSET = 2_208_988_800
NTP_ERA = 1 << 32


def from_ntp(timestamp: bytes) -> int:
    seconds = int.from_bytes(timestamp[:4])
    # RFC 4330 3: with the top bit clear, the count is from 2036.
    return seconds + (NTP_ERA if seconds < NTP_ERA // 2 else 0) - NTP_OFFSET


@dataclass(frozen=True)
class Certificate:
    """The public data of a KMS. The period and its offset are in seconds."""

    kms_uri: str
    key_period: int
    key_offset: int
    pub_enc_key: bytes
    pub_auth_key: bytes

    def period_no(self, when: float) -> int:
        seconds = int(when) + NTP_OFFSET - self.key_offset
        if seconds < 0:
            raise ValueError(f"the key offset {self.key_offset} puts the first key period later")
        return seconds // self.key_period

    def uid(self, user_uri: str, period_no: int) -> bytes:
        return uid(user_uri, self.kms_uri, self.key_period, self.key_offset, period_no)


@dataclass(frozen=True)
class KeySet:
    """One user's keys for one key period."""

    user_uri: str
    kms_uri: str
    uid: bytes
    period_no: int
    rsk: bytes = field(repr=False)
    ssk: bytes = field(repr=False)
    pvt: bytes = field(repr=False)


def uid(user_uri: str, kms_uri: str, key_period: int, key_offset: int, period_no: int) -> bytes:
    numbers = (key_period, key_offset, period_no)
    fields = [b"MIKEY-SAKKE-UID", user_uri.encode(), kms_uri.encode()]
    fields += [number.to_bytes((number.bit_length() + 7) // 8 or 1) for number in numbers]
    if any(len(part) > 0xFFFF for part in fields):
        raise ValueError("a URI in a UID is limited to 65535 octets")
    return hashlib.sha256(b"\0" + b"".join(f + len(f).to_bytes(2) for f in fields)).digest()
