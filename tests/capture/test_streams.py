"""SIP over TCP."""

import struct
from itertools import pairwise

import pytest
from capture.packets import ack, agrees_with_tshark, octets_of, read, run, sip, tcp, udp, write
from hypothesis import given, settings
from hypothesis import strategies as st

from ats.capture import connections, stream

ONE, TWO, THREE = (sip(n, b"<a>text</a>" * 20) for n in (1, 2, 3))
SIZE = len(ONE)
SYN = tcp(-1, flags="S")
HEAD = bytes(tcp(0))


def segment(sequence, payload, port=40000):
    """As `tcp`, but fast."""
    size, numbers = (
        (40 + len(payload)).to_bytes(2),
        struct.pack("!HHI", port, 5070, sequence % 2**32),
    )
    return HEAD[:2] + size + HEAD[4:20] + numbers + HEAD[28:] + payload


def found(folder, packets):
    return [(m.octets, m.problem) for m in read(write(folder, packets))[0]]


def test_reordering_and_retransmission_against_tshark(tmp_path):
    data = ONE + TWO + THREE
    spans = [(0, 100), (200, 500), (100, 200), (100, 200), (500, len(data))]
    path = write(tmp_path, [SYN, *(tcp(a, data[a:b]) for a, b in spans)])
    assert agrees_with_tshark(path, "tcp.reassemble_out_of_order:TRUE") == 3


@settings(max_examples=60, deadline=None)
@given(st.data())
def test_any_cutting_order_and_overlap_gives_the_same_messages(tmp_path_factory, data):
    octets = b"\r\n" + ONE + b"\r\n\r\n" + TWO + b"\r\n" + THREE
    place = st.integers(0, len(octets))
    cuts = sorted({0, len(octets), *data.draw(st.lists(place, max_size=12))})
    spans = [*pairwise(cuts), *data.draw(st.lists(st.tuples(place, place), max_size=5))]
    first = data.draw(st.sampled_from([0, 2**31 - 300, 2**32 - 300]))
    packets = [segment(first + a, octets[a:b]) for a, b in data.draw(st.permutations(spans))]
    path = write(tmp_path_factory.getbasetemp(), [tcp(first - 1, flags="S"), *packets])
    assert octets_of(path) == [ONE, TWO, THREE]


@settings(max_examples=60, deadline=None)
@given(st.integers(1, 3 * SIZE - 1), st.integers(1, 2 * SIZE))
def test_a_gap_never_passes_for_the_senders_fault(tmp_path_factory, start, size):
    octets, end = ONE + TWO + THREE + sip(4), min(start + size, 3 * SIZE)
    packets = [SYN, segment(0, octets[:start]), segment(end, octets[end:])]
    results = found(tmp_path_factory.getbasetemp(), packets)
    untouched = [
        message
        for n, message in enumerate([ONE, TWO, THREE, sip(4)])
        if (n + 1) * SIZE <= start or n * SIZE >= end
    ]
    assert [octets for octets, problem in results if not problem] == untouched
    # Before that, nothing shows the stream to be SIP.
    if start >= len("MESSAGE sip:"):
        assert sum(bool(problem) for _, problem in results) == 1


def test_a_capture_that_begins_anywhere_in_a_message(tmp_path):
    for start in range(1, SIZE, 3):
        packets = [segment(start, ONE[start:] + TWO[:20]), segment(SIZE + 20, TWO[20:])]
        assert found(tmp_path, packets) == [(TWO, None)]


def test_a_capture_that_begins_with_the_second_segment_or_a_probe(tmp_path):
    assert octets_of(write(tmp_path, [tcp(100, ONE[100:]), tcp(0, ONE[:100])])) == [ONE]
    probes = [tcp(-1, b"\0"), tcp(0, ONE), tcp(SIZE - 1, b"\0"), tcp(SIZE, TWO)]
    assert octets_of(write(tmp_path, probes)) == [ONE, TWO]


def test_messages_behind_a_gap_keep_their_frames(tmp_path):
    packets = [SYN, tcp(0, ONE), tcp(2 * SIZE, THREE), udp(sip(4))]
    messages, capture = read(write(tmp_path, packets))
    assert [(m.frame, m.octets) for m in messages] == [(2, ONE), (3, b""), (3, THREE), (4, sip(4))]
    assert messages[1].problem == f"the TCP stream has a gap: {SIZE} octets are missing"
    assert capture.remarks == ["gaps in TCP streams of SIP: 1"]


def test_a_lost_keep_alive_or_fin_is_no_gap(tmp_path):
    packets = [SYN, tcp(0, ONE), tcp(SIZE + 4, TWO), ack(2 * SIZE + 5)]
    assert octets_of(write(tmp_path, packets)) == [ONE, TWO]


@pytest.mark.parametrize(
    ("after", "problem"),
    [
        ([], "the capture ends within the message"),
        ([(60, udp(b""))], "the capture ends within the message"),
        ([ack(SIZE)], "the TCP stream has a gap: 10 octets are missing"),
        ([tcp(SIZE, flags="FA")], "the TCP stream has a gap: 10 octets are missing"),
        ([tcp(SIZE - 10, flags="FA")], None),
        ([tcp(SIZE - 10, b"why", flags="R")], None),
        ([ack(SIZE - 10), (60, udp(b""))], None),
    ],
)
def test_whose_fault_an_unfinished_message_is(tmp_path, after, problem):
    assert found(tmp_path, [SYN, tcp(0, ONE[:-10]), *after]) == [(ONE[:-10], problem)]


def test_the_snap_length(tmp_path):
    run(
        "editcap", "-s", 300, write(tmp_path, [SYN, tcp(0, ONE), tcp(SIZE, sip(2))]), tmp_path / "b"
    )
    cut, whole = read(tmp_path / "b")[0]
    assert (cut.octets, whole.octets, whole.problem) == (ONE[:260], sip(2), None)
    assert cut.problem.endswith(f"only a part of a segment: {SIZE - 260} octets are missing")


def test_ports_that_are_used_again(tmp_path):
    packets = [SYN, tcp(0, ONE, "FA"), SYN, tcp(0, TWO), tcp(99, flags="S"), tcp(100, THREE)]
    assert octets_of(write(tmp_path, [*packets, tcp(2**30, ONE)])) == [ONE, TWO, THREE, ONE]


def test_garbage_to_a_known_server_and_a_message_past_the_limit(tmp_path):
    huge = sip(5).replace(b"Length: 0", b"Length: 99999999")
    data = [b"\x01garbage\r\n\r\n", huge, TWO]
    packets = [tcp(len(b"".join(data[:n])), octets) for n, octets in enumerate(data)]
    assert octets_of(write(tmp_path, [udp(ONE), SYN, *packets])) == [ONE, *data]


def test_sip_as_the_cargo_of_another_protocol_is_left_alone(tmp_path):
    starts = [b"HTTP/1.1 200 OK\r\n\r\n", b"MSRP a SEND\r\n\r\n", b"\x16\x03\x01\x02\x00"]
    packets = [
        packet
        for port, start in enumerate(starts, 1)
        for packet in (
            tcp(-1, b"", "S", port),
            segment(0, start, port),
            segment(len(start), ONE, port),
        )
    ]
    messages, capture = read(write(tmp_path, packets))
    assert (messages, capture.remarks) == ([], ["TLS streams, which are not read: 1"])


def test_past_the_limits_a_message_is_given_up_as_the_captures_problem(tmp_path, monkeypatch):
    for name, limit in (("MAX_STREAMS", 2), ("MAX_HELD", 700)):
        with monkeypatch.context() as patch:
            patch.setattr(connections, name, limit)
            results = found(tmp_path, [segment(0, ONE[:300], port) for port in (1, 2, 3)])
        assert ["than the limit" in problem for _, problem in results] == [True, False, False]
    monkeypatch.setattr(stream, "MAX_EARLY", 1)
    late = [SYN, tcp(0, ONE), tcp(2 * SIZE, THREE), tcp(3 * SIZE, ONE), tcp(SIZE, TWO)]
    assert [octets for octets, _ in found(tmp_path, late)] == [ONE, b"", THREE, ONE]
