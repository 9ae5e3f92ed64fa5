"""Captures made by scapy, and what we and tshark read in them."""

import struct
import subprocess

from scapy.layers.inet import IP, TCP, UDP
from scapy.layers.inet6 import IPv6
from support.outside import tool

from ats.capture.reader import Capture

UE, SS = "10.0.0.2", "10.0.0.1"
START = 1_700_000_000


def sip(number=1, body=b"", start="MESSAGE sip:b@example.org SIP/2.0", more=""):
    return (
        f"{start}\r\nVia: SIP/2.0/UDP {UE};branch=z9hG4bK{number}\r\nFrom: <sip:a@example.org>;tag=1\r\n"
        f"To: <sip:b@example.org>\r\nCall-ID: {number}\r\nCSeq: {number} MESSAGE\r\n{more}"
        f"Content-Type: text/plain\r\nContent-Length: {len(body)}\r\n\r\n"
    ).encode() + body


def host(version=4, back=False, **fields):
    ends = (UE, SS) if version == 4 else ("2001:db8::2", "2001:db8::1")
    source, target = reversed(ends) if back else ends
    return (IP if version == 4 else IPv6)(src=source, dst=target, **fields)


def udp(payload, version=4, ports=(40000, 5070), **fields):
    return host(version, **fields) / UDP(sport=ports[0], dport=ports[1]) / payload


def tcp(sequence, payload=b"", flags="A", port=40000):
    return host() / TCP(sport=port, dport=5070, seq=sequence % 2**32, flags=flags) / payload


def ack(sequence):
    return host(back=True) / TCP(sport=5070, dport=40000, ack=sequence, flags="A")


def pcap(packets, link=101, step=0.01):
    """A packet is scapy's or octets, alone or after its time."""
    parts = [struct.pack("<IHH8xII", 0xA1B2C3D4, 2, 4, 262144, link)]
    for number, packet in enumerate(packets):
        time, packet = packet if isinstance(packet, tuple) else (number * step, packet)
        seconds, micros = divmod(round(time * 1e6), 10**6)
        octets = bytes(packet)
        parts += [struct.pack("<4I", START + seconds, micros, len(octets), len(octets)), octets]
    return b"".join(parts)


def write(folder, packets, name="a.pcap", **options):
    (folder / name).write_bytes(pcap(packets, **options))
    return folder / name


def read(path, **values):
    capture = Capture(path, values)
    return list(capture.messages()), capture


def octets_of(path, **values):
    """The messages of a capture that must lack nothing."""
    messages, capture = read(path, **values)
    assert (capture.remarks, [m.problem for m in messages if m.problem]) == ([], [])
    return [message.octets for message in messages]


def run(name, *arguments):
    command = [tool(name), *map(str, arguments)]
    return subprocess.run(command, check=True, capture_output=True, text=True, timeout=60).stdout


def agrees_with_tshark(path, *options, **values):
    """The same messages in the same frames at the same times. Returns how many."""
    fields = ("-eframe.number", "-eframe.time_epoch", "-esip.CSeq.seq")
    rows = run("tshark", "-nr", path, "-Ysip", "-Tfields", *fields, *(f"-o{o}" for o in options))
    theirs = [
        (int(frame), round(float(time), 5), int(number))
        for frame, time, numbers in (row.split("\t") for row in rows.splitlines())
        for number in numbers.split(",")
    ]
    ours = [
        (m.frame, round(m.time, 5), int(m.octets.split(b"CSeq: ")[1].split()[0]))
        for m in read(path, **values)[0]
    ]
    assert ours == theirs
    return len(ours)
