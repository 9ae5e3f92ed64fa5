"""The master secrets of a KMS and the key sets that come from them."""

import hashlib
from functools import cached_property, lru_cache

from ..interface import Malformed, excerpt
from . import eccsi, parameters, sakke
from .identity import Certificate, KeySet


class Kms:
    """Every secret follows from `seed`, so a device's keys stay good from run to run.

    The KMS URI and the key period that the 3GPP suite uses are not known, so they are arguments.
    """

    def __init__(self, seed: bytes, kms_uri: str, key_period: int, key_offset: int = 0) -> None:
        if key_period < 1 or key_offset < 0:
            raise ValueError("the key period must be positive and its offset not negative")
        self._seed = seed
        self._domain = (kms_uri, key_period, key_offset)

    @cached_property
    def certificate(self) -> Certificate:
        return Certificate(*self._domain, *_public_keys(self._seed))

    def key_set(self, user_uri: str, when: float) -> KeySet:
        """The keys for the period that holds `when`, in seconds since 1970."""
        period_no = self.certificate.period_no(when)
        uid = self.certificate.uid(user_uri, period_no)
        keys = _user_keys(self._seed, uid)
        return KeySet(user_uri, self.certificate.kms_uri, uid, period_no, *keys)


def validate(keys: KeySet, certificate: Certificate) -> None:
    """What a user checks on receipt (RFC 6507 5.1.2, RFC 6508 6.1.2). Raises Malformed."""
    if keys.uid != certificate.uid(keys.user_uri, keys.period_no):
        raise Malformed(
            f"the UserID is not the UID of {excerpt(keys.user_uri)} in key period {keys.period_no}"
        )
    if not eccsi.is_valid_pair(certificate.pub_auth_key, keys.uid, keys.ssk, keys.pvt):
        raise Malformed("the SSK and PVT do not belong to this UID and the KMS's PubAuthKey")
    if not sakke.is_valid_key(certificate.pub_enc_key, keys.uid, keys.rsk):
        raise Malformed("the UserDecryptKey does not belong to this UID and the KMS's PubEncKey")


def _secret(seed: bytes, label: bytes, order: int) -> int:
    """From 2 to order - 1. The spare octets leave no measurable bias."""
    stream = hashlib.shake_256(hashlib.sha256(seed).digest() + label)
    return 2 + int.from_bytes(stream.digest(order.bit_length() // 8 + 16)) % (order - 2)


def _master_secrets(seed: bytes) -> tuple[int, int]:
    return _secret(seed, b"z", parameters.Q), _secret(seed, b"KSAK", eccsi.Q)


@lru_cache(16)
def _public_keys(seed: bytes) -> tuple[bytes, bytes]:
    z, ksak = _master_secrets(seed)
    return sakke.public_key(z), eccsi.public_key(ksak)


@lru_cache(256)
def _user_keys(seed: bytes, uid: bytes) -> tuple[bytes, bytes, bytes]:
    z, ksak = _master_secrets(seed)
    return sakke.issue(z, uid), *eccsi.issue(ksak, uid, _secret(seed, b"v" + uid, eccsi.Q))
