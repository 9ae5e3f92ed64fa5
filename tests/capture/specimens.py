"""Small captures with every layer in them, and what the reader promises for any file."""

from contextlib import suppress

from capture.packets import ack, pcap, read, sip, tcp, udp
from capture.test_datagrams import ETHER, gtp, pieces
from capture.test_files import packet, section
from capture.test_ipsec import CARD, challenge, protect
from scapy.layers.l2 import Dot1Q

from ats.capture.reader import CaptureError


def specimens():
    long = sip(1, bytes(1100))
    groups = [
        [gtp(udp(sip())), udp(sip()), udp(b"garbage")],
        [*pieces(4, long), *pieces(6, long)],
        [
            tcp(-1, flags="S"),
            tcp(50, sip()[50:]),
            tcp(0, sip()[:50]),
            tcp(900, sip(), "F"),
            ack(2000),
        ],
        [udp(challenge()), protect(udp(sip())), protect(tcp(0, sip()), "NULL")],
    ]
    return [
        *(pcap([ETHER / Dot1Q() / p for p in group], link=1) for group in groups),
        *(section(">") + b"".join(packet(">", bytes(p)) for p in group) for group in groups),
    ]


def check(path, content):
    """Messages in the order of their frames, or CaptureError."""
    path.write_bytes(content)
    with suppress(CaptureError):
        messages, capture = read(path, **CARD)
        frames = [message.frame for message in messages]
        assert frames == sorted(frames)
        assert all(1 <= m.frame <= capture.frames and m.time <= capture.end for m in messages)
