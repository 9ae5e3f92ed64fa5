"""The capture reader against `tshark -Y sip`, on a file that is mostly media.

Usage: python bench/capture.py [--megabytes N] [--only KIND]

The media is RTP: plain, in GTP-U, in ESP with null encryption and in ESP with AES, whose key the
reader derives and tshark is not given. A file of a tenth of the size shows whether memory is flat.
The exit status is 1 if the reader is the slower, or misses a message.
"""

import argparse
import base64
import os
import struct
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from itertools import count
from pathlib import Path

from ats.codecs import aka, esp, ip

VALUES = {
    "px_AuthAlgorithm": "milenage",
    "px_AuthK": bytes(range(16)),
    "px_AuthOP": bytes(16),
    "px_AuthOPc": b"",
    "px_AuthResLength": 16,
}
KINDS = ("plain", "gtp", "null", "aes")
UE, NETWORK = "10.0.0.2", "10.0.0.1"
ETHERNET = bytes.fromhex("020000000001 020000000002 0800")
# 20 ms of G.711, and the packets between two SIP messages.
PAYLOAD, ROUND = 160, 500
READ = f"""
import pathlib, sys
from ats.capture.reader import Capture
for message in Capture(pathlib.Path(sys.argv[1]), {VALUES!r}).messages():
    print(message.frame)
"""


def udp(source: tuple[str, int], target: tuple[str, int], payload: bytes) -> bytes:
    return ip.udp_packet(ip.Datagram(source, target, 64, payload))


def sip(number: int, start: str = "OPTIONS sip:a@example.org SIP/2.0", more: str = "") -> bytes:
    text = (
        f"{start}\r\nVia: SIP/2.0/UDP {UE};branch=z9hG4bK{number}\r\nCall-ID: {number}\r\n"
        "From: <sip:a@example.org>;tag=1\r\nTo: <sip:a@example.org>\r\nCSeq: 1 OPTIONS\r\n"
        f"{more}Content-Length: 0\r\n\r\n"
    )
    return udp((UE, 5060), (NETWORK, 5060), text.encode())


def rounds(kinds: tuple[str, ...]) -> Iterator[list[bytes]]:
    """Lists of packets with one SIP message each."""
    card, rand = aka.Milenage(bytes(range(16)), bytes(16)), bytes(range(16, 32))
    nonce, keys = base64.b64encode(rand + card.autn(rand, 32, bytes(2))), card.keys(rand)
    challenge = f'WWW-Authenticate: Digest realm="a",nonce="{nonce.decode()}"\r\n'
    yield [sip(0, "SIP/2.0 401 Unauthorized", challenge)]
    senders = {
        kind: esp.Sender(spi, esp.Transform.from_aka("hmac-sha-1-96", ealg, keys.ik, keys.ck))
        for kind, spi, ealg in (("null", 1000, "null"), ("aes", 1001, "aes-cbc"))
    }

    def wrapped(kind: str, packet: bytes) -> bytes:
        if kind == "gtp":
            head = struct.pack("!BBHI", 0x34, 0xFF, len(packet) + 8, 1)
            extension = bytes.fromhex("00000085 01100100")
            return udp(("10.9.0.1", 2152), ("10.9.0.2", 2152), head + extension + packet)
        if kind in senders:
            body = senders[kind].protect(ip.UDP, packet[20:])
            size = (20 + len(body)).to_bytes(2)
            return packet[:2] + size + packet[4:9] + bytes([esp.PROTOCOL]) + packet[10:20] + body
        return packet

    media = []
    for number in range(ROUND):
        rtp = struct.pack("!BBHII", 0x80, 8, number, 160 * number, 1) + os.urandom(PAYLOAD)
        port = 30000 + 2 * (number % 20)
        media.append(wrapped(kinds[number % len(kinds)], udp((UE, port), (NETWORK, port), rtp)))
    for number in count(1):
        yield [wrapped(kinds[number % len(kinds)], sip(number)), *media]


def write(path: Path, size: int, kinds: tuple[str, ...]) -> tuple[int, int]:
    """The numbers of packets and of SIP messages."""
    packets = messages = 0
    with path.open("wb") as file:
        file.write(struct.pack("<IIIHHqI", 0x0A0D0D0A, 28, 0x1A2B3C4D, 1, 0, -1, 28))
        file.write(struct.pack("<IIHHII", 1, 20, 1, 0, 0, 20))
        for listed in rounds(kinds):
            if file.tell() >= size:
                break
            messages += 1
            for packet in listed:
                packets += 1
                frame, ticks = ETHERNET + packet, 1_700_000_000_000_000 + 1000 * packets
                padded = frame + bytes(-len(frame) % 4)
                total, lengths = 32 + len(padded), (len(frame), len(frame))
                head = struct.pack("<7I", 6, total, 0, *divmod(ticks, 1 << 32), *lengths)
                file.write(head + padded + head[4:8])
    return packets, messages


def measure(*command: str | Path) -> tuple[float, float, float, int]:
    """Seconds by the clock and of the processor, the peak in MB, and the lines printed."""
    with tempfile.TemporaryFile() as output:
        start = time.perf_counter()
        child = subprocess.Popen(command, stdout=output, stderr=subprocess.DEVNULL)
        _, status, used = os.wait4(child.pid, 0)
        seconds = time.perf_counter() - start
        if status:
            sys.exit(f"{command[0]} ended with status {status}")
        output.seek(0)
        return seconds, used.ru_utime + used.ru_stime, used.ru_maxrss / 1e3, sum(1 for _ in output)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--megabytes", type=int, default=1000)
    parser.add_argument("--only", choices=KINDS)
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        path, missed = Path(folder, "media.pcapng"), False
        for size in (given.megabytes * 10**5, given.megabytes * 10**6):
            packets, messages = write(path, size, (given.only,) if given.only else KINDS)
            print(f"{size / 1e6:g} MB, {packets:,} packets, {messages:,} SIP messages")
            ours = measure(sys.executable, "-c", READ, path)
            theirs = measure("tshark", "-n", "-r", path, "-Y", "sip")
            for name, (seconds, processor, peak, found) in (("ats", ours), ("tshark", theirs)):
                print(
                    f"  {name:6} {seconds:6.1f} s, {processor:6.1f} s of processor, "
                    f"{peak:5.0f} MB at most, {found:,} found"
                )
            print(f"  ratio  {ours[0] / theirs[0]:6.2f}    {ours[1] / theirs[1]:6.2f}")
            missed |= ours[3] != messages
    sys.exit(missed or ours[0] > theirs[0])


if __name__ == "__main__":
    main()
