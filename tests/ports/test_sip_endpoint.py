"""The transaction and transport layers, against a peer that only has a transport."""

import re
from types import SimpleNamespace

import pytest
from twisted.internet.defer import Deferred

from ats.codecs import Context
from ats.codecs.sip import multipart
from ats.codecs.sip.body import body
from ats.codecs.sip.dialog import Dialog, response_to
from ats.codecs.sip.flow import Flow
from ats.ports.sip.endpoint import Endpoint
from ats.ports.sip.transport import MAX_CONNECTIONS, CannotListen, Transport
from ats.runtime import clock as clocks

HOST = "127.0.0.1"


class Rig:
    def __init__(self, clock):
        self.clock, self.got, self.lost, self.wire = clock, [], [], []
        user = SimpleNamespace(
            received=lambda *both: self.got.append(both),
            undelivered=lambda _, cause: self.lost.append(cause),
        )
        self.endpoint = Endpoint(clock, HOST, Context(), user)
        self.port = self.endpoint.transport.listen()
        self.peer = Transport(
            clock,
            HOST,
            lambda data, flow, _: self.wire.append((clock.seconds(), data.decode(), flow)),
        )
        self.peer_port = self.peer.listen()

    def wait(self, seconds):
        passed = Deferred()
        self.clock.later(seconds, lambda: passed.callback(None))
        return passed

    async def send(self, text, transport="UDP"):
        self.peer.send(
            text.encode(), Flow(transport, HOST, self.port, self.peer_port), self.lost.append
        )
        await self.wait(0.1)

    def request(self, method="MESSAGE", transport="UDP", via=None, call="c"):
        return (
            f"{method} sip:a@b SIP/2.0\r\nVia: SIP/2.0/{transport} {via or f'{HOST}:{self.peer_port}'};branch=z9hG4bK1\r\n"
            f"From: <sip:a@b>;tag=1\r\nTo: <sip:a@b>\r\nCall-ID: {call}\r\nCSeq: 1 {method}\r\nl: 0\r\n\r\n"
        )

    async def answer(self, status=200):
        request, flow = self.got[-1]
        self.endpoint.respond(response_to(request, status), flow)
        await self.wait(0.1)

    def originate(self, transport="UDP", method="MESSAGE", size=0, port=None):
        content = body(parts=(multipart.part("text/plain", b"x" * size),))
        request = Dialog.outgoing("sip:a@b", "sip:c@d").request(method, content)
        self.endpoint.request(request, Flow(transport, HOST, port or self.peer_port, self.port))

    def reply(self, status):
        return re.sub(r"^.*\r\n", f"SIP/2.0 {status} Any\r\n", self.wire[0][1])

    def offsets(self):
        return [round(2 * (time - self.wire[0][0])) / 2 for time, *_ in self.wire]


def scenario(test):
    def run():
        async def main(clock):
            rig = Rig(clock)
            try:
                await test(rig)
            finally:
                await rig.endpoint.close()
                await rig.peer.close()

        clocks.run(main, skip_idle=True)

    return run


@scenario
async def test_a_request_is_repeated_on_timer_e_until_timer_f(rig):
    rig.originate()
    await rig.wait(40)
    assert rig.offsets() == [0, 0.5, 1.5, 3.5, 7.5, 11.5, 15.5, 19.5, 23.5, 27.5, 31.5]
    assert len({text for _, text, _ in rig.wire}) == 1
    assert "within 32 s" in rig.lost[0]


@scenario
async def test_a_provisional_response_slows_the_repeats_and_a_final_one_ends_them(rig):
    rig.originate()
    await rig.wait(0.1)
    await rig.send(rig.reply(100))
    await rig.wait(5)
    await rig.send(rig.reply(200))
    await rig.send(rig.reply(200))
    await rig.wait(40)
    assert rig.offsets() == [0, 0.5, 4.5]
    assert [message.statusCode for message, _ in rig.got] == [100, 200]
    assert not rig.lost


@scenario
async def test_nothing_is_repeated_over_tcp(rig):
    rig.originate("TCP")
    await rig.wait(40)
    assert [flow.transport for *_, flow in rig.wire] == ["TCP"]


@scenario
async def test_a_duplicate_is_absorbed_and_gets_the_same_response(rig):
    await rig.send(rig.request())
    await rig.send(rig.request())
    await rig.answer()
    await rig.send(rig.request())
    assert len(rig.got) == 1
    assert len(rig.wire) == 2 and rig.wire[0][1] == rig.wire[1][1]


@scenario
async def test_a_reused_branch_does_not_hide_a_new_request(rig):
    await rig.send(rig.request())
    await rig.send(rig.request(call="other"))
    assert rig.got[1][0].headers.callId == "other"


@scenario
async def test_the_2xx_to_an_invite_is_repeated_until_the_ack(rig):
    await rig.send(rig.request("INVITE"))
    await rig.answer()
    await rig.wait(2)
    await rig.send(rig.request("ACK"))
    await rig.send(rig.request("ACK"))
    await rig.wait(40)
    assert rig.offsets() == [0, 0.5, 1.5]
    assert [message.method for message, _ in rig.got] == ["INVITE", "ACK"]


@scenario
async def test_a_refused_invite_is_acknowledged(rig):
    rig.originate(method="INVITE")
    await rig.wait(0.1)
    await rig.send(rig.reply(486))
    await rig.send(rig.reply(486))
    assert [text.split()[0] for _, text, _ in rig.wire] == ["INVITE", "ACK", "ACK"]


@scenario
async def test_rport_brings_the_response_to_the_source_port(rig):
    await rig.send(rig.request(via="name.invalid:9;rport"))
    await rig.answer()
    assert f";rport={rig.peer_port};received={HOST}" in rig.wire[0][1]


@scenario
async def test_without_rport_the_response_goes_to_the_port_in_the_via(rig):
    other = rig.peer.listen()
    await rig.send(rig.request(via=f"name.invalid:{other}"))
    await rig.answer()
    assert rig.wire[0][2].local_port == other


@scenario
async def test_the_response_uses_the_connection_of_the_request(rig):
    await rig.send(rig.request(transport="TCP", via="name.invalid:9"), "TCP")
    await rig.answer()
    assert rig.wire[0][1].startswith("SIP/2.0 200") and len(rig.peer.connections) == 1


@scenario
async def test_keep_alives(rig):
    await rig.send("\r\n\r\n")
    await rig.send("\r\n\r\n", "TCP")
    assert not rig.got
    assert [bytes(c._framer.pending) for c in rig.peer.connections.values()] == [b"\r\n"]


@scenario
async def test_a_large_request_goes_over_tcp_if_it_can(rig):
    rig.endpoint.largest_udp_request = 1300
    rig.originate(size=1300)
    await rig.wait(0.1)
    assert rig.wire[0][2].transport == "TCP" and "SIP/2.0/TCP" in rig.wire[0][1]


@scenario
async def test_a_large_request_falls_back_to_udp(rig):
    await rig.peer._listeners.pop(0).stopListening()
    rig.endpoint.largest_udp_request = 1300
    rig.originate(size=1300)
    await rig.wait(0.1)
    assert rig.wire[0][2].transport == "UDP" and "SIP/2.0/UDP" in rig.wire[0][1]


@scenario
async def test_an_oversized_message_ends_the_connection(rig):
    await rig.send(rig.request(transport="TCP").replace("l: 0", "l: 999999"), "TCP")
    assert any("limit" in defect.text for defect in rig.got[0][0].defects)
    assert not rig.endpoint.transport.connections


@scenario
async def test_connections_are_limited(rig):
    for number in range(MAX_CONNECTIONS + 2):
        rig.peer.send(b"\r\n", Flow("TCP", HOST, rig.port, number), rig.lost.append)
        await rig.wait(0.1)
    assert len(rig.endpoint.transport.connections) == MAX_CONNECTIONS


@scenario
async def test_a_port_in_use_is_named(rig):
    with pytest.raises(CannotListen, match=f"{HOST}:{rig.port}: Address already in use"):
        rig.peer.listen(rig.port)
