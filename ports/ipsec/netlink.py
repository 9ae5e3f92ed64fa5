"""The changes that each security agreement needs, put straight to the kernel (RFC 3549).

To start `ip` and `nft` for them would hold up the challenge to a REGISTER by tens of milliseconds.
The numbers are those of linux/rtnetlink.h, fib_rules.h and netfilter/nf_tables.h.
"""

import os
import socket
import struct
from collections.abc import Collection
from typing import NamedTuple

from .host import Address, IpsecError

_ROUTE, _NETFILTER = 0, 12
_REQUEST, _ACK, _REPLACE, _CREATE, _NESTED = 0x1, 0x4, 0x100, 0x400, 0x8000
_ERROR, _BATCH_BEGIN, _BATCH_END = 2, 16, 17
_NEW_ROUTE, _GET_ROUTE, _NEW_RULE, _DELETE_RULE = 24, 26, 32, 33
_NF_TABLES, _NEW_ELEMENTS, _DELETE_ELEMENTS, _INET = 10, 12, 14, 1
_FRA_DST, _FRA_SRC, _FRA_PRIORITY, _FRA_TABLE, _FRA_PROTOCOL = 1, 2, 6, 15, 21
_FRA_IP_PROTO, _FRA_SPORT_RANGE, _FRA_DPORT_RANGE, _TO_TABLE = 22, 23, 24, 1
_RTA_DST, _RTA_OIF, _RTA_METRICS, _RTA_TABLE, _RTAX_LOCK, _RTAX_MTU = 1, 4, 8, 15, 1, 2
_BOOT, _LINK, _UNICAST, _LOCAL = 3, 253, 1, 2
_HEADER = struct.Struct("IHHII")


class Rule(NamedTuple):
    """For packets from `port`, or with a `peer` for those to its `port`."""

    priority: int
    owner: int
    table: int
    source: Address
    protocol: int
    port: int
    peer: Address | None = None


class Netlink:
    """The sockets stay open, since closing one of netfilter waits for the kernel."""

    def __init__(self) -> None:
        self._routing, self._filtering = (
            socket.socket(socket.AF_NETLINK, socket.SOCK_RAW, kind) for kind in (_ROUTE, _NETFILTER)
        )

    def close(self) -> None:
        self._routing.close()
        self._filtering.close()

    def is_local(self, address: Address) -> bool:
        head = struct.pack("BB10x", _family(address), address.max_prefixlen)
        asked = _message(_GET_ROUTE, 0, head + _attribute(_RTA_DST, address.packed))
        return _ask(self._routing, asked, f"find the route to {address}")[7] == _LOCAL

    def change_rule(self, rule: Rule, is_wanted: bool) -> None:
        bits = rule.source.max_prefixlen
        body = struct.pack(
            "BBB4xB4x", _family(rule.source), bits * bool(rule.peer), bits, _TO_TABLE
        )
        body += _attribute(_FRA_SRC, rule.source.packed)
        body += _attribute(_FRA_DST, rule.peer.packed) if rule.peer else b""
        body += _number(_FRA_PRIORITY, rule.priority) + _number(_FRA_TABLE, rule.table)
        body += _attribute(_FRA_PROTOCOL, bytes([rule.owner]))
        body += _attribute(_FRA_IP_PROTO, bytes([rule.protocol]))
        ports = struct.pack("HH", rule.port, rule.port)
        body += _attribute(_FRA_DPORT_RANGE if rule.peer else _FRA_SPORT_RANGE, ports)
        kind, flags = (_NEW_RULE, _CREATE) if is_wanted else (_DELETE_RULE, 0)
        _ask(self._routing, _message(kind, _ACK | flags, body), "change a routing rule")

    def lock_mtu(self, local: Address, table: int, device: int, mtu: int) -> None:
        """Replaces the table's default route."""
        body = struct.pack("B4xBBB4x", _family(local), _BOOT, _LINK, _UNICAST)
        metrics = _number(_RTAX_LOCK, 1 << _RTAX_MTU) + _number(_RTAX_MTU, mtu)
        body += _number(_RTA_TABLE, table) + _number(_RTA_OIF, device)
        body += _attribute(_RTA_METRICS, metrics)
        _ask(self._routing, _message(_NEW_ROUTE, _ACK | _CREATE | _REPLACE, body), "set the MTU")

    def change_ports(self, table: str, name: str, ports: Collection[int], are_wanted: bool) -> None:
        """In a set of an nftables table of the family inet."""
        if not ports:
            return
        # Each is a list element that holds a key that holds a value.
        keys = (_attribute(1 | _NESTED, _attribute(1, port.to_bytes(2))) for port in ports)
        body = struct.pack("B3x", _INET)
        body += _attribute(1, table.encode() + b"\0") + _attribute(2, name.encode() + b"\0")
        body += _attribute(3 | _NESTED, b"".join(_attribute(1 | _NESTED, key) for key in keys))
        kind, flags = (_NEW_ELEMENTS, _CREATE) if are_wanted else (_DELETE_ELEMENTS, 0)
        change = _message(_NF_TABLES << 8 | kind, _ACK | flags, body)
        system = struct.pack("!2xH", _NF_TABLES)
        batch = _message(_BATCH_BEGIN, 0, system) + change + _message(_BATCH_END, 0, system)
        _ask(self._filtering, batch, "change its packet filter")


def _family(address: Address) -> int:
    return socket.AF_INET if address.version == 4 else socket.AF_INET6


def _attribute(kind: int, value: bytes) -> bytes:
    return struct.pack("HH", 4 + len(value), kind) + value + bytes(-len(value) % 4)


def _number(kind: int, value: int) -> bytes:
    return _attribute(kind, struct.pack("I", value))


def _message(kind: int, flags: int, body: bytes) -> bytes:
    return _HEADER.pack(_HEADER.size + len(body), kind, _REQUEST | flags, 0, 0) + body


def _ask(channel: socket.socket, request: bytes, what: str) -> bytes:
    """The body of the answer, which the kernel has queued by the time that `send` returns."""
    try:
        channel.send(request)
        answer = channel.recv(1 << 16, socket.MSG_DONTWAIT)
    except OSError as error:
        raise IpsecError(f"IPsec cannot {what}: {error.strerror}") from None
    body = answer[_HEADER.size :]
    if _HEADER.unpack_from(answer)[1] == _ERROR and (number := -struct.unpack_from("i", body)[0]):
        raise IpsecError(f"IPsec cannot {what}: {os.strerror(number)}")
    return body
