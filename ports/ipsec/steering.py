"""Routing rules that lead protected traffic into the TUN device, and a filter against clear text.

Rules and filter outlive a crash. They carry the device's index, which the kernel does not hand
out twice, so those whose device is gone are known to be stale.
"""

import json
import re
import socket
from collections.abc import Collection
from contextlib import suppress

from .devices import TUN_MTU, TUN_PREFIX, Tun
from .host import Address, IpsecError, run

# A rule is ours only with this priority, this protocol number and a table from here up.
_PRIORITY, _PROTOCOL, _FIRST_TABLE = 50, 165, 1_000_000_000
_MARK = f"priority {_PRIORITY} protocol {_PROTOCOL}"
_FILTER = "ats_esp_"


class Steering:
    def __init__(self, tun: Tun, local: Address) -> None:
        self._tun, self._local = tun, local
        # TCP has a table of its own, for a route whose MTU leaves room for ESP.
        self._tables = {
            "udp": _FIRST_TABLE + 2 * tun.index,
            "tcp": _FIRST_TABLE + 2 * tun.index + 1,
        }
        self._rules: set[str] = set()
        self._ports: Collection[int] = ()
        self._tcp_mtu: int | None = None
        routes = [f"route add default dev {tun.name} table {n}" for n in self._tables.values()]
        _ip(local.version, [f"link set {tun.name} mtu {TUN_MTU} up", *routes])

    def set(
        self, ports: Collection[int], servers: Collection[tuple[Address, int]], tcp_mtu: int | None
    ) -> None:
        """`ports` are ours to protect; TCP to `servers` is taken from any port."""
        if ports != self._ports:
            self._filter(ports)
            self._ports = ports
        start, tcp_table = f"{_MARK} from {self._local}", self._tables["tcp"]
        # Protocols go by number, since their names need a file that small systems lack.
        wanted = {
            f"{start} ipproto {number} sport {port} table {self._tables[name]}"
            for name, number in (("udp", socket.IPPROTO_UDP), ("tcp", socket.IPPROTO_TCP))
            for port in ports
        } | {
            f"{start} to {peer} ipproto {socket.IPPROTO_TCP} dport {port} table {tcp_table}"
            for peer, port in servers
        }
        version = self._local.version
        if tcp_mtu and tcp_mtu != self._tcp_mtu:
            route = f"default dev {self._tun.name} table {tcp_table} mtu lock {tcp_mtu}"
            _ip(version, [f"route replace {route}"])
            self._tcp_mtu = tcp_mtu
        changes = [f"rule add {rule}" for rule in wanted - self._rules]
        changes += [f"rule del {rule}" for rule in self._rules - wanted]
        self._rules = wanted
        _ip(version, changes)

    def _filter(self, ports: Collection[int]) -> None:
        """Replaces the table in one transaction, so no packet slips through meanwhile."""
        table = f"table inet {_FILTER}{self._tun.index}"
        script = f"add {table}\ndelete {table}\n"
        if ports:
            script += f"""{table} {{
                chain input {{
                    type filter hook input priority 0; policy accept;
                    iif {self._tun.index} accept
                    {"ip" if self._local.version == 4 else "ip6"} daddr {self._local} \
                    meta l4proto {{ {socket.IPPROTO_TCP}, {socket.IPPROTO_UDP} }} \
                    th dport {{ {", ".join(map(str, ports))} }} counter drop
                }}
            }}\n"""
        run("nft", "-f", "-", script=script)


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
