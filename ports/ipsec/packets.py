"""The little of IP, UDP and TCP that transport mode touches."""

import struct
from ipaddress import ip_address
from typing import NamedTuple

from .host import Address

TCP, UDP = 6, 17
# Marks a dummy packet (RFC 4303 2.6).
NO_NEXT_HEADER = 59
NAMES = {TCP: "TCP", UDP: "UDP"}
SOURCE_PORT, DESTINATION_PORT = 0, 2

_HEADER_SIZES = {TCP: 20, UDP: 8}
_IPV6_FRAGMENT = 44
_HOPS = 64
_TCP_FLAGS, _TCP_CHECKSUM = 13, 16
_SYN, _ACK = 0x02, 0x10


class Packet(NamedTuple):
    source: Address
    destination: Address
    protocol: int
    payload: bytes
    is_fragment: bool = False


def parse(data: bytes) -> Packet:
    """Of a packet that the kernel made or has checked."""
    if data[0] >> 4 == 4:
        ends = ip_address(data[12:16]), ip_address(data[16:20])
        is_fragment = bool(int.from_bytes(data[6:8]) & 0x3FFF)
        return Packet(*ends, data[9], data[(data[0] & 15) * 4 :], is_fragment)
    ends = ip_address(data[8:24]), ip_address(data[24:40])
    return Packet(*ends, data[6], data[40:], data[6] == _IPV6_FRAGMENT)


def build(source: Address, destination: Address, protocol: int, payload: bytes) -> bytes:
    ends = source.packed + destination.packed
    if source.version == 6:
        return struct.pack("!IHBB", 6 << 28, len(payload), protocol, _HOPS) + ends + payload
    start = struct.pack("!BxH4xBB", 0x45, 20 + len(payload), _HOPS, protocol)
    return start + _checksum(sum(struct.unpack("!9H", start + ends))) + ends + payload


def ports(protocol: int, segment: bytes) -> tuple[int, int] | None:
    """Source and destination; None for anything but a whole UDP or TCP header."""
    if protocol not in NAMES or len(segment) < _HEADER_SIZES[protocol]:
        return None
    return int.from_bytes(segment[:2]), int.from_bytes(segment[2:4])


def opens_connection(segment: bytes) -> bool:
    return segment[_TCP_FLAGS] & (_SYN | _ACK) == _SYN


def with_port(segment: bytes, which: int, port: int) -> bytes:
    """A TCP segment with one port changed. A wrong checksum stays wrong (RFC 1624)."""
    changed = bytearray(segment)
    old, checksum = (int.from_bytes(segment[at : at + 2]) for at in (which, _TCP_CHECKSUM))
    changed[which : which + 2] = port.to_bytes(2)
    total = (checksum ^ 0xFFFF) + (old ^ 0xFFFF) + port
    changed[_TCP_CHECKSUM : _TCP_CHECKSUM + 2] = _checksum(total)
    return bytes(changed)


def _checksum(total: int) -> bytes:
    while total >> 16:
        total = (total & 0xFFFF) + (total >> 16)
    return (total ^ 0xFFFF).to_bytes(2)
