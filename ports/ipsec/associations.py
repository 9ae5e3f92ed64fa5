"""The four security associations that one sec-agree exchange sets up (TS 33.203 7.1)."""

from dataclasses import dataclass, field
from typing import NamedTuple

from ats.codecs.esp import Transform

from .host import IpsecError, unicast

_WIRESHARK = {
    "hmac-sha-1-96": "HMAC-SHA-1-96 [RFC2404]",
    "hmac-md5-96": "HMAC-MD5-96 [RFC2403]",
    "aes-cbc": "AES-CBC [RFC3602]",
    "des-ede3-cbc": "TripleDES-CBC [RFC2451]",
    "null": "NULL",
}


class Pair(NamedTuple):
    """Two associations, one each way between the same ports."""

    local_port: int
    peer_port: int
    spi_in: int
    spi_out: int


@dataclass(frozen=True)
class Associations:
    """Each side's ports and SPIs as that side announced them; `alg` and `ealg` likewise."""

    peer_address: str
    local_port_c: int
    local_port_s: int
    peer_port_c: int
    peer_port_s: int
    local_spi_c: int
    local_spi_s: int
    peer_spi_c: int
    peer_spi_s: int
    alg: str
    ealg: str
    ik: bytes = field(repr=False)
    ck: bytes = field(repr=False)

    def pairs(self) -> tuple[Pair, Pair]:
        """Those of our client port, then of our server port. Raises IpsecError."""
        for name, value in vars(self).items():
            limit = 0xFFFF if "_port_" in name else 0xFFFFFFFF if "_spi_" in name else None
            if limit and not 1 <= value <= limit:
                raise IpsecError(f"{name} is {value}, but must be from 1 to {limit}")
        return (
            Pair(self.local_port_c, self.peer_port_s, self.local_spi_c, self.peer_spi_s),
            Pair(self.local_port_s, self.peer_port_c, self.local_spi_s, self.peer_spi_c),
        )

    def transform(self) -> Transform:
        try:
            return Transform.from_aka(self.alg, self.ealg, self.ik, self.ck)
        except ValueError as error:
            raise IpsecError(str(error)) from None


def wireshark_lines(local_address: str, associations: Associations) -> list[str]:
    """Four lines for Wireshark's `esp_sa` file. They hold the keys."""
    local, peer = unicast(local_address), unicast(associations.peer_address)
    transform = associations.transform()
    keys = (
        _WIRESHARK[transform.ealg],
        f"0x{transform.cipher_key.hex()}" if transform.cipher_key else "",
        _WIRESHARK[transform.alg],
        f"0x{transform.integrity_key.hex()}",
    )
    return [
        ",".join(f'"{cell}"' for cell in (f"IPv{local.version}", *ends, f"0x{spi:08x}", *keys))
        for pair in associations.pairs()
        for *ends, spi in ((local, peer, pair.spi_out), (peer, local, pair.spi_in))
    ]
