"""Links, tunnels, fragments and copies, and which datagrams count."""

import json

import pytest
from capture.packets import SS, UE, agrees_with_tshark, host, octets_of, read, run, sip, udp, write
from scapy.contrib.gtp import GTP_U_Header, GTPPDUSessionContainer
from scapy.layers.inet import ICMP, IP, UDP, IPOption_NOP, fragment
from scapy.layers.inet6 import (
    IPv6,
    IPv6ExtHdrDestOpt,
    IPv6ExtHdrFragment,
    IPv6ExtHdrHopByHop,
    fragment6,
)
from scapy.layers.l2 import CookedLinux, CookedLinuxV2, Dot1AD, Dot1Q, Ether, Loopback
from scapy.layers.vxlan import VXLAN
from support.outside import ats, sample

ETHER = Ether(src="02:00:00:00:00:01", dst="02:00:00:00:00:02")
OUTER = IP(src="10.9.0.1", dst="10.9.0.2")
LONG = sip(1, bytes(range(256)) * 12)
RTP = b"\x80\x08" + bytes(170)


def gtp(inner, teid=1):
    return OUTER / UDP(sport=2152, dport=2152) / GTP_U_Header(teid=teid, gtp_type=255) / inner


def test_links_and_tunnels_against_tshark(tmp_path):
    tunnel = OUTER / UDP(sport=2152, dport=2152)
    session = GTP_U_Header(E=1, next_ex=0x85, gtp_type=255) / GTPPDUSessionContainer(type=1, QFI=5)
    heads = [
        (1, ETHER),
        (1, ETHER / Dot1Q(vlan=5)),
        (1, ETHER / Dot1AD(vlan=5) / Dot1Q(vlan=6)),
        (113, CookedLinux()),
        (113, CookedLinux(proto=0x8100) / Dot1Q()),
        (276, CookedLinuxV2()),
        (101, OUTER),
        (101, tunnel / GTP_U_Header(gtp_type=255)),
        (101, tunnel / GTP_U_Header(gtp_type=255, S=1, seq=7)),
        (101, tunnel / session),
        (101, OUTER / UDP(dport=4789) / VXLAN(flags=8, vni=3) / ETHER),
    ]
    made = [
        (link, head / udp(sip(2 * n + v), v))
        for n, (link, head) in enumerate(heads)
        for v in (4, 5)
    ]
    made += [
        (0, Loopback(type=2) / udp(sip(50))),
        (108, b"\0\0\0\x18" + bytes(udp(sip(51), 6))),
        (228, udp(sip(52), options=[IPOption_NOP()] * 4)),
        (
            229,
            host(6)
            / IPv6ExtHdrHopByHop()
            / IPv6ExtHdrDestOpt()
            / UDP(sport=9, dport=5060)
            / sip(53),
        ),
    ]
    files = [write(tmp_path, [(n, p)], f"{n}.pcap", link=link) for n, (link, p) in enumerate(made)]
    run("mergecap", "-w", tmp_path / "all", *files)
    assert agrees_with_tshark(tmp_path / "all") == len(made)


def test_the_fields_are_those_of_the_inner_packet(tmp_path):
    trailer = bytes(ETHER / gtp(udp(sip(), ttl=7))) + b"\xde\xad\xbe\xef"
    [message], _ = read(write(tmp_path, [trailer], link=1))
    assert message[1:] == (1, "SIP", "UDP", (UE, 40000), (SS, 5070), sip(), 7, None)


def pieces(version, message=LONG):
    if version == 4:
        return fragment(udp(message, id=7), 1200)
    return fragment6(host(6) / IPv6ExtHdrFragment(id=7) / UDP(sport=9, dport=5060) / message, 1280)


@pytest.mark.parametrize("version", [4, 6])
def test_fragments_in_any_order_and_in_a_fragmented_tunnel(tmp_path, version):
    first, second, third = pieces(version)
    path = write(tmp_path, [third, first, first, second])
    assert (octets_of(path), agrees_with_tshark(path)) == ([LONG], 1)
    tunnelled = [gtp(bytes(piece)) for piece in (first, second, third)]
    for number, outer in enumerate(tunnelled):
        outer.id = number
    assert octets_of(write(tmp_path, [p for t in tunnelled for p in fragment(t, 600)])) == [LONG]


def test_an_identification_that_is_used_again(tmp_path):
    other = LONG.replace(b"\x00\x01", b"ab")
    again = [(1 + n / 100, piece) for n, piece in enumerate(pieces(4, other))]
    assert octets_of(write(tmp_path, pieces(4) + pieces(4, other) + again)) == [LONG, other, other]


@pytest.mark.parametrize("version", [4, 6])
def test_a_lost_fragment_is_the_captures_problem_and_keeps_its_place(tmp_path, version):
    first, _, third = pieces(version)
    (cut, later), capture = read(write(tmp_path, [first, third, (100, udp(sip(2)))]))
    assert (cut.frame, cut.octets, later.frame) == (2, LONG[: len(cut.octets)], 3)
    assert cut.problem == f"the capture has {len(cut.octets)} of its {len(LONG)} octets"
    assert "IP datagrams that lack a fragment: 1" in capture.remarks


def test_the_snap_length(tmp_path):
    run(
        "editcap",
        "-s",
        96,
        write(tmp_path, [udp(sip()), *pieces(4), udp(RTP, ports=(1, 2))]),
        tmp_path / "b",
    )
    messages, capture = read(tmp_path / "b")
    assert [(m.octets, m.problem) for m in messages] == [
        (whole[:68], f"the capture has 68 of its {len(whole)} octets") for whole in (sip(), LONG)
    ]
    assert capture.remarks == ["datagrams that the capture has only a part of: 2"]


@pytest.mark.parametrize("version", [4, 6])
def test_a_copy_is_dropped_and_a_retransmission_is_not(tmp_path, version):
    packet = udp(sip(), version)
    sightings = [gtp(packet), gtp(packet, teid=2), packet]
    # The last comes too early for T1, which the rules must be able to see.
    timed = [(at + n / 1000, p) for at in (0, 0.5, 0.55) for n, p in enumerate(sightings)]
    assert [m.frame for m in read(write(tmp_path, timed))[0]] == [1, 4, 7]


def test_copies_on_two_interfaces_and_on_a_mirror_port(tmp_path):
    path = write(tmp_path, [udp(sip(), 6), *pieces(4)])
    run("mergecap", "-I", "none", "-w", tmp_path / "b", path, path)
    assert octets_of(tmp_path / "b") == [sip(), LONG]
    mirrored = [udp(sip(), id=number) for number in (5, 5, 6, 0, 0)]
    assert [m.frame for m in read(write(tmp_path, mirrored, step=1e-5))[0]] == [1, 3, 4, 5]


def test_garbage_counts_only_where_sip_has_been(tmp_path):
    stun = b"\0\1\0\0\x21\x12\xa4\x42" + bytes(12)
    packets = [
        udp(b"too early"),
        udp(sip()),
        *(udp(keep_alive) for keep_alive in (b"\r\n\r\n", b"", bytes(4), stun)),
        udp(b"\xff garbage"),
        udp(b"back", ports=(5070, 40000), back=True),
        udp(b"from a new port", ports=(40002, 5070)),
        udp(RTP, ports=(30000, 40000), back=True),
        udp(b"HEP3\x01\x00" + sip(), ports=(1, 9060)),
        udp(b"<30>proxy: got\n" + sip(), ports=(1, 514)),
        udp(b"NOTIFY * HTTP/1.1\r\nHost: a\r\n\r\n", ports=(1, 1900)),
        host(back=True) / ICMP(type=3, code=3) / udp(sip()),
    ]
    path = write(tmp_path, packets)
    assert octets_of(path) == [sip(), b"\xff garbage", b"back", b"from a new port"]
    assert octets_of(path, px_SS_Address=SS, px_SS_SipPort=5070)[0] == b"too early"


def test_every_torture_message_is_found_with_no_flow_to_go_by(tmp_path):
    messages = [path.read_bytes() for path in sorted(sample("sip/rfc4475").glob("*.dat"))]
    packets = [udp(message, ports=(n + 1, n + 100)) for n, message in enumerate(messages)]
    assert (len(messages), octets_of(write(tmp_path, packets))) == (49, messages)


def test_sigcomp_is_garbage_unless_it_was_offered(tmp_path):
    offer = sip(more="Contact: <sip:a@10.0.0.2;comp=sigcomp>\r\n")
    messages, capture = read(write(tmp_path, [udp(offer), udp(b"\xf8\x01\x02")]))
    assert (len(messages), capture.remarks) == (1, ["SigComp messages, which are not read: 1"])


def test_monp_is_multicast_on_its_port(tmp_path):
    ends = [("239.1.1.1", 8809), ("ff02::1", 8809), ("239.255.0.1", 9000), (SS, 8809)]
    packets = [
        (IPv6(src="fe80::1", dst=to) if ":" in to else IP(src=UE, dst=to)) / UDP(dport=port) / b"\1"
        for to, port in ends
    ]
    path = write(tmp_path, packets)
    for port, expected in ((None, ends[:2]), (0, ends[:2]), (9000, ends[2:3])):
        messages, _ = read(path, px_PC5_Port=port)
        assert [(m.protocol, m.target) for m in messages] == [("MONP", end) for end in expected]


def test_an_unknown_link_type_is_counted(tmp_path):
    messages, capture = read(write(tmp_path, [udp(sip())] * 2, link=105))
    assert (messages, capture.remarks) == ([], ["packets of link type 105, which is not read: 2"])


@pytest.mark.parametrize(
    "arguments", [["TC_21_1", "TC_7_3_1"], ["TC_7_3_1", "--set", "px_PC5_Link=framed"]]
)
def test_our_own_capture_gives_the_messages_of_the_run(tmp_path, arguments):
    assert ats("execute", *arguments, "--out", tmp_path / "run").returncode == 0
    events = map(json.loads, (tmp_path / "run" / "events.jsonl").read_text().splitlines())
    recorded = [
        (event["protocol"], event["transport"], bytes.fromhex(event["octets"]))
        for event in events
        if event["kind"] == "message" and event["protocol"] in ("SIP", "MONP")
    ]
    messages, _ = read(tmp_path / "run" / "capture.pcapng")
    assert recorded
    assert [(m.protocol, m.transport, m.octets) for m in messages] == recorded
