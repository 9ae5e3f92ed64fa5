"""The DNS port as BIND's dig sees it, and under queries that are malformed or too many."""

import random
import re
import socket
import struct
import subprocess
from contextlib import ExitStack

import pytest
from support.outside import free_port, tool
from support.serving import serving

from ats.ports.dns import port as dns
from ats.ports.dns.replies import MAX_QUERY, reply_to
from ats.ports.dns.zones import Zones
from ats.ports.sip.transport import CannotListen

LONG = ".".join(["x" * 60] * 3) + ".test"
VALUES = {
    "px_SS_Address": "127.0.0.1",
    "px_SS_SipPort": 5070,
    "px_SS_TlsPort": 5071,
    "px_IMS_HomeDomainName": "IMS.test",
    "px_SS_HostNames": ("kms.lab.test.", "idms.mc.ims.test", "192.0.2.9", LONG),
}


class Server(ExitStack):
    def __init__(self, **values):
        super().__init__()
        self.events, values = [], VALUES | values
        self.address = values["px_SS_Address"], free_port(values["px_SS_Address"])
        values["px_SS_DnsPort"] = self.address[1]

        def start(clock):
            emit = lambda kind, **data: self.events.append({"kind": kind, **data})  # noqa: E731
            return dns.DnsPort(clock, emit, values).shut

        self.enter_context(serving(start))

    def dig(self, question):
        """(status, flags, the records without their TTL and class)"""
        host, port = self.address
        command = [tool("dig"), "-r", f"@{host}", "-p", str(port), *question.split()]
        text = subprocess.run(command, capture_output=True, text=True, timeout=60).stdout
        assert not re.search("malformed|mismatch|extra bytes", text), text
        records = [
            " ".join(found) for found in re.findall(r"(?m)^([^;\s]+)\s+60\s+IN\s+(.*)", text)
        ]
        flags = re.search(r";; flags:([^;]*)", text)[1].split()
        return re.search(r"status: (\w+)", text)[1], flags, [" ".join(r.split()) for r in records]

    def notices(self):
        return [event["text"] for event in self.events if event["kind"] == "notice"]


@pytest.fixture(scope="module")
def server():
    with Server() as running:
        yield running


SOA = "ims.test. SOA ims.test. nobody.invalid. 1 60 60 60 60"
PCSCF = "pcscf.ims.test. A 127.0.0.1"
NAPTR = [
    'ims.test. NAPTR 10 0 "s" "SIPS+D2T" "" _sips._tcp.ims.test.',
    'ims.test. NAPTR 20 0 "s" "SIP+D2T" "" _sip._tcp.ims.test.',
    'ims.test. NAPTR 30 0 "s" "SIP+D2U" "" _sip._udp.ims.test.',
]
ANSWERS = {
    "pcscf.ims.test A": ("NOERROR", [PCSCF]),
    "+tcp pcscf.ims.test A": ("NOERROR", [PCSCF]),
    "+noedns KmS.LaB.tEsT A": ("NOERROR", ["KmS.LaB.tEsT. A 127.0.0.1"]),
    "+dnssec scscf.3gpp.org A": ("NOERROR", ["scscf.3gpp.org. A 127.0.0.1"]),
    "ims.test NAPTR": ("NOERROR", NAPTR),
    "_sip._udp.ims.test SRV": (
        "NOERROR",
        ["_sip._udp.ims.test. SRV 0 0 5070 pcscf.ims.test.", PCSCF],
    ),
    "_sips._tcp.pcscf.ims.test SRV": (
        "NOERROR",
        ["_sips._tcp.pcscf.ims.test. SRV 0 0 5071 pcscf.ims.test.", PCSCF],
    ),
    "ims.test SOA": ("NOERROR", [SOA]),
    "pcscf.ims.test AAAA": ("NOERROR", [SOA]),
    "ims.test TYPE65": ("NOERROR", [SOA]),
    "_tcp.ims.test A": ("NOERROR", [SOA]),
    "mc.ims.test A": ("NOERROR", [SOA]),
    "_sip._sctp.ims.test SRV": ("NXDOMAIN", [SOA]),
    "other.ims.test A": ("NXDOMAIN", [SOA]),
    "xims.test A": ("REFUSED", []),
    "lab.test A": ("REFUSED", []),
    "www.3gpp.org A": ("REFUSED", []),
    "192.0.2.9 A": ("REFUSED", []),
    ". NS": ("REFUSED", []),
    "ims.test CH TXT": ("REFUSED", []),
    r"pcscf\.ims.test A": ("FORMERR", []),
    "+header-only": ("FORMERR", []),
    "+opcode=update ims.test SOA": ("NOTIMP", []),
    "+edns=1 +noednsnegotiation ims.test A": ("BADVERS", []),
}


@pytest.mark.parametrize("question", ANSWERS)
def test_dig_gets(server, question):
    status, flags, records = server.dig(question)
    assert (status, records) == ANSWERS[question]
    assert ("aa" in flags, "ra" in flags) == (status in ("NOERROR", "NXDOMAIN"), False)


@pytest.mark.parametrize(
    ("options", "count"),
    [("+noedns +ignore", 0), ("+bufsize=600 +ignore", 0), ("+ignore", 3), ("+noedns", 3)],
)
def test_a_large_answer_needs_edns_or_tcp(server, options, count):
    _, flags, records = server.dig(f"{options} {LONG} NAPTR")
    assert (len(records), "tc" in flags) == (count, not count)


def test_on_ipv6_and_without_tls():
    with Server(px_SS_Address="::1", px_SS_TlsPort=0) as server:
        assert server.dig("ims.test AAAA")[2] == ["ims.test. AAAA ::1"]
        assert server.dig("ims.test A")[::2] == ("NOERROR", [SOA])
        assert server.dig("+tcp ims.test NAPTR")[2] == NAPTR[1:]
        assert server.dig("_sips._tcp.ims.test SRV")[0] == "NXDOMAIN"


def query(name, kind=1):
    labels = b"".join(bytes([len(label)]) + label for label in name.encode().split(b"."))
    return struct.pack("!6H", 7, 0x100, 1, 0, 0, 0) + labels + struct.pack("!BHH", 0, kind, 1)


def test_a_talkative_device_is_answered_but_does_not_fill_the_record():
    with Server() as server, socket.socket(type=socket.SOCK_DGRAM) as device:
        device.settimeout(60)
        for number in range(dns.MAX_RECORDED + 5):
            device.sendto(query(f"host{number // 2}.test"), server.address)
            assert device.recv(512)[3] == 5
    assert len(server.events) == 2 * dns.MAX_RECORDED + dns.MAX_NOTICES
    assert server.events[1]["summary"] == "DNS REFUSED A host0.test"
    assert [text.split()[4] for text in server.notices()[:2]] == ["host0.test,", "host1.test,"]


def test_streams_may_be_split_pipelined_idle_or_oversized():
    framed = len(query("ims.test")).to_bytes(2) + query("ims.test")
    with Server() as server:
        peers = [
            server.enter_context(socket.create_connection(server.address, 60))
            for _ in range(dns.MAX_CONNECTIONS + 1)
        ]
        replies = server.enter_context(peers[-1].makefile("rb"))
        for part in (framed + framed[:1], framed[1:]):
            peers[-1].sendall(part)
            assert replies.read(int.from_bytes(replies.read(2)))[-4:] == b"\x7f\0\0\1"
        peers[1].sendall((MAX_QUERY + 1).to_bytes(2))
        for peer in peers[:2]:
            with pytest.raises(ConnectionResetError):
                peer.recv(1)


def test_damaged_queries_get_a_small_reply_or_none():
    zones, chance = Zones(VALUES), random.Random(1)
    whole = bytearray(query("_sip._udp.ims.test", 33) + b"\0\0\x29\x10\0\0\0\0\0\0\0")
    whole[11] = 1
    outcomes = set()
    for _ in range(5000):
        data = whole[: chance.choice([len(whole)] * 3 + [chance.randrange(1, len(whole))])]
        for _ in range(chance.randrange(4)):
            data[chance.randrange(len(data))] = chance.choice([0, 12, 46, 64, 0xC0, 0xFF])
        reply = reply_to(bytes(data), zones, False)
        assert reply is None or (len(reply.octets) <= 512 and reply.octets[:2] == data[:2])
        assert reply is None or reply_to(reply.octets, zones, False) is None
        outcomes.add(reply and reply.outcome)
    assert outcomes >= {None, "NOERROR", "FORMERR", "REFUSED", "NXDOMAIN", "BADVERS"}


def test_a_name_that_dns_cannot_hold_is_refused_at_the_start():
    with pytest.raises(CannotListen, match="too long; see px_IMS_HomeDomainName"):
        Zones(VALUES | {"px_SS_HostNames": ("x" * 64 + ".test",)})
