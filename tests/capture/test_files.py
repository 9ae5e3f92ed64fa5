"""The file formats, as Wireshark's tools and scapy write them, and files that are not whole."""

import gzip
import hashlib
import struct

import pytest
from capture.packets import START, agrees_with_tshark, octets_of, pcap, read, run, sip, udp, write
from scapy.layers.l2 import Ether
from scapy.utils import PcapWriter

from ats.capture.reader import Capture, CaptureError

MESSAGES = [sip(n) for n in (1, 2, 3)]
PACKETS = [bytes(udp(message)) for message in MESSAGES]


def block(order, kind, body):
    body += bytes(-len(body) % 4)
    size = struct.pack(order + "I", len(body) + 12)
    return struct.pack(order + "I", kind) + size + body + size


def section(order, options=b""):
    head = block(order, 0x0A0D0D0A, struct.pack(order + "IHHq", 0x1A2B3C4D, 1, 0, -1))
    return head + block(order, 1, struct.pack(order + "HHI", 101, 0, 0) + options)


def packet(order, octets, ticks=0, interface=0):
    head = struct.pack(order + "5I", interface, *divmod(ticks, 2**32), len(octets), len(octets))
    return block(order, 6, head + octets)


@pytest.mark.parametrize("kind", ["pcap", "nsecpcap", "modpcap", "pcapng"])
@pytest.mark.parametrize("packed", [False, True])
def test_what_editcap_writes(tmp_path, kind, packed):
    path = tmp_path / "b"
    run("editcap", "-F", kind, write(tmp_path, PACKETS), path)
    if packed:
        path.write_bytes(gzip.compress(path.read_bytes()))
    steps = []
    capture = Capture(path, {}, steps.append)
    found = [(m.frame, m.time, m.octets) for m in capture.messages()]
    assert found == [(n + 1, START + n / 100, message) for n, message in enumerate(MESSAGES)]
    assert (capture.frames, capture.end, capture.remarks) == (3, START + 0.02, [])
    assert capture.sha256 == hashlib.sha256(path.read_bytes()).hexdigest()
    assert sum(steps) == path.stat().st_size


def test_big_endian_nanoseconds_from_scapy(tmp_path):
    with PcapWriter(str(tmp_path / "a"), linktype=101, endianness=">", nano=True) as writer:
        made = udp(sip())
        made.time = START + 0.25
        writer.write(made)
    assert [(m.time, m.octets) for m in read(tmp_path / "a")[0]] == [(START + 0.25, sip())]


def test_mergecap_joins_link_types_and_resolutions(tmp_path):
    ethernet = Ether(src="02:00:00:00:00:01", dst="02:00:00:00:00:02") / udp(sip(9))
    other = write(tmp_path, [(0.015, ethernet)], "b.pcap", link=1)
    run("editcap", "-F", "nsecpcap", other, tmp_path / "c")
    run("mergecap", "-w", tmp_path / "d", write(tmp_path, PACKETS), tmp_path / "c")
    run("editcap", "--capture-comment", "Prüfung 1", tmp_path / "d", tmp_path / "e")
    assert agrees_with_tshark(tmp_path / "e") == 4
    assert "Prüfung 1" in read(tmp_path / "e")[1].comments


def test_text2pcap(tmp_path):
    (tmp_path / "a.txt").write_text("".join(f"000000 {m.hex(' ')}\n" for m in MESSAGES))
    run(
        "text2pcap",
        "-6",
        "2001:db8::2,2001:db8::1",
        "-T",
        "40000,7000",
        tmp_path / "a.txt",
        tmp_path / "a",
    )
    assert octets_of(tmp_path / "a") == MESSAGES
    assert read(tmp_path / "a")[0][0][3:6] == ("TCP", ("2001:db8::2", 40000), ("2001:db8::1", 7000))


def test_sections_of_both_orders_and_blocks_that_are_no_packets(tmp_path):
    binary_time = struct.pack(">HHB3xHHq4x", 9, 1, 0x8A, 14, 8, START)
    old = struct.pack(">HH4I", 0, 0, 0, 2048, len(PACKETS[2]), len(PACKETS[2])) + PACKETS[2]
    (tmp_path / "a").write_bytes(
        section("<")
        + block("<", 0xBAD, struct.pack("<I", 32473) + b"custom")
        + block("<", 4, bytes(4))
        + packet("<", PACKETS[0], START * 10**6)
        + section(">", binary_time)
        + packet(">", PACKETS[1], 512)
        + block(">", 2, old)
    )
    assert agrees_with_tshark(tmp_path / "a") == 3


def test_a_simple_packet_has_the_time_of_the_one_before(tmp_path):
    simple = block("<", 3, struct.pack("<I", len(PACKETS[1])) + PACKETS[1])
    (tmp_path / "a").write_bytes(section("<") + packet("<", PACKETS[0], 10**6) + simple)
    messages, capture = read(tmp_path / "a")
    assert [(m.time, m.octets) for m in messages] == [(1, sip(1)), (1, sip(2))]
    assert capture.remarks == ["packets without a time, given that of the one before: 1"]


PCAPNG = section("<") + b"".join(packet("<", octets) for octets in PACKETS)


@pytest.mark.parametrize("whole", [pcap(PACKETS), PCAPNG], ids=["pcap", "pcapng"])
def test_a_file_cut_anywhere_in_its_last_packet_gives_the_others(tmp_path, whole):
    for cut in range(1, len(PACKETS[2]) + 16):
        (tmp_path / "a").write_bytes(whole[:-cut])
        messages, capture = read(tmp_path / "a")
        assert [m.octets for m in messages] == MESSAGES[:2]
        assert capture.remarks == ["the file is cut off after frame 2"]


def test_cut_off_gzip(tmp_path):
    (tmp_path / "a").write_bytes(gzip.compress(PCAPNG, compresslevel=0)[:-30])
    messages, capture = read(tmp_path / "a")
    assert (len(messages), capture.remarks) == (2, ["the file is cut off after frame 2"])


def test_packets_across_the_chunks_of_a_large_file(tmp_path):
    messages = [sip(n, bytes(50_001)) for n in range(100)]
    head = bytes(udp(b"", len=0))[:20]
    packets = [head + struct.pack("!4H", 1, 2, len(m) + 8, 0) + m for m in messages]
    for content in (pcap(packets), section(">") + b"".join(packet(">", p) for p in packets)):
        (tmp_path / "a").write_bytes(content)
        assert octets_of(tmp_path / "a") == messages


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "it is empty"),
        (sip(), "it begins with 4d 45 53 53 41 47 45 20, so it is neither pcap nor pcapng"),
        (gzip.compress(b"text"), "neither pcap nor pcapng"),
        (b"\x28\xb5\x2f\xfd" + bytes(40), "packed with zstd"),
        (pcap([])[:20], "cut off in its header"),
        (PCAPNG[:20], "cut off in its header"),
        (gzip.compress(PCAPNG)[:-8] + bytes(8), "gzip cannot unpack it: CRC"),
        (pcap([b"a"]) + b"\xff" * 40, "at octet 41, after frame 1: a packet of 4294967295 octets"),
        (PCAPNG[:8] + bytes(20), "at octet 0, after frame 0: a section header has no byte-order"),
        (section("<") + bytes(40), "at octet 48, after frame 0: no block has 0 octets"),
        (section("<") + b"\xfc" * 40, "larger than the limit"),
        (PCAPNG[:-1] + b"\1", "after frame 2: the two lengths of a block differ"),
        (section("<") + packet("<", b"a", interface=1), "an interface that the file does not"),
        (section("<") + packet("<", b"a", 2**64 - 1), "time is not between"),
        (section("<") + block("<", 6, b"\xff" * 20), "a packet is longer than its block"),
        (section("<") + block("<", 1, b""), "a block of type 1 is too short"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_foreign_or_damaged_file_is_refused(tmp_path, content, cause):
    (tmp_path / "a").write_bytes(content)
    with pytest.raises(CaptureError) as caught:
        read(tmp_path / "a")
    assert str(caught.value).startswith(f"{tmp_path / 'a'}: ")
    assert cause in str(caught.value)


def test_a_folder_and_a_missing_file_are_refused(tmp_path):
    for path, cause in ((tmp_path, "Is a directory"), (tmp_path / "a", "No such file")):
        with pytest.raises(CaptureError, match=f"cannot read it: {cause}"):
            read(path)
