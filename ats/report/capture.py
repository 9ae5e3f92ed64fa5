"""`capture.pcapng`: the recorded messages under rebuilt IP headers, so it needs no root."""

import struct
from collections import Counter
from collections.abc import Iterator

from ..codecs import ip
from .run import Event, Run
from .text import printable

# Raw IP, and the first private link type for sidelink frames that are not IP.
_LINK_TYPES = (101, 147)
_SEGMENT = 32_000
_COMMENT = 1


def _padded(octets: bytes) -> bytes:
    return octets + bytes(-len(octets) % 4)


def _block(kind: int, body: bytes, comment: str = "") -> bytes:
    if text := printable(comment).encode():
        body += struct.pack("<HH", _COMMENT, len(text)) + _padded(text) + bytes(4)
    size = struct.pack("<I", len(body) + 12)
    return struct.pack("<I", kind) + size + body + size


def render(run: Run) -> bytes:
    blocks = [
        _block(
            0x0A0D0D0A,
            struct.pack("<IHHq", 0x1A2B3C4D, 1, 0, -1),
            "Rebuilt by ats from its run record",
        )
    ]
    blocks += [_block(1, struct.pack("<HHI", link, 0, 0)) for link in _LINK_TYPES]
    sent: Counter[tuple[ip.Address, ip.Address]] = Counter()
    latest = 0
    for case_id, events in run.events.items():
        # Skipped time puts a case's end after the next one's start by the calendar.
        origin = max(events[0]["at"], latest / 1e6) - events[0]["time"]
        for event in _messages(events):
            latest = round((origin + event["time"]) * 1e6)
            for interface, packet in _packets(event, sent):
                head = struct.pack(
                    "<5I", interface, latest >> 32, latest & 0xFFFFFFFF, len(packet), len(packet)
                )
                blocks.append(_block(6, head + _padded(packet), f"{case_id} step {event['step']}"))
    return b"".join(blocks)


def _messages(events: list[Event]) -> Iterator[Event]:
    """The start of a message that paused on its stream is recorded twice, but was sent once."""
    begun: dict[str, str] = {}
    for event in (event for event in events if event["kind"] == "message"):
        stream = (
            f"{event['direction']} {event['transport']} {event.get('local')} {event.get('remote')}"
        )
        yield {**event, "octets": event["octets"].removeprefix(begun.pop(stream, ""))}
        if (event["remark"] or "").startswith("incomplete"):
            begun[stream] = event["octets"]


def _packets(
    event: Event, sent: Counter[tuple[ip.Address, ip.Address]]
) -> Iterator[tuple[int, bytes]]:
    octets = bytes.fromhex(event["octets"])
    if "local" not in event:
        yield 1, octets
        return
    ends = [(host.partition("%")[0], port) for host, port in (event["local"], event["remote"])]
    source, target = ends if event["direction"] == "out" else reversed(ends)
    if event["transport"] == "UDP":
        yield 0, ip.udp_packet(ip.Datagram(source, target, event.get("ttl", 64), octets))
        return
    for start in range(0, len(octets), _SEGMENT):
        segment = octets[start : start + _SEGMENT]
        yield (
            0,
            ip.tcp_packet(
                source, target, 1 + sent[source, target], 1 + sent[target, source], segment
            ),
        )
        sent[source, target] += len(segment)
