"""Which of a capture's messages are the device's, and which are the network's to it."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from itertools import islice

from ..capture.reader import Captured, CaptureError

_FOLD = re.compile(rb"\r?\n[ \t]+")
_HOP = re.compile(rb"(?i)SIP\s*/")
_VIA = re.compile(rb"(?im)^(?:via|v)[ \t]*:[^\r\n]*")
_VIA_PORT = re.compile(rb"(?i)SIP\s*/\s*2\.0\s*/\s*\w+\s+(?:\[[^\]]*\]|[^\s:;,]+):([0-9]{1,5})")
_TO = re.compile(rb"(?im)^(?:to|t)[ \t]*:[^\r\n]*?((?:sips?|tel):[^>;\r\n]+)")
_SERVER = re.compile(rb"(?im)^security-server[ \t]*:[^\r\n]*")
_PORT = re.compile(rb"(?i)port-[cs]\s*=\s*([0-9]{1,5})")
# Only a device writes these.
_OF_A_DEVICE = re.compile(rb"(?im)^p-(?:preferred-\w+|access-network-info)[ \t]*:")
_MOST_NAMED = 8


def _head(message: Captured) -> bytes:
    return _FOLD.sub(b" ", message.octets.lstrip(b"\r\n").partition(b"\r\n\r\n")[0])


def _is_first_hop(head: bytes) -> bool:
    """A request that no proxy has passed on."""
    vias = b",".join(_VIA.findall(head))
    return not head.startswith(b"SIP/") and len(_HOP.findall(vias)) == 1


@dataclass
class Parties:
    hosts: set[str]
    # Where both ends have one address, the ports tell them apart. Each has the frame that showed
    # whose it is, and whether it is the device's, for a port may change hands.
    owners: dict[int, tuple[int, bool]] = field(default_factory=dict)

    def learn(self, message: Captured) -> None:
        host, port = message.source
        if host != message.target[0] or host not in self.hosts:
            return
        head = _head(message)
        shown = dict.fromkeys(map(int, _PORT.findall(b"".join(_SERVER.findall(head)))), False)
        is_likely = _OF_A_DEVICE.search(head) and self.owners.get(port, (0, True))[1]
        if (head.startswith(b"REGISTER ") or is_likely) and _is_first_hop(head):
            shown |= dict.fromkeys((port, *map(int, _VIA_PORT.findall(head))), True)
            shown[message.target[1]] = False
        self.owners |= {number: (message.frame, is_device) for number, is_device in shown.items()}

    def directed(self, messages: Iterable[Captured]) -> Iterator[tuple[Captured, str]]:
        """ "in" from the device and "out" to it, without the traffic of others."""
        now = Parties(self.hosts, {port: (0, role) for port, (_, role) in self.owners.items()})
        for message in messages:
            now.learn(message)
            if direction := now._direction(message):
                yield message, direction

    def _direction(self, message: Captured) -> str | None:
        (source, source_port), (target, target_port) = message.source, message.target
        if message.protocol == "MONP":
            return "in" if source in self.hosts else "out"
        if source != target:
            return "in" if source in self.hosts else "out" if target in self.hosts else None
        known = [port for port in (source_port, target_port) if port in self.owners]
        if source not in self.hosts or not known:
            return None
        port = max(known, key=lambda port: (self.owners[port][0], not self.owners[port][1]))
        return "in" if self.owners[port][1] == (port == source_port) else "out"


def find(
    messages: Callable[[], Iterable[Captured]], name: str, address: str | None, is_own: bool
) -> Parties:
    """The capture of a run has one device, which may have been silent."""
    if is_own and not any(messages()):
        return Parties(set())
    parties = Parties({address} if address else _device(messages(), name))
    if is_own and not address:
        parties.hosts.update(islice((m.source[0] for m in messages() if m.protocol == "MONP"), 1))
    has_spoken = False
    for message in messages():
        has_spoken |= message.source[0] in parties.hosts
        parties.learn(message)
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
