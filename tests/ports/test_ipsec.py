"""User-space ESP between two network namespaces: against itself, and against scapy."""

import socket
import sys
from dataclasses import replace
from types import SimpleNamespace

import pytest
from scapy.layers.inet import IP, TCP, UDP
from scapy.layers.inet6 import IPv6
from scapy.layers.ipsec import ESP, SecurityAssociation
from support.namespaces import DEVICE, joined
from support.outside import tool
from twisted.internet.task import deferLater

from ats.codecs import esp
from ats.codecs.sip.flow import Flow
from ats.ports.ipsec import Associations, Ipsec, IpsecError, events, missing_privileges, packets
from ats.ports.sip.transport import Transport
from ats.runtime import clock as clocks

IK, CK = bytes(range(16)), bytes(range(100, 116))
SS_C, SS_S, UE_C, UE_S, OPEN = 5101, 5102, 6101, 6102, 5060
VERSIONS = pytest.mark.parametrize("version", [4, 6])


@pytest.fixture
def link():
    if problem := missing_privileges():
        pytest.skip(problem)
    with joined() as ends:
        for end in ends:
            with end.entered(), open("/proc/sys/net/ipv4/conf/all/rp_filter", "w") as setting:
                setting.write("1")
        yield ends


def at_ss(peer, spi=1000, ue_c=UE_C, alg="hmac-sha-1-96", ealg="aes-cbc"):
    return Associations(
        peer, SS_C, SS_S, ue_c, UE_S, spi, spi + 1, spi + 2, spi + 3, alg, ealg, IK, CK
    )


def mirrored(ours, peer):
    other = {"local": "peer", "peer": "local"}
    fields = {
        f"{other[side]}_{item}": getattr(ours, f"{side}_{item}")
        for side in other
        for item in ("port_c", "port_s", "spi_c", "spi_s")
    }
    return replace(ours, peer_address=peer, **fields)


def sip(size=0):
    return b"MESSAGE sip:a SIP/2.0\r\nContent-Length: %d\r\n\r\n" % size + b"x" * size


def state(space):
    script = "ip -4 rule; ip -6 rule; nft list ruleset; ip -o link | cut -d: -f2; ip route show table all"
    return space.run("sh", "-c", script)


class End:
    """IPsec and a SIP transport in one namespace."""

    def __init__(self, clock, space, version, ports, **options):
        self.clock, self.space, self.address = clock, space, space.address(version)
        self.got, self.events, self.tapped = [], [], []
        with space.entered():
            self.ipsec = Ipsec(
                clock,
                self.address,
                self.events.append,
                lambda *both: self.tapped.append(both),
                **options,
            )
            self.transport = Transport(
                clock, self.address, lambda data, flow, _: self.got.append((data, flow))
            )
            for port in ports:
                self.transport.listen(port)

    def call(self, method, *arguments):
        with self.space.entered():
            return getattr(self.ipsec, method)(*arguments)

    def send(self, data, flow):
        with self.space.entered():
            self.transport.send(data, flow, self.events.append)

    async def until(self, condition):
        for _ in range(5000):
            if found := condition():
                return found
            await deferLater(self.clock.reactor, 0.002)
        raise AssertionError(f"waited in vain; events: {self.events}")

    async def next(self):
        await self.until(lambda: self.got)
        return self.got.pop(0)

    async def event(self):
        await self.until(lambda: self.events)
        return self.events.pop(0)

    def last_spi(self, direction):
        packet = next(packet for way, packet in reversed(self.tapped) if way == direction)
        return esp.spi_of(packets.parse(packet).payload)


def run(link, version, scenario, ue_too=True, **options):
    async def main(clock):
        ends = []
        try:
            ends.append(End(clock, link.ss, version, (SS_C, SS_S, OPEN), **options))
            if ue_too:
                ends.append(End(clock, link.ue, version, (UE_C, UE_S, UE_C + 10, OPEN)))
            await scenario(*ends)
        finally:
            for end in ends:
                await end.transport.close()
            for end in ends:
                end.call("close")

    clocks.run(main)


def pair_up(ss, ue, **options):
    ours = at_ss(ue.address, **options)
    return ss.call("add", ours), ue.call("add", mirrored(ours, ss.address))


def sniffer(space):
    with space.entered():
        raw = socket.socket(socket.AF_PACKET, socket.SOCK_DGRAM)
        raw.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 22)
        raw.bind((DEVICE, 3))
    raw.setblocking(False)
    return raw


def sniffed(raw):
    seen = []
    while True:
        try:
            data, (_, ether_type, *_) = raw.recvfrom(1 << 17)
        except BlockingIOError:
            return seen
        if ether_type in (0x0800, 0x86DD):
            seen.append(packets.parse(data))


@pytest.mark.parametrize(
    ("version", "alg", "ealg"),
    [
        (4, "hmac-sha-1-96", "aes-cbc"),
        (6, "hmac-sha-1-96", "aes-cbc"),
        (4, "hmac-md5-96", "null"),
        (6, "hmac-md5-96", "des-ede3-cbc"),
    ],
)
def test_sip_crosses_all_four_associations(link, version, alg, ealg):
    async def scenario(ss, ue):
        pair_up(ss, ue, alg=alg, ealg=ealg)
        ways = [(ue, UE_C, ss, SS_S, 1001, 1002), (ss, SS_C, ue, UE_S, 1003, 1000)]
        for transport, size in (("UDP", 10), ("UDP", 5000), ("UDP", 20000), ("TCP", 20000)):
            with sniffer(link.ss) as raw:
                for client, port_c, server, port_s, spi_there, spi_back in ways:
                    flow = Flow(transport, server.address, port_s, port_c)
                    back = Flow(transport, client.address, port_c, port_s)
                    client.send(sip(size), flow)
                    assert await server.next() == (sip(size), back)
                    assert server.last_spi("in") == spi_there
                    server.send(sip(size + 1), back)
                    assert await client.next() == (sip(size + 1), flow)
                    assert client.last_spi("in") == spi_back
                wire = sniffed(raw)
            protocols = {packet.protocol for packet in wire}
            assert protocols & {esp.PROTOCOL, 44} and not protocols & {packets.TCP, packets.UDP}
            assert any(packet.is_fragment for packet in wire) == (
                transport == "UDP" and size > 1500
            )
        assert ss.events == ue.events == []

    before = state(link.ss)
    run(link, version, scenario)
    assert state(link.ss) == before


@VERSIONS
def test_clear_traffic_reaches_only_unprotected_ports(link, version):
    family = socket.AF_INET if version == 4 else socket.AF_INET6

    async def scenario(ss):
        async def reached(size):
            for port in (SS_C, SS_S, OPEN):
                plain.sendto(sip(size), (ss.address, port))
            await ss.until(lambda: any(flow.local_port == OPEN for _, flow in ss.got))
            await deferLater(ss.clock.reactor, 0)
            ports, ss.got[:] = {flow.local_port for _, flow in ss.got}, []
            return ports

        with link.ue.entered():
            plain, *streams = (
                socket.socket(family, kind)
                for kind in (socket.SOCK_DGRAM, socket.SOCK_STREAM, socket.SOCK_STREAM)
            )
        with plain, streams[0], streams[1]:
            plain.bind((link.ue.address(version), UE_C))
            assert await reached(0) == {SS_C, OPEN}
            handle = ss.call("add", at_ss(link.ue.address(version)))
            assert await reached(0) == await reached(5000) == {OPEN}
            streams[0].setblocking(False)
            streams[0].connect_ex((ss.address, SS_S))
            streams[1].settimeout(10)
            streams[1].connect((ss.address, OPEN))
            await ss.until(lambda: ss.transport.connections)
            assert [flow.local_port for flow in ss.transport.connections] == [OPEN]
            assert ss.tapped == []
            ss.send(sip(), Flow("UDP", link.ue.address(version), 7000, SS_S))
            assert "no association joins these ports" in await ss.event()
            ss.send(sip(65450), Flow("UDP", link.ue.address(version), UE_C, SS_S))
            assert "too large for ESP" in await ss.event()
            ss.call("remove", handle)
            assert await reached(0) == {SS_C, OPEN}

    run(link, version, scenario, ue_too=False, guarded_ports=[SS_S])


@pytest.mark.parametrize("ending", ["remove", "close"])
def test_a_last_message_still_leaves(link, ending):
    async def scenario(ss, ue):
        handle, _ = pair_up(ss, ue)
        ss.send(sip(), Flow("UDP", ue.address, UE_S, SS_C))
        ss.call(ending, *[handle] * (ending == "remove"))
        assert await ue.next() == (sip(), Flow("UDP", ss.address, SS_C, UE_S))

    run(link, 4, scenario)


@pytest.mark.parametrize("closer", [0, 1], ids=["dialler", "listener"])
def test_tcp_can_be_dialled_again(link, closer):
    async def scenario(ss, ue):
        pair_up(ss, ue)
        for size in range(3):
            ue.send(sip(size), Flow("TCP", ss.address, SS_S, UE_C))
            assert await ss.next() == (sip(size), Flow("TCP", ue.address, UE_C, SS_S))
            (connection,) = (ue, ss)[closer].transport.connections.values()
            await connection.close()
            await ss.until(lambda: not (ss.transport.connections or ue.transport.connections))

    run(link, 4, scenario)


def test_sets_share_ports(link):
    async def scenario(ss, ue):
        async def request_spi():
            ss.send(sip(), Flow("UDP", ue.address, UE_S, SS_C))
            await ue.next()
            return ue.last_spi("in")

        async def register(transport, port):
            ue.send(sip(), Flow(transport, ss.address, SS_S, port))
            return (await ss.next())[1].port, ss.last_spi("in")

        old = pair_up(ss, ue)
        assert await register("TCP", UE_C) == (UE_C, 1001)
        new = pair_up(ss, ue, spi=2000, ue_c=UE_C + 10)
        assert await request_spi() == 1003
        ue.call("prefer", new[1])
        assert await register("TCP", UE_C + 10) == (UE_C + 10, 2001)
        assert await request_spi() == 2003
        assert await register("TCP", UE_C) == await register("UDP", UE_C) == (UE_C, 1001)
        ss.call("prefer", old[0])
        assert await request_spi() == 1003
        ss.call("remove", old[0])
        ss.call("remove", old[0])
        assert await request_spi() == 2003
        ue.send(sip(), Flow("UDP", ss.address, SS_S, UE_C))
        assert (await ss.event()).endswith("SPI 1001: unknown SPI")

    run(link, 4, scenario)


@VERSIONS
def test_against_scapy(link, version):
    layer, family = (IP, socket.AF_INET) if version == 4 else (IPv6, socket.AF_INET6)
    ours, theirs = (end.address(version) for end in link)

    def association(spi, ik=IK):
        return SecurityAssociation(
            ESP,
            spi,
            crypt_algo="AES-CBC",
            crypt_key=CK,
            auth_algo="HMAC-SHA1-96",
            auth_key=ik + bytes(4),
        )

    to_ss, from_ss = association(1001), association(1002)

    def sealed(segment, sa=to_ss):
        return bytes(sa.encrypt(layer(bytes(layer(src=theirs, dst=ours) / segment)))[ESP])

    async def scenario(ss):
        def send(packet):
            raw.sendto(packet, (ours, 0))

        async def answer():
            def read():
                try:
                    return raw.recv(65535)
                except BlockingIOError:
                    return None

            data = await ss.until(read)
            packet = (
                IP(data) if version == 4 else IPv6(bytes(IPv6(src=ours, dst=theirs, nh=50) / data))
            )
            assert bytes(packet[ESP]) == bytes(layer(ss.tapped[-1][1])[ESP])
            return from_ss.decrypt(packet)

        ss.call("add", at_ss(theirs))
        datagram = UDP(sport=UE_C, dport=SS_S) / sip(5000)
        send(first := sealed(datagram))
        data, flow = await ss.next()
        assert (data, flow) == (sip(5000), Flow("UDP", theirs, UE_C, SS_S))
        ss.send(sip(5001), flow)
        assert bytes((await answer())[UDP].payload) == sip(5001)

        ends = {"sport": UE_C, "dport": SS_S}
        send(sealed(TCP(**ends, flags="S", seq=0)))
        accepted = (await answer())[TCP]
        assert (accepted.flags, accepted.ack) == ("SA", 1)
        send(sealed(TCP(**ends, flags="PA", seq=1, ack=accepted.seq + 1) / sip(3)))
        assert await ss.next() == (sip(3), Flow("TCP", theirs, UE_C, SS_S))

        for packet, cause in [
            (first, "sequence number 1 is a replay"),
            (sealed(datagram, association(7)), "SPI 7: unknown SPI"),
            (sealed(datagram, association(1001, ik=CK)), "the ICV is not"),
            (
                sealed(UDP(sport=UE_C, dport=OPEN) / sip()),
                f"to {OPEN}, but this SPI is for {UE_C} to {SS_S}",
            ),
            (sealed(UDP(sport=UE_S, dport=SS_C) / sip()), "but this SPI is for"),
            (sealed(layer(src=theirs, dst=ours) / datagram), "holds no UDP or TCP"),
            (b"abc", "too few"),
        ]:
            send(packet)
            assert cause in await ss.event()
        assert ss.got == []

    with link.ue.entered():
        raw = socket.socket(family, socket.SOCK_RAW, esp.PROTOCOL)
    with raw:
        raw.setblocking(False)
        run(link, version, scenario, ue_too=False)


def test_only_our_own_stale_rules_are_cleared(link):
    link.ss.run(
        "sh", "-c", "ip rule add priority 50 sport 9 table 1000000900; nft add table inet other"
    )
    crash = f"""if True:
        import os
        from ats.ports.ipsec import Ipsec
        from ats.runtime.clock import run
        async def main(clock):
            held = [Ipsec(clock, a, print, guarded_ports=[7777]) for a in {link.ss.ipv4, link.ss.ipv6}]
            os._exit(0)
        run(main)"""

    async def scenario(ss):
        ss.call("add", at_ss(link.ue.ipv4))
        live = state(link.ss)
        link.ss.run(sys.executable, "-c", crash)
        assert state(link.ss).count("7777") == 6
        with link.ss.entered():
            second = Ipsec(ss.clock, link.ss.ipv4, print)
            assert "7777" not in state(link.ss)
            second.close()
            second.close()
        assert state(link.ss) == live

    before = state(link.ss)
    run(link, 4, scenario, ue_too=False)
    assert state(link.ss) == before


def test_what_cannot_work_says_why(link, monkeypatch):
    monkeypatch.setattr("ats.ports.ipsec.endpoint.MAX_SETS", 2)

    async def scenario(ss):
        good = at_ss(link.ue.ipv4)
        ss.call("add", good)
        for wrong, cause in [
            ({"peer_address": ss.address}, "is on this host"),
            ({"peer_address": "127.0.0.1"}, "loopback"),
            ({"peer_address": link.ue.ipv6}, "IP version"),
            ({"peer_address": "198.51.100.1"}, "cannot reach"),
            ({"peer_address": "ue.example.org"}, "needs an IP address"),
            ({"peer_port_s": 65536}, "peer_port_s is 65536"),
            ({"peer_spi_c": 0}, "peer_spi_c is 0"),
            ({"ealg": "aes-gcm"}, "ealg 'aes-gcm'"),
            ({}, "SPI 1000 is already in use"),
        ]:
            with pytest.raises(IpsecError, match=cause):
                ss.call("add", replace(good, **wrong))
        ss.call("add", at_ss(link.ue.ipv4, spi=2000))
        with pytest.raises(IpsecError, match="limit of 2"):
            ss.call("add", at_ss(link.ue.ipv4, spi=3000))
        for address, cause in [
            ("0.0.0.0", "unicast"),
            ("fe80::1", "link-local"),
            (link.ue.ipv4, "no interface"),
        ]:
            with link.ss.entered(), pytest.raises(IpsecError, match=cause):
                Ipsec(ss.clock, address, print)
        link.ss.run("ip", "link", "delete", "ats-esp0")
        assert "IPsec" in await ss.event()
        ss.call("close")
        with pytest.raises(IpsecError, match="closed"):
            ss.call("add", good)

    before = state(link.ss)
    run(link, 4, scenario, ue_too=False)
    assert state(link.ss) == before


def test_missing_privileges_are_named(link):
    program = "from ats.ports.ipsec import missing_privileges; print(missing_privileges())"
    without = [tool("setpriv"), "--bounding-set=-net_raw", "--inh-caps=-net_raw"]
    assert link.ss.run(*without, sys.executable, "-c", program).startswith(
        "IPsec needs CAP_NET_RAW:"
    )


def test_events_are_rate_limited():
    now, told = [0.0], []
    report = events.Events(SimpleNamespace(seconds=lambda: now[0]), told.append).report
    for kind in ["spi"] * 100 + ["icv"]:
        report(kind, kind)
    now[0] += events.SECONDS
    report("spi", "again")
    assert told == ["spi"] * 5 + ["icv", "again (95 more of this kind went unreported)"]
