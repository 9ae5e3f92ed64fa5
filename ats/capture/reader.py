"""The SIP and MONP messages of a capture file, in one pass and in bounded memory."""

import heapq
import math
from collections import OrderedDict
from collections.abc import Callable, Hashable, Iterator, Mapping
from contextlib import suppress
from functools import partial
from ipaddress import ip_address
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

from . import content
from .connections import Connections, Flow
from .copies import Copies
from .files import CaptureError, File
from .ipsec import Associations
from .network import Envelope, Network
from .remarks import Remarks
from .stream import Sighting

__all__ = ["Capture", "CaptureError", "Captured"]

MAX_FLOWS = 16384
MAX_WAITING = 4 << 20
# What a waiting message takes beside its octets.
_OVERHEAD = 512
_MONP_PORT = 8809
_REBUILT = "Rebuilt by ats"
_SWEEP_SECONDS, _SWEEP_FRAMES = 5, 256


class Captured(NamedTuple):
    time: float
    # As Wireshark numbers it; the last one of a message that took several.
    frame: int
    protocol: str
    transport: str
    source: tuple[str, int]
    target: tuple[str, int]
    octets: bytes
    ttl: int
    # The capture, not the sender, lacks a part. After a gap in a stream `octets` may be empty.
    problem: str | None


class Capture:
    """`values` are the PIXIT's. `progress` gets the octets read since its last call.

    The attributes are valid once `messages` is exhausted.
    """

    def __init__(
        self,
        path: Path,
        values: Mapping[str, Any],
        progress: Callable[[int], None] = lambda _: None,
    ) -> None:
        self._path, self._values, self._progress = path, values, progress
        self.comments: list[str] = []
        self.remarks: list[str] = []
        self.end, self.sha256, self.frames = 0.0, "", 0

    def messages(self) -> Iterator[Captured]:
        """In the order of their frames. Raises CaptureError."""
        remarks = Remarks()
        file = File(self._path, self._progress, remarks)
        self.comments = file.comments
        sieve = _Sieve(self._values, remarks)
        network, connections = sieve.network, sieve.connections
        end = swept = 0.0
        next_sweep = 0
        for packet in file.packets():
            frame, time, _, _ = packet
            if frame == 1:
                connections.rebuilt = any(text.startswith(_REBUILT) for text in file.comments)
            if time > end:
                end = time
            network.read(packet)
            if frame >= next_sweep and abs(time - swept) > _SWEEP_SECONDS:
                swept, next_sweep = time, frame + _SWEEP_FRAMES
                network.fragments.expire(time)
                connections.expire(time)
            while sieve.waiting > MAX_WAITING:
                yield sieve.pop()
        network.fragments.expire(math.inf)
        connections.finish(end)
        self.end, self.sha256, self.frames = end, file.sha256, file.frames
        self.remarks = remarks.lines()
        while sieve.waiting:
            yield sieve.pop()


class _Sieve:
    """Picks the messages from datagrams and streams.

    They wait here, since one that lacks a part is known as such only after later ones.
    """

    def __init__(self, values: Mapping[str, Any], remarks: Remarks) -> None:
        self._remarks = remarks
        self._associations = Associations(values, remarks)
        self.connections = Connections(
            partial(self._expects_sip, "TCP"), self._from_stream, remarks
        )
        self.network = Network(
            self._associations, remarks, self._datagram, self.connections.segment
        )
        self._copies = Copies()
        self._monp_port = values.get("px_PC5_Port") or _MONP_PORT
        self._server = _packed(values.get("px_SS_Address")), values.get("px_SS_SipPort")
        # Flows that have carried SIP, and with no source port those that led to a server.
        self._flows: OrderedDict[Hashable, None] = OrderedDict()
        self._ports = {self._monp_port, self._server[1]}
        self._compressed = False
        self._heap: list[tuple[int, int, Captured]] = []
        self._order = count()
        self.waiting = 0

    def pop(self) -> Captured:
        message = heapq.heappop(self._heap)[2]
        self.waiting -= len(message.octets) + _OVERHEAD
        return message

    def _datagram(
        self, envelope: Envelope, source_port: int, target_port: int, octets: bytes, missing: int
    ) -> None:
        # The short way for RTP, whose first octet is no text.
        if octets >= b"\x80" and target_port not in self._ports and not self.connections.rebuilt:
            return
        target = envelope[3]
        flow = envelope[2], source_port, target, target_port
        if (target_port == self._monp_port or self.connections.rebuilt) and _is_multicast(target):
            protocol = "MONP"
        elif content.begins_sip(octets):
            protocol = "SIP"
        elif self._expects_sip("UDP", flow):
            if content.is_keep_alive(octets) and (octets or not missing):
                return
            if self._compressed and octets >= b"\xf8":
                self._remarks.count("SigComp messages, which are not read")
                return
            protocol = "SIP"
        else:
            if missing and len(octets) < 16:
                self._remarks.count("datagrams cut too short to tell what they are")
            return
        if not self._copies.is_copy(envelope, (source_port, target_port), octets):
            problem = None
            if missing:
                self._remarks.count("datagrams that the capture has only a part of")
                problem = f"the capture has {len(octets)} of its {len(octets) + missing} octets"
            seen = Sighting(envelope[0][0], envelope[0][1], envelope[4])
            self._add(protocol, "UDP", flow, seen, octets, problem)

    def _expects_sip(self, transport: str, flow: Flow) -> bool:
        target = flow[2:]
        return (
            (transport, flow) in self._flows
            or (transport, flow[0], target) in self._flows
            or target == self._server
        )

    def _from_stream(self, flow: Flow, seen: Sighting, octets: bytes, problem: str | None) -> None:
        self._add("SIP", "TCP", flow, seen, octets, problem)

    def _add(
        self,
        protocol: str,
        transport: str,
        flow: Flow,
        seen: Sighting,
        octets: bytes,
        problem: str | None,
    ) -> None:
        if protocol == "SIP" and content.begins_sip(octets):
            self._learn(transport, flow, octets)
        ends = (str(ip_address(flow[0])), flow[1]), (str(ip_address(flow[2])), flow[3])
        message = Captured(
            seen.time, seen.frame, protocol, transport, *ends, octets, seen.ttl, problem
        )
        heapq.heappush(self._heap, (seen.frame, next(self._order), message))
        self.waiting += len(octets) + _OVERHEAD

    def _learn(self, transport: str, flow: Flow, message: bytes) -> None:
        self._associations.learn(message)
        self._ports |= {flow[1], flow[3]}
        self._compressed |= b"comp=sigcomp" in message
        keys: list[Hashable] = [(transport, flow), (transport, flow[2:] + flow[:2])]
        if not message.lstrip().startswith(b"SIP/"):
            # RFC 3261 18.2.1: a server on UDP listens on TCP too.
            keys += [(kind, flow[0], flow[2:]) for kind in {transport, "TCP"}]
        for key in keys:
            self._flows[key] = None
            self._flows.move_to_end(key)
        while len(self._flows) > MAX_FLOWS:
            self._flows.popitem(last=False)


def _packed(address: object) -> bytes:
    with suppress(ValueError):
        return ip_address(str(address).partition("%")[0]).packed
    return b""


def _is_multicast(host: bytes) -> bool:
    return host[0] == 0xFF if len(host) == 16 else host[0] >> 4 == 0xE
