"""Identity-based signatures (RFC 6507) on P-256 with SHA-256. Names are those of the RFC."""

import hashlib
import secrets
from functools import lru_cache

from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives.asymmetric import ec, utils
from cryptography.hazmat.primitives.hashes import SHA256

from ..interface import Malformed
from .curve import Curve, Point

CURVE = Curve(
    p=0xFFFFFFFF00000001000000000000000000000000FFFFFFFFFFFFFFFFFFFFFFFF,
    b=0x5AC635D8AA3A93E7B3EBBD55769886BC651D06B0CC53B0F63BCE3C3E27D2604B,
)
Q = 0xFFFFFFFF00000000FFFFFFFFFFFFFFFFBCE6FAADA7179E84F3B9CAC2FC632551
G = (
    0x6B17D1F2E12C4247F8BCE6E563A440F277037D812DEB33A0F4A13945D898C296,
    0x4FE342E2FE1A7F9B8EE7EB4A7C0F9E162BCE33576B315ECECBB6406837BF51F5,
)
N = 32
SIGNATURE_SIZE = 4 * N + 1


def public_key(ksak: int) -> bytes:
    """The KPAK (4.2)."""
    return CURVE.encode(_times_g(ksak))


def issue(ksak: int, identity: bytes, v: int) -> tuple[bytes, bytes]:
    """A user's SSK and PVT (5.1.1). `v` is secret and serves one identity only."""
    pvt = CURVE.encode(_times_g(v))
    hs = int.from_bytes(_hs(public_key(ksak), identity, pvt))
    return ((ksak + hs * v) % Q).to_bytes(N), pvt


def is_valid_pair(kpak: bytes, identity: bytes, ssk: bytes, pvt: bytes) -> bool:
    """5.1.2."""
    secret = int.from_bytes(ssk)
    return 0 < secret < Q and _times_g(secret) == _y(kpak, identity, pvt)


def sign(
    message: bytes, kpak: bytes, identity: bytes, ssk: bytes, pvt: bytes, j: int | None = None
) -> bytes:
    """r, s and the PVT (5.2.1). `j` is for test vectors: using one twice gives the SSK away."""
    hs = _hs(kpak, identity, pvt)
    while True:
        j = j or 1 + secrets.randbelow(Q - 1)
        r = _times_g(j)[0]
        he = hashlib.sha256(hs + r.to_bytes(N) + message).digest()
        if divisor := (int.from_bytes(he) + r * int.from_bytes(ssk)) % Q:
            return r.to_bytes(N) + (pow(divisor, -1, Q) * j % Q).to_bytes(N) + pvt
        j = None


def verify(message: bytes, signature: bytes, kpak: bytes, identity: bytes) -> bool:
    """5.2.2. Raises Malformed for what has not even the form of a signature."""
    if len(signature) != SIGNATURE_SIZE:
        raise Malformed(
            f"the signature has {len(signature)} octets, not {SIGNATURE_SIZE} (r, s and the PVT)"
        )
    r, s, pvt = signature[:N], int.from_bytes(signature[N : 2 * N]), signature[2 * N :]
    signer = _signer(kpak, identity, pvt)
    if not s % Q:
        return False
    # J = [s]([HE]G + [r]Y) is ECDSA's equation for the key Y and the signature (r, 1/s).
    as_ecdsa = utils.encode_dss_signature(int.from_bytes(r), pow(s, -1, Q))
    try:
        signer.verify(as_ecdsa, _hs(kpak, identity, pvt) + r + message, ec.ECDSA(SHA256()))
    except InvalidSignature:
        return False
    return True


def prepare(kpak: bytes, identity: bytes, pvt: bytes) -> None:
    """Computes the key that verifies this signer, which is kept."""
    _signer(kpak, identity, pvt)


@lru_cache(16)
def _signer(kpak: bytes, identity: bytes, pvt: bytes) -> ec.EllipticCurvePublicKey:
    x, y = map(int, _y(kpak, identity, pvt))
    return ec.EllipticCurvePublicNumbers(x, y, ec.SECP256R1()).public_key()


def _times_g(scalar: int) -> Point:
    numbers = ec.derive_private_key(scalar, ec.SECP256R1()).public_key().public_numbers()
    return numbers.x, numbers.y


def _hs(kpak: bytes, identity: bytes, pvt: bytes) -> bytes:
    return hashlib.sha256(CURVE.encode(G) + kpak + identity + pvt).digest()


def _y(kpak: bytes, identity: bytes, pvt: bytes) -> Point:
    hs = int.from_bytes(_hs(kpak, identity, pvt))
    multiple = CURVE.multiply(CURVE.decode(pvt, "the PVT"), hs)
    return CURVE.affine(CURVE.add(multiple, CURVE.decode(kpak, "the KMS's PubAuthKey")))[0]
