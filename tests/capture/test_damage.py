"""Damaged captures, and captures that would fill memory."""

import struct
import tracemalloc

import pytest
from capture.packets import sip, udp, write
from capture.specimens import check, specimens
from capture.test_streams import segment
from hypothesis import given, settings
from hypothesis import strategies as st

from ats.capture import connections, copies, fragments, ipsec, reader

SPECIMENS = specimens()
HEAD = bytes(udp(b"", len=0))[:20]


@settings(max_examples=100, deadline=None)
@given(
    st.integers(0, len(SPECIMENS) - 1),
    st.lists(st.tuples(st.integers(0, 4000), st.binary(min_size=1, max_size=4)), max_size=8),
)
def test_damage_gives_messages_or_a_capture_error(tmp_path_factory, number, changes):
    content = bytearray(SPECIMENS[number])
    for place, octets in changes:
        place %= len(content)
        content[place : place + len(octets)] = octets
    check(tmp_path_factory.getbasetemp() / "damaged", content)


def test_tunnels_without_end(tmp_path):
    path = write(tmp_path, [(HEAD[:9] + b"\4" + HEAD[10:]) * 2000])
    capture = reader.Capture(path, {})
    assert list(capture.messages()) == []
    assert capture.remarks == ["packets in more tunnels than the limit of 8: 1"]


@pytest.mark.parametrize(
    "make",
    [
        lambda n: HEAD + struct.pack("!4H", n, n, 0, 0) + sip(n),
        lambda n: HEAD[:4] + struct.pack("!HH", n, 0x2001) + HEAD[8:] + bytes(200),
        lambda n: segment(0, sip(n)[:-2], port=n),
        lambda n: HEAD[:9] + b"\x32" + HEAD[10:] + n.to_bytes(4) + bytes(200),
    ],
    ids=["flows", "fragments", "streams", "associations"],
)
def test_memory_does_not_grow_with_the_file(tmp_path, monkeypatch, make):
    for module, name in [
        (reader, "MAX_FLOWS"),
        (reader, "MAX_WAITING"),
        (copies, "MAX_REMEMBERED"),
        (connections, "MAX_STREAMS"),
        (fragments, "MAX_DATAGRAMS"),
        (ipsec, "MAX_ASSOCIATIONS"),
    ]:
        monkeypatch.setattr(module, name, 20)
    monkeypatch.setattr("ats.capture.files._CHUNK", 4096)
    peaks = []
    for number in (200, 1000):
        capture = reader.Capture(write(tmp_path, map(make, range(1, number)), step=0), {})
        tracemalloc.start()
        for _ in capture.messages():
            pass
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < peaks[0] + 80_000
