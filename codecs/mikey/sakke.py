"""Identity-based key encapsulation (RFC 6508). Names are those of the RFC."""

import hashlib
from functools import cache, lru_cache

from ..interface import Malformed
from .curve import Comb, Point
from .pairing import Pairing, power
from .parameters import CURVE, SSV_SIZE, G, P, Q

POINT_SIZE = 2 * CURVE.size + 1
DATA_SIZE = POINT_SIZE + SSV_SIZE
# Receivers whose tables are kept, at about 0.6 MB each.
_KEPT = 16


def public_key(z: int) -> bytes:
    """Z (6.1)."""
    return CURVE.encode(*CURVE.affine(_generator().times(z)))


def issue(z: int, identity: bytes) -> bytes:
    """A user's RSK (6.1.1)."""
    return public_key(pow(int.from_bytes(identity) + z, -1, Q))


def is_valid_key(kms_key: bytes, identity: bytes, rsk: bytes) -> bool:
    """6.1.2."""
    return _pairing(rsk).at(_receiver(kms_key, identity)) == G


def encapsulate(ssv: bytes, kms_key: bytes, identity: bytes) -> bytes:
    """R and H (6.2.1)."""
    if len(ssv) != SSV_SIZE:
        raise ValueError(f"SAKKE carries a key of {SSV_SIZE} octets, not {len(ssv)}")
    r = hash_to_range(ssv + identity, Q)
    return CURVE.encode(_r_point(r, kms_key, identity)) + _masked(ssv, power(G, r))


def decapsulate(data: bytes, kms_key: bytes, identity: bytes, rsk: bytes) -> bytes:
    """The SSV (6.2.2)."""
    if len(data) != DATA_SIZE:
        raise Malformed(f"the SAKKE data has {len(data)} octets, not {DATA_SIZE} (R and H)")
    point = CURVE.decode(data[:POINT_SIZE], "R in the SAKKE data")
    # The pairing is symmetric, so the RSK can be its fixed side.
    ssv = _masked(data[POINT_SIZE:], _pairing(rsk).at(point))
    if _r_point(hash_to_range(ssv + identity, Q), kms_key, identity) != point:
        raise Malformed(
            "the SAKKE data fails the test of RFC 6508 6.2.2: it must be made for the identity "
            f"{identity.hex()}, as raw octets, with the PubEncKey of this KMS"
        )
    return ssv


def prepare(kms_key: bytes, identity: bytes, rsk: bytes | None = None) -> None:
    """Makes the tables for sending to this receiver, and with its RSK those for receiving."""
    _multiples(kms_key, identity)
    if rsk:
        _pairing(rsk)


def hash_to_range(octets: bytes, limit: int) -> int:
    """5.1."""
    a, h, v = hashlib.sha256(octets).digest(), bytes(32), b""
    while 1 << 8 * len(v) < limit:
        h = hashlib.sha256(h).digest()
        v += hashlib.sha256(h + a).digest()
    return int.from_bytes(v) % limit


def _masked(octets: bytes, w: int) -> bytes:
    mask = hash_to_range(w.to_bytes(CURVE.size), 1 << 8 * SSV_SIZE)
    return (int.from_bytes(octets) ^ mask).to_bytes(SSV_SIZE)


def _r_point(r: int, kms_key: bytes, identity: bytes) -> Point:
    return CURVE.affine(_multiples(kms_key, identity).times(r))[0]


def _receiver(kms_key: bytes, identity: bytes) -> Point:
    """[b]P + Z."""
    z = CURVE.decode(kms_key, "the KMS's PubEncKey")
    return CURVE.affine(CURVE.add(_generator().times(int.from_bytes(identity) % Q), z))[0]


@cache
def _generator() -> Comb:
    return Comb(CURVE, P)


@lru_cache(_KEPT)
def _multiples(kms_key: bytes, identity: bytes) -> Comb:
    return Comb(CURVE, _receiver(kms_key, identity))


@lru_cache(_KEPT)
def _pairing(rsk: bytes) -> Pairing:
    return Pairing(CURVE.decode(rsk, "the UserDecryptKey"))
