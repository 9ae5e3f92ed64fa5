"""ESP in transport mode (RFC 4303), with the algorithms and keys of IMS (TS 33.203).

A packet here is what follows the IP header, which ESP does not cover: IPv4 and IPv6 are alike.
"""

import hmac
import os
from dataclasses import dataclass, field
from typing import Any

from .interface import Malformed, excerpt

PROTOCOL = 50
WINDOW = 64
MAX_SEQUENCE = 0xFFFFFFFF
# By their names in sec-agree: the hash; the sizes of the IV and of a block.
ALGS = {"hmac-sha-1-96": "sha1", "hmac-md5-96": "md5"}
EALGS = {"aes-cbc": (16, 16), "des-ede3-cbc": (8, 8), "null": (0, 4)}
_HEADER, _TRAILER, _ICV = 8, 2, 12
# With AES-CBC and the most padding that we add.
MAX_OVERHEAD = _HEADER + 16 + 15 + _TRAILER + _ICV


class Rejected(Malformed):
    """`kind` is "length", "icv", "replay" or "padding"."""

    def __init__(self, kind: str, text: str) -> None:
        super().__init__(text)
        self.kind = kind


class Exhausted(Exception):
    pass


@dataclass(frozen=True)
class Transform:
    alg: str
    ealg: str
    integrity_key: bytes = field(repr=False)
    cipher_key: bytes = field(repr=False)

    @classmethod
    def from_aka(cls, alg: str, ealg: str, ik: bytes, ck: bytes) -> "Transform":
        """The key expansion of TS 33.203 annex I."""
        alg, ealg = alg.lower(), ealg.lower()
        for name, given, known in (("alg", alg, ALGS), ("ealg", ealg, EALGS)):
            if given not in known:
                raise ValueError(f"{name} {excerpt(given)} is not one of {', '.join(known)}")
        if len(ik) != 16 or len(ck) != 16:
            raise ValueError("IK and CK must have 16 octets each")
        cipher_key = {"aes-cbc": ck, "des-ede3-cbc": ck + ck[:8], "null": b""}[ealg]
        return cls(alg, ealg, ik + bytes(4) if alg == "hmac-sha-1-96" else ik, cipher_key)

    def icv(self, covered: bytes) -> bytes:
        return hmac.digest(self.integrity_key, covered, ALGS[self.alg])[:_ICV]

    def encrypt(self, iv: bytes, data: bytes) -> bytes:
        return data if self.ealg == "null" else bytes(self.cipher(iv).encryptor().update(data))

    def decrypt(self, iv: bytes, data: bytes) -> bytes:
        return data if self.ealg == "null" else bytes(self.cipher(iv).decryptor().update(data))

    def cipher(self, iv: bytes) -> Any:
        from cryptography.hazmat.decrepit.ciphers.algorithms import TripleDES
        from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes

        algorithm = algorithms.AES if self.ealg == "aes-cbc" else TripleDES
        return Cipher(algorithm(self.cipher_key), modes.CBC(iv))


class Sender:
    """The sending end of one security association."""

    def __init__(self, spi: int, transform: Transform) -> None:
        self.spi, self.transform, self.sequence = spi, transform, 0

    def protect(self, next_header: int, payload: bytes) -> bytes:
        # RFC 4303 3.3.3
        if self.sequence == MAX_SEQUENCE:
            raise Exhausted(f"SPI {self.spi} has used up its sequence numbers")
        self.sequence += 1
        iv_size, block = EALGS[self.transform.ealg]
        count = -(len(payload) + _TRAILER) % block
        plain = payload + bytes([*range(1, count + 1), count, next_header])
        iv = os.urandom(iv_size)
        header = self.spi.to_bytes(4) + self.sequence.to_bytes(4)
        covered = header + iv + self.transform.encrypt(iv, plain)
        return covered + self.transform.icv(covered)


class Receiver:
    """The receiving end of one security association, with its replay window."""

    def __init__(self, transform: Transform) -> None:
        self.transform = transform
        # Bit n stands for the number `_highest - n`. The number 0 is never sent.
        self._highest, self._seen = 0, 1

    def open(self, packet: bytes) -> tuple[int, bytes]:
        """The next header and the payload. Raises Rejected."""
        transform = self.transform
        iv_size, block = EALGS[transform.ealg]
        covered, start = packet[:-_ICV], _HEADER + iv_size
        if len(covered) < _HEADER + _TRAILER:
            raise Rejected("length", f"{len(packet)} octets are too few for ESP")
        # The ICV comes first, so that a wrong key is never reported as a replay.
        if not hmac.compare_digest(packet[-_ICV:], transform.icv(covered)):
            raise Rejected("icv", f"the ICV is not that of {transform.alg} under IK")
        self._admit(int.from_bytes(packet[4:_HEADER]))
        hint = f"the sender may not be using ealg={transform.ealg} with the same CK"
        if len(covered) <= start or (len(covered) - start) % block:
            raise Rejected("length", f"the payload is not in blocks of {block} octets; {hint}")
        plain = transform.decrypt(covered[_HEADER:start], covered[start:])
        count, next_header = plain[-_TRAILER:]
        end = len(plain) - _TRAILER - count
        # RFC 4303 2.4
        if end < 0 or plain[end:-_TRAILER] != bytes(range(1, count + 1)):
            raise Rejected("padding", f"the padding is not 1, 2, 3 and so on; {hint}")
        return next_header, plain[:end]

    def _admit(self, sequence: int) -> None:
        """RFC 4303 3.4.3."""
        age = self._highest - sequence
        if age < 0:
            self._highest = sequence
            self._seen = (self._seen << min(-age, WINDOW) | 1) % (1 << WINDOW)
        elif age >= WINDOW:
            raise Rejected("replay", f"sequence number {sequence} is behind the replay window")
        elif self._seen >> age & 1:
            raise Rejected("replay", f"sequence number {sequence} is a replay")
        else:
            self._seen |= 1 << age


def spi_of(packet: bytes) -> int:
    if len(packet) < _HEADER:
        raise Rejected("length", f"{len(packet)} octets are too few for ESP")
    return int.from_bytes(packet[:4])
