"""Authentication and key agreement (TS 33.102 6.3): Milenage, and the test algorithm."""

from abc import ABC, abstractmethod
from typing import NamedTuple

_RESYNC_AMF = bytes(2)


def xor(left: bytes, right: bytes) -> bytes:
    return bytes(a ^ b for a, b in zip(left, right, strict=True))


def _rotated(octets: bytes, count: int) -> bytes:
    return octets[count:] + octets[:count]


class Keys(NamedTuple):
    res: bytes
    ck: bytes
    ik: bytes
    ak: bytes
    resync_ak: bytes


class Algorithm(ABC):
    @abstractmethod
    def keys(self, rand: bytes) -> Keys: ...

    @abstractmethod
    def macs(self, rand: bytes, sqn: bytes, amf: bytes) -> tuple[bytes, bytes]:
        """MAC-A and MAC-S."""

    def autn(self, rand: bytes, sqn: int, amf: bytes) -> bytes:
        number = sqn.to_bytes(6)
        return xor(number, self.keys(rand).ak) + amf + self.macs(rand, number, amf)[0]

    def open_autn(self, rand: bytes, autn: bytes) -> int | None:
        """The network's sequence number, or None if it does not hold the key."""
        sqn = int.from_bytes(xor(autn[:6], self.keys(rand).ak))
        return sqn if self.autn(rand, sqn, autn[6:8]) == autn else None

    def auts(self, rand: bytes, sqn: int) -> bytes:
        number = sqn.to_bytes(6)
        return xor(number, self.keys(rand).resync_ak) + self.macs(rand, number, _RESYNC_AMF)[1]

    def open_auts(self, rand: bytes, auts: bytes) -> int | None:
        """The card's sequence number, or None if AUTS is not genuine."""
        sqn = int.from_bytes(xor(auts[:6].ljust(6), self.keys(rand).resync_ak))
        return sqn if self.auts(rand, sqn) == auts else None


class Milenage(Algorithm):
    """TS 35.206. Give either OP or OPc."""

    def __init__(self, key: bytes, op: bytes = b"", opc: bytes = b"") -> None:
        from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes

        self._encrypt = Cipher(algorithms.AES(key), modes.ECB()).encryptor().update
        self.opc = opc or xor(self._encrypt(op), op)

    def _block(self, value: bytes, turn: int, addend: bytes) -> bytes:
        return xor(self._encrypt(xor(_rotated(xor(value, self.opc), turn), addend)), self.opc)

    def keys(self, rand: bytes) -> Keys:
        temp = self._encrypt(xor(rand, self.opc))
        two, ck, ik, five = (self._block(temp, 4 * n, (1 << n).to_bytes(16)) for n in range(4))
        return Keys(two[8:], ck, ik, two[:6], five[:6])

    def macs(self, rand: bytes, sqn: bytes, amf: bytes) -> tuple[bytes, bytes]:
        one = self._block(2 * (sqn + amf), 8, self._encrypt(xor(rand, self.opc)))
        return one[:8], one[8:]


class Xor(Algorithm):
    """The algorithm of test cards, TS 34.108 8.1.2."""

    def __init__(self, key: bytes, res_size: int = 16) -> None:
        self._key, self._res_size = key, res_size

    def keys(self, rand: bytes) -> Keys:
        mixed = xor(self._key, rand)
        return Keys(
            mixed[: self._res_size], _rotated(mixed, 1), _rotated(mixed, 2), mixed[3:9], mixed[3:9]
        )

    def macs(self, rand: bytes, sqn: bytes, amf: bytes) -> tuple[bytes, bytes]:
        mac = xor(xor(self._key, rand)[:8], sqn + amf)
        return mac, mac


def algorithm(name: str, key: bytes, op: bytes, opc: bytes, res_size: int) -> Algorithm:
    return Milenage(key, op, opc) if name == "milenage" else Xor(key, res_size)
