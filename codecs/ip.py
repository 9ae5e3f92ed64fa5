"""IPv4 and IPv6 packets that carry UDP or TCP, for the sidelink and for captures."""

from ipaddress import ip_address
from typing import NamedTuple

from construct import Bytes, Const, ConstructError, Int8ub, Int16ub, Int32ub, Padding, Struct

from .interface import Malformed

TCP, UDP = 6, 17
Address = tuple[str, int]

_IPV4 = Struct(
    "start" / Int8ub,
    Padding(1),
    "size" / Int16ub,
    Padding(2),
    "fragment" / Int16ub,
    "ttl" / Int8ub,
    "protocol" / Int8ub,
    "checksum" / Int16ub,
    "source" / Bytes(4),
    "target" / Bytes(4),
)
_IPV6 = Struct(
    "start" / Int8ub,
    Padding(3),
    "size" / Int16ub,
    "protocol" / Int8ub,
    "ttl" / Int8ub,
    "source" / Bytes(16),
    "target" / Bytes(16),
)
_UDP = Struct("source" / Int16ub, "target" / Int16ub, "size" / Int16ub, "checksum" / Int16ub)
_TCP = Struct(
    "source" / Int16ub,
    "target" / Int16ub,
    "sequence" / Int32ub,
    "acknowledged" / Int32ub,
    # Five words of header, PSH and ACK, the largest window.
    Const(b"\x50\x18\xff\xff"),
    "checksum" / Int16ub,
    Padding(2),
)


class Datagram(NamedTuple):
    source: Address
    target: Address
    ttl: int
    payload: bytes


def _checksum(data: bytes) -> int:
    # 2**16 is 1 modulo 0xFFFF, so this remainder is the one's complement sum of the words.
    return 0xFFFF - int.from_bytes(data + bytes(len(data) % 2)) % 0xFFFF


def _packet(
    source: Address,
    target: Address,
    protocol: int,
    ttl: int,
    header: Struct,
    fields: dict[str, int],
    payload: bytes,
) -> bytes:
    ends = {"source": ip_address(source[0]).packed, "target": ip_address(target[0]).packed}
    fields = {**fields, "source": source[1], "target": target[1], "checksum": 0}
    size = header.sizeof() + len(payload)
    pseudo = b"".join(ends.values()) + protocol.to_bytes(2) + size.to_bytes(2)
    fields["checksum"] = _checksum(pseudo + header.build(fields) + payload)
    outer = {**ends, "protocol": protocol, "ttl": ttl}
    if ":" in source[0]:
        head = _IPV6.build({**outer, "start": 0x60, "size": size})
    else:
        outer |= {"start": 0x45, "size": 20 + size, "fragment": 0x4000, "checksum": 0}
        head = _IPV4.build({**outer, "checksum": _checksum(_IPV4.build(outer)) % 0xFFFF})
    return bytes(head + header.build(fields) + payload)


def udp_packet(datagram: Datagram) -> bytes:
    source, target, ttl, payload = datagram
    return _packet(source, target, UDP, ttl, _UDP, {"size": 8 + len(payload)}, payload)


def tcp_packet(
    source: Address, target: Address, sequence: int, acknowledged: int, payload: bytes
) -> bytes:
    return _packet(
        source, target, TCP, 64, _TCP, {"sequence": sequence, "acknowledged": acknowledged}, payload
    )


def read_udp(packet: bytes) -> Datagram | None:
    """None for a packet that is not a whole UDP datagram."""
    try:
        if packet[:1] and packet[0] >> 4 == 6:
            head, start = _IPV6.parse(packet), 40
        else:
            head, start = _IPV4.parse(packet), 4 * (packet[0] & 15)
        if head.start >> 4 not in (4, 6):
            raise Malformed("the IP version is neither 4 nor 6")
        if head.protocol != UDP or head.get("fragment", 0) & 0x3FFF:
            return None
        udp = _UDP.parse(packet[start:])
    except ConstructError:
        raise Malformed("the IP packet is cut short") from None
    source, target = (str(ip_address(end)) for end in (head.source, head.target))
    return Datagram(
        (source, udp.source), (target, udp.target), head.ttl, packet[start + 8 : start + udp.size]
    )
