"""Routing rules that lead protected traffic into the TUN device, and a filter against clear text.

Rules and filter outlive a crash. They carry the device's index, which the kernel does not hand
out twice, so those whose device is gone are known to be stale.
"""

import json
import re
import socket
from collections.abc import Collection
from contextlib import suppress
from functools import partial

from .devices import TUN_MTU, TUN_PREFIX, Tun
from .host import Address, IpsecError, run
from .netlink import Netlink, Rule

# A rule is ours only with this priority, this protocol number and a table from here up.
_PRIORITY, _PROTOCOL, _FIRST_TABLE = 50, 165, 1_000_000_000
_MARK = f"priority {_PRIORITY} protocol {_PROTOCOL}"
_FILTER = "ats_esp_"
_TCP, _UDP = socket.IPPROTO_TCP, socket.IPPROTO_UDP


class Steering:
    def __init__(self, tun: Tun, local: Address, kernel: Netlink) -> None:
        self._tun, self._local, self._kernel = tun, local, kernel
        # TCP has a table of its own, for a route whose MTU leaves room for ESP.
        self._tables = {_UDP: _FIRST_TABLE + 2 * tun.index, _TCP: _FIRST_TABLE + 2 * tun.index + 1}
        self._filter = f"{_FILTER}{tun.index}"
        self._rules: set[Rule] = set()
        self._ports: frozenset[int] = frozenset()
        self._tcp_mtu: int | None = None
        routes = [f"route add default dev {tun.name} table {n}" for n in self._tables.values()]
        _ip(local.version, [f"link set {tun.name} mtu {TUN_MTU} up", *routes])
        # Protocols go by number, since their names need a file that small systems lack.
        script = f"""table inet {self._filter} {{
            set ports {{ type inet_service; }}
            chain input {{
                type filter hook input priority 0; policy accept;
                iif {tun.index} accept
                {"ip" if local.version == 4 else "ip6"} daddr {local} \
                meta l4proto {{ {_TCP}, {_UDP} }} th dport @ports counter drop
            }}
        }}\n"""
        run("nft", "-f", "-", script=script)

    def set(
        self, ports: frozenset[int], servers: Collection[tuple[Address, int]], tcp_mtu: int | None
    ) -> None:
        """`ports` are ours to protect; TCP to `servers` is taken from any port."""
        kernel, local, tables = self._kernel, self._local, self._tables
        kernel.change_ports(self._filter, "ports", ports - self._ports, True)
        kernel.change_ports(self._filter, "ports", self._ports - ports, False)
        self._ports = ports
        if tcp_mtu and tcp_mtu != self._tcp_mtu:
            kernel.lock_mtu(local, tables[_TCP], self._tun.index, tcp_mtu)
            self._tcp_mtu = tcp_mtu
        ours = partial(Rule, _PRIORITY, _PROTOCOL)
        wanted = {ours(tables[kind], local, kind, port) for kind in tables for port in ports}
        wanted |= {ours(tables[_TCP], local, _TCP, port, peer) for peer, port in servers}
        for rule in (*wanted - self._rules, *self._rules - wanted):
            kernel.change_rule(rule, rule in wanted)
            self._rules ^= {rule}


def clear_stale() -> None:
    """Removes what instances without a device have left in this network namespace."""
    versions = (4, 6) if _has_ipv6() else (4,)
    tables = {version: _rule_tables(version) for version in versions}
    filters = re.findall(rf"^table inet {_FILTER}(\d+)$", run("nft", "list", "tables"), re.M)
    # Asked last: an instance has its device before it makes anything else.
    live = {index for index, name in socket.if_nameindex() if name.startswith(TUN_PREFIX)}
    # Another instance may be clearing the same things just now.
    for version, numbers in tables.items():
        stale = [number for number in numbers if (number - _FIRST_TABLE) // 2 not in live]
        with suppress(IpsecError):
            _ip(version, [f"rule del {_MARK} table {number}" for number in stale])
    for index in filters:
        if int(index) not in live:
            with suppress(IpsecError):
                run("nft", "delete", "table", "inet", f"{_FILTER}{index}")


def _has_ipv6() -> bool:
    try:
        socket.socket(socket.AF_INET6, socket.SOCK_DGRAM).close()
    except OSError:
        return False
    return True


def _rule_tables(version: int) -> list[int]:
    """The table of each rule of ours."""
    rules = json.loads(run("ip", f"-{version}", "-json", "-Numeric", "-details", "rule", "show"))
    return [
        int(rule["table"])
        for rule in rules
        if (rule["priority"], str(rule.get("protocol"))) == (_PRIORITY, str(_PROTOCOL))
        and int(rule.get("table", 0)) >= _FIRST_TABLE
    ]


def _ip(version: int, commands: list[str]) -> None:
    if commands:
        run("ip", f"-{version}", "-force", "-batch", "-", script="\n".join(commands) + "\n")
