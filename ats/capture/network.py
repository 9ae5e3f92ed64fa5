"""From a captured frame down to UDP and TCP, through tags, tunnels, fragments and ESP.

Every packet of a capture passes here, so it works on plain tuples.
"""

from collections.abc import Callable
from contextlib import suppress
from struct import Struct
from struct import error as TooShort

from .content import begins_sip
from .files import Packet
from .fragments import Fragments
from .ipsec import Associations
from .remarks import Remarks

MAX_TUNNELS = 8
_IPV4_IN_IP, _TCP, _UDP, _IPV6_IN_IP, _FRAGMENT, _ESP, _AH = 4, 6, 17, 41, 44, 50, 51
_EXTENSIONS = {0, 43, 60, _AH}
_UNREAD = {47: "GRE packets, which are not read"}
_GTP_PORT, _ESP_PORT, _VXLAN_PORT = 2152, 4500, 4789
_TUNNEL_PORTS = {_GTP_PORT, _ESP_PORT, _VXLAN_PORT}
# By link type: where the EtherType is, if there is one, and where the header ends.
_ETHERNET = 1
_LINKS = {
    **{_ETHERNET: (12, 14), 113: (14, 16), 276: (0, 20)},
    **dict.fromkeys((0, 108), (None, 4)),
    **dict.fromkeys((12, 14, 101, 228, 229), (None, 0)),
}
_IP_TYPES = {b"\x08\x00", b"\x86\xdd"}
_VLAN_TYPES = {b"\x81\x00", b"\x88\xa8", b"\x91\x00"}
_UNREAD_TYPES = {b"\x88\x47": "MPLS", b"\x88\x64": "PPPoE", b"\x88\xe5": "MACsec"}
_IN_ESP = (_ESP,)
_ipv4 = Struct("!BxHHHBB2x4s4s").unpack_from
_ipv6 = Struct("!4xHBB16s16s").unpack_from
_fragment = Struct("!BxHI").unpack_from
_udp = Struct("!HHH2x").unpack_from
_tcp = Struct("!HHIIBB6x").unpack_from

# The link header and the tunnels around a packet, which tell one sighting of it from another.
Way = tuple[object, ...]
# The frame, the way, the two hosts, the TTL, and the packet's number in IPv4 or ESP or else 0.
Envelope = tuple[Packet, Way, bytes, bytes, int, int]
# Both get the two ports, and last the octets and how many more the capture lacks.
OnDatagram = Callable[[Envelope, int, int, bytes, int], None]
# Between those: the sequence number, the acknowledged one, and the flags.
OnSegment = Callable[[Envelope, int, int, int, int, int, bytes, int], None]


class Network:
    def __init__(
        self, associations: Associations, remarks: Remarks, datagram: OnDatagram, segment: OnSegment
    ) -> None:
        self._associations, self._remarks = associations, remarks
        self._datagram, self._segment = datagram, segment
        self.fragments: Fragments[tuple[Envelope, int]] = Fragments(self._reassembled)

    def read(self, packet: Packet) -> None:
        link, data = packet[2].link, packet[3]
        try:
            if link == _ETHERNET and data[12:14] in _IP_TYPES:
                self._ip(packet, (data[:14],), data[14:])
            else:
                self._link(packet, (), link, data)
        except (TooShort, IndexError):
            self._remarks.count("packets that end within their headers")

    def _link(self, packet: Packet, way: Way, link: int, data: bytes) -> None:
        if link not in _LINKS:
            self._remarks.count(f"packets of link type {link}, which is not read")
            return
        type_at, at = _LINKS[link]
        if type_at is not None:
            kind = data[type_at : type_at + 2]
            while kind in _VLAN_TYPES:
                kind, at = data[at + 2 : at + 4], at + 4
            if kind not in _IP_TYPES:
                if len(data) < at:
                    raise TooShort
                if kind in _UNREAD_TYPES:
                    self._remarks.count(f"{_UNREAD_TYPES[kind]} packets, which are not read")
                return
        self._ip(packet, (*way, data[:at]), data[at:])

    def _ip(self, packet: Packet, way: Way, data: bytes) -> None:
        if len(way) > MAX_TUNNELS + 1:
            self._remarks.count(f"packets in more tunnels than the limit of {MAX_TUNNELS}")
            return
        version = data[0] >> 4
        if version == 4:
            first, size, number, fragment, ttl, protocol, source, target = _ipv4(data)
            at = (first & 15) * 4
            # A card that cuts the segments itself leaves the length at 0.
            size = size or len(data)
            if not 20 <= at <= size:
                self._remarks.count("packets with impossible lengths")
                return
        elif version == 6:
            size, protocol, ttl, source, target = _ipv6(data)
            at, number, fragment, size = 40, 0, 0, size + 40 if size else len(data)
        else:
            return
        envelope = packet, way, source, target, ttl, number
        payload = data[at:size]
        missing = size - at - len(payload)
        if fragment & 0x3FFF:
            key = source, target, protocol, number
            start, more = (fragment & 0x1FFF) * 8, fragment & 0x2000
            self.fragments.add(key, packet[1], (envelope, protocol), start, more, payload, missing)
        else:
            self._payload(envelope, protocol, payload, missing)

    def _reassembled(self, origin: tuple[Envelope, int], data: bytes, missing: int | None) -> None:
        (packet, way, source, target, ttl, number), protocol = origin
        if missing is None:
            self._remarks.count("IP datagrams that lack a fragment")
            # Only UDP says how long it is. A TCP stream will show its gap.
            if protocol != _UDP or len(data) < 8:
                return
        if len(way) <= MAX_TUNNELS:
            envelope = packet, (*way, "fragments"), source, target, ttl, number
            with suppress(TooShort, IndexError):
                self._payload(envelope, protocol, data, missing or 0)

    def _payload(self, envelope: Envelope, protocol: int, data: bytes, missing: int) -> None:
        while protocol in _EXTENSIONS:
            size = (data[1] + 2) * 4 if protocol == _AH else (data[1] + 1) * 8
            protocol, data = data[0], data[size:]
        if protocol == _UDP:
            source, target, size = _udp(data)
            data = data[8 : size or None]
            missing = size - 8 - len(data) if size > 8 else 0
            if source not in _TUNNEL_PORTS and target not in _TUNNEL_PORTS:
                self._datagram(envelope, source, target, data, missing)
            elif _GTP_PORT in (source, target) and data[1:2] == b"\xff" and data[0] >> 4 == 3:
                self._gtp(envelope, data)
            elif _ESP_PORT in (source, target) and _is_esp(data):
                self._esp(envelope, data, missing)
            elif target == _VXLAN_PORT and data[:4] == b"\x08\0\0\0":
                way = (*envelope[1], (envelope[2:4], data[4:8]))
                self._link(envelope[0], way, _ETHERNET, data[8:])
            else:
                self._datagram(envelope, source, target, data, missing)
        elif protocol == _TCP:
            source, target, sequence, acknowledged, words, flags = _tcp(data)
            at = max(20, (words >> 4) * 4)
            missing = max(0, missing - max(0, at - len(data)))
            self._segment(
                envelope, source, target, sequence, acknowledged, flags, data[at:], missing
            )
        elif protocol == _ESP:
            self._esp(envelope, data, missing)
        elif protocol == _FRAGMENT:
            protocol, place, number = _fragment(data)
            packet, way, source, target, ttl, _ = envelope
            origin = (packet, way, source, target, ttl, number), protocol
            key = source, target, number
            self.fragments.add(key, packet[1], origin, place & ~7, place & 1, data[8:], missing)
        elif protocol in (_IPV4_IN_IP, _IPV6_IN_IP):
            self._ip(envelope[0], (*envelope[1], envelope[2:4]), data)
        elif protocol in _UNREAD:
            self._remarks.count(_UNREAD[protocol])

    def _gtp(self, envelope: Envelope, data: bytes) -> None:
        """A G-PDU, TS 29.281 5.1 and 5.2."""
        at = 12 if data[0] & 7 else 8
        while data[0] & 4 and data[at - 1]:
            if not data[at]:
                self._remarks.count("packets with impossible lengths")
                return
            at += 4 * data[at]
        self._ip(envelope[0], (*envelope[1], (envelope[3], data[4:8])), data[at:])

    def _esp(self, envelope: Envelope, data: bytes, missing: int) -> None:
        packet, way, source, target, ttl, number = envelope
        if missing:
            self._remarks.count("ESP packets that the capture has only a part of")
        elif len(way) <= MAX_TUNNELS and (opened := self._associations.open(target, data)):
            inner = packet, way + _IN_ESP, source, target, ttl, number or int.from_bytes(data[4:8])
            self._payload(inner, opened[0], opened[1], 0)


def _is_esp(data: bytes) -> bool:
    """RFC 3948 2: neither IKE nor a keep-alive. SIP may use the port too."""
    return len(data) >= 24 and len(data) % 4 == 0 and any(data[:4]) and not begins_sip(data)
