"""`capture.pcapng`: the recorded messages under rebuilt IP headers, so it needs no root."""

import json
import re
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
_LONGEST_COMMENT = 65_000
# Begins each comment that `ats judge` reads: the parameters, and each case's times.
MARK = "ats mark: "
# Those that the cases judge by, and that tell nothing of the bench.
SHARED_PARAMETER = re.compile(r"(?!px_(SS|UT|UE)_|px_GNSS_(Mode|Port)|.*(Command|Folder))p[cx]_\w+")


def _padded(octets: bytes) -> bytes:
    return octets + bytes(-len(octets) % 4)


def _block(kind: int, body: bytes, *comments: str) -> bytes:
    for text in (printable(comment).encode()[:_LONGEST_COMMENT] for comment in comments):
        body += struct.pack("<HH", _COMMENT, len(text)) + _padded(text)
    body += bytes(4) * bool(comments)
    size = struct.pack("<I", len(body) + 12)
    return struct.pack("<I", kind) + size + body + size


def render(run: Run) -> bytes:
    blocks = [_block(1, struct.pack("<HHI", link, 0, 0)) for link in _LINK_TYPES]
    sent: Counter[tuple[ip.Address, ip.Address]] = Counter()
    marks, end = [_settings(run.head)], 0.0
    for case_id, events in run.events.items():
        # Skipped time puts a case's end after the next one's start by the calendar.
        origin = round(max(events[0]["at"], end + 0.01) - events[0]["time"], 6)
        end = origin + events[-1]["time"]
        marks.append(_times(events, origin))
        for event in _messages(events):
            stamp = round((origin + event["time"]) * 1e6)
            for interface, packet in _packets(event, sent):
                head = struct.pack(
                    "<5I", interface, stamp >> 32, stamp & 0xFFFFFFFF, len(packet), len(packet)
                )
                blocks.append(_block(6, head + _padded(packet), f"{case_id} step {event['step']}"))
    # A judged capture has no user behind it.
    comments = [MARK + json.dumps(mark) for mark in marks] * (run.head["device"] != "capture")
    version = struct.pack("<IHHq", 0x1A2B3C4D, 1, 0, -1)
    return b"".join(
        [_block(0x0A0D0D0A, version, "Rebuilt by ats from its run record", *comments), *blocks]
    )


def _settings(head: Event) -> dict[str, object]:
    given = {name: head["parameters"][name] for name in (*head["given"], "px_IMS_Security")}
    secrets = [name for name, value in given.items() if value == "(secret)"]
    shared = (name for name in given if name not in secrets and SHARED_PARAMETER.fullmatch(name))
    return {"parameters": {name: given[name] for name in shared}, "secrets": secrets}


def _times(events: list[Event], origin: float) -> dict[str, object]:
    """When the test body began, and when the upper tester was done with each of its actions."""
    body = [event for event in events if event["step"] not in ("preamble", "postamble")]
    actions: list[list[object]] = []
    for event in (event for event in body if event.get("to") == "user"):
        if event["kind"] == "prompt":
            actions.append([event["action"], None, ""])
        elif actions:
            actions[-1][1:] = round(origin + event["time"], 6), event["outcome"]
    start, end = (round(origin + events[at]["time"], 6) for at in (0, -1))
    began = round(origin + body[0]["time"], 6) if body else None
    return {
        "case": events[0]["case"],
        "start": start,
        "body": began,
        "end": end,
        "actions": actions,
    }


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
