"""Opens ESP: with the keys of the AKA challenges that were seen, or as null encryption.

The integrity check shows which challenge and algorithm an SPI belongs to. So this needs no
Security-Client or Security-Server, and works where the capture lacks them.
"""

import binascii
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from ats.codecs import aka
from ats.codecs.esp import ALGS, EALGS, Transform

from .remarks import Remarks

MAX_KEYS = 64
MAX_ASSOCIATIONS = 4096
# So many packets of an SPI are tried with all keys before only every so many is.
_TRIALS, _RETRY = 8, 256
_NONCE = re.compile(rb'\bnonce\s*+=\s*+"([A-Za-z0-9+/]{43,}+)', re.IGNORECASE)
# TS 24.229 7.2A.1: the S-CSCF hands the keys to the P-CSCF in the challenge.
_HANDED = re.compile(rb'\b([ci]k)\s*+=\s*+"?([0-9a-f]{32})\b', re.IGNORECASE)
# The sizes of the IV and the ICV that go with null encryption (RFC 5879 8).
_NULL_LAYOUTS = ((0, 12), (0, 16), (8, 16), (0, 24), (0, 32))
_PADDINGS = [bytes(range(1, count + 1)) for count in range(256)]
_HEADER, _ICV = 8, 12

Opened = tuple[int, bytes]


@dataclass
class _Association:
    transform: Transform | None = None
    # From an IV and the blocks after it, the plain text with one block of nonsense before it.
    decrypt: Callable[[bytes], bytes] = bytes
    # How many keys had been learnt at the last trial, and the packets since the first with those.
    learnt: int = -1
    tried: int = 0


class Associations:
    def __init__(self, values: Mapping[str, Any], remarks: Remarks) -> None:
        self._values, self._remarks = values, remarks
        self._card: aka.Algorithm | None = None
        # IK and CK, the newest last.
        self._keys: dict[tuple[bytes, bytes], None] = {}
        self._learnt = 0
        self._known: dict[tuple[bytes, bytes], _Association] = {}
        if values.get("px_AuthK"):
            names = "Algorithm", "K", "OP", "OPc", "ResLength"
            self._card = aka.algorithm(*(values[f"px_Auth{name}"] for name in names))
            if rand := values.get("px_AuthRAND"):
                keys = self._card.keys(rand)
                self._add(keys.ik, keys.ck)

    def learn(self, message: bytes) -> None:
        """From a challenge, or from the credentials that repeat its nonce (RFC 3310 3.2)."""
        for nonce in _NONCE.findall(message)[:4]:
            octets = binascii.a2b_base64(nonce[:43] + b"=")
            if self._card and self._card.open_autn(octets[:16], octets[16:]) is not None:
                keys = self._card.keys(octets[:16])
                self._add(keys.ik, keys.ck)
        if message.startswith(b"SIP/2.0 401"):
            handed = {name.lower(): key for name, key in _HANDED.findall(message)}
            if len(handed) == 2:
                self._add(binascii.a2b_hex(handed[b"ik"]), binascii.a2b_hex(handed[b"ck"]))

    def _add(self, ik: bytes, ck: bytes) -> None:
        if (ik, ck) not in self._keys:
            self._keys[ik, ck] = None
            self._learnt += 1
            if len(self._keys) > MAX_KEYS:
                del self._keys[next(iter(self._keys))]

    def open(self, target: bytes, packet: bytes) -> Opened | None:
        """The next header and the payload."""
        association = self._known.get((target, packet[:4]))
        if association is None:
            if len(self._known) == MAX_ASSOCIATIONS:
                del self._known[next(iter(self._known))]
            association = self._known[target, packet[:4]] = _Association()
        if opened := _keyed(association, packet) or self._try_keys(association, packet):
            return opened
        if association.transform:
            self._remarks.count("ESP packets that fail the integrity check, and were left out")
            return None
        for iv, icv in _NULL_LAYOUTS:
            opened = _unpadded(packet[_HEADER + iv : -icv])
            if opened and _plausible(*opened):
                return opened
        self._remarks.count("ESP packets without a key (see px_AuthK, px_AuthOP and px_AuthOPc)")
        return None

    def _try_keys(self, association: _Association, packet: bytes) -> Opened | None:
        if association.learnt != self._learnt:
            association.learnt, association.tried = self._learnt, 0
        association.tried += 1
        if association.tried > _TRIALS and association.tried % _RETRY:
            return None
        for transform in self._transforms(packet):
            trial = _Association(transform, _decryptor(transform))
            if (opened := _keyed(trial, packet)) and _plausible(*opened):
                association.transform, association.decrypt = transform, trial.decrypt
                association.tried = 0
                return opened
        return None

    def _transforms(self, packet: bytes) -> Iterator[Transform]:
        for ik, ck in reversed(self._keys):
            for alg in ALGS:
                if Transform.from_aka(alg, "null", ik, ck).icv(packet[:-_ICV]) == packet[-_ICV:]:
                    yield from (Transform.from_aka(alg, ealg, ik, ck) for ealg in EALGS)


def _decryptor(transform: Transform) -> Callable[[bytes], bytes]:
    """One for all packets: in CBC the IV sets the state as any block does."""
    if transform.ealg == "null":
        return bytes
    iv = bytes(EALGS[transform.ealg][0])
    update: Callable[[bytes], bytes] = transform.cipher(iv).decryptor().update
    return update


def _keyed(association: _Association, packet: bytes) -> Opened | None:
    transform = association.transform
    if transform is None:
        return None
    iv, block = EALGS[transform.ealg]
    body = packet[_HEADER:-_ICV]
    if iv:
        body = b"" if len(body) % block else association.decrypt(body)[iv:]
    opened = _unpadded(body)
    # Most packets are RTP, which nobody reads, and the check would double their cost.
    if opened and opened[0] == 17 and b"\x80" <= opened[1][8:9] < b"\xc0":
        return opened
    return opened if transform.icv(packet[:-_ICV]) == packet[-_ICV:] else None


def _unpadded(plain: bytes) -> Opened | None:
    """RFC 4303 2.4."""
    if len(plain) < 2:
        return None
    count = plain[-2]
    return (plain[-1], plain[: -2 - count]) if plain[-2 - count : -2] == _PADDINGS[count] else None


def _plausible(protocol: int, payload: bytes) -> bool:
    """Whether it is the protocol that the trailer names, and no chance in a cipher text."""
    if protocol == 17:
        return int.from_bytes(payload[4:6]) == len(payload) >= 8
    if protocol == 6 and len(payload) >= 20:
        return 20 <= (payload[12] >> 4) * 4 <= len(payload) and payload[18:20] == b"\0\0"
    if protocol == 4:
        return int.from_bytes(payload[2:4]) == len(payload) >= 20 and payload[0] >> 4 == 4
    if protocol == 41:
        return int.from_bytes(payload[4:6]) + 40 == len(payload) and payload[0] >> 4 == 6
    return False
