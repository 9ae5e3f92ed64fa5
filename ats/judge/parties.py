"""Which of a capture's messages are the device's, and which are the network's to it."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

from ..capture.reader import Captured, CaptureError

_VIA = re.compile(rb"(?im)^(?:via|v)[ \t]*:[^\r\n]*")
_VIA_PORT = re.compile(rb"(?i)SIP\s*/\s*2\.0\s*/\s*\w+\s+(?:\[[^\]]*\]|[^\s:;,]+):([0-9]{1,5})")
_TO = re.compile(rb"(?im)^(?:to|t)[ \t]*:[^\r\n]*?((?:sips?|tel):[^>;\r\n]+)")
_SERVER = re.compile(rb"(?im)^security-server[ \t]*:[^\r\n]*")
_PORT = re.compile(rb"(?i)port-[cs]\s*=\s*([0-9]{1,5})")
# Only a device writes these.
_OF_A_DEVICE = re.compile(rb"(?im)^p-(?:preferred-\w+|access-network-info)[ \t]*:")
_MOST_NAMED = 8


def _head(message: Captured) -> bytes:
    return message.octets.lstrip(b"\r\n").partition(b"\r\n\r\n")[0]


def _is_first_hop(head: bytes) -> bool:
    """A request that no proxy has passed on."""
    vias = b",".join(_VIA.findall(head))
    return not head.startswith(b"SIP/") and vias.upper().count(b"SIP/") == 1


@dataclass
class Parties:
    hosts: set[str]
    # Where both ends have one address, the ports tell them apart.
    network_ports: set[int] = field(default_factory=set)
    device_ports: set[int] = field(default_factory=set)

    def direction(self, message: Captured) -> str | None:
        """ "in" from the device, "out" to it, None for the traffic of others."""
        (source, source_port), (target, target_port) = message.source, message.target
        if message.protocol == "MONP":
            return "in" if source in self.hosts else "out"
        if source != target:
            return "in" if source in self.hosts else "out" if target in self.hosts else None
        if source not in self.hosts:
            return None
        if source_port in self.network_ports or target_port in self.network_ports:
            return "out" if source_port in self.network_ports else "in"
        if source_port in self.device_ports or target_port in self.device_ports:
            return "in" if source_port in self.device_ports else "out"
        return None


def find(messages: Callable[[], Iterable[Captured]], name: str, address: str | None) -> Parties:
    parties = Parties({address} if address else _device(messages(), name))
    has_spoken = False
    for message in messages():
        head, (host, port) = _head(message), message.source
        has_spoken |= host in parties.hosts
        if host != message.target[0] or host not in parties.hosts:
            continue
        parties.network_ports |= {int(n) for n in _PORT.findall(b"".join(_SERVER.findall(head)))}
        is_own = head.startswith(b"REGISTER ") or _OF_A_DEVICE.search(head)
        if is_own and _is_first_hop(head) and port not in parties.network_ports:
            parties.network_ports.add(message.target[1])
            parties.device_ports |= {port, *map(int, _VIA_PORT.findall(head))}
    if not has_spoken:
        raise CaptureError(f"{name}: it holds no SIP or off-network message from {address}")
    return parties


def _device(messages: Iterable[Captured], name: str) -> set[str]:
    """The hosts that register one user; failing that, the one that sends as a device does."""
    users: dict[str, set[str]] = {}
    likely: dict[str, None] = {}
    others: dict[str, None] = {}
    for message in messages:
        head, host = _head(message), message.source[0]
        if message.protocol == "MONP":
            # Its peers only acknowledge.
            likely |= {} if likely else {host: None}
        elif not _is_first_hop(head):
            continue
        elif head.startswith(b"REGISTER ") and (named := _TO.search(head)):
            if len(users) <= _MOST_NAMED:
                users.setdefault(named[1].decode("ascii", "replace"), set()).add(host)
        elif len(senders := likely if _OF_A_DEVICE.search(head) else others) <= _MOST_NAMED:
            senders[host] = None
    found = list(users.values()) or [{host} for host in likely or others]
    if not found:
        raise CaptureError(f"{name}: it holds no SIP request or off-network message of a device")
    # One device may register several identities, and its emergency address is a second one.
    hosts = set().union(*found)
    if not any(group == hosts for group in found):
        listed = ", ".join(sorted(hosts)[:_MOST_NAMED])
        raise CaptureError(f"{name}: it shows several devices ({listed}); choose one with --ue")
    return hosts
