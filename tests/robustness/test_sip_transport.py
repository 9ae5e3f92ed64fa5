"""A SIP endpoint among senders that flood it, stall, or do not read."""

import socket
from contextlib import ExitStack
from types import SimpleNamespace

import pytest
from robustness.specimens import HEAD
from twisted.internet.defer import Deferred

from ats.codecs import Context
from ats.codecs.sidelink.frames import Frame
from ats.codecs.sip import message as sip
from ats.codecs.sip.dialog import Dialog, response_to
from ats.codecs.sip.flow import Flow
from ats.codecs.sip.framing import PING
from ats.ports.pc5.framed import MAX_ADAPTERS, FramedServer
from ats.ports.sip import endpoint as endpoints
from ats.ports.sip.transport import MAX_CONNECTIONS
from ats.runtime import clock as clocks

DEVICE, STRANGER = "127.0.0.1", "127.0.0.2"


class Rig(ExitStack):
    def __init__(self, clock):
        super().__init__()
        self.clock, self.got, self.remarks = clock, [], []
        user = SimpleNamespace(received=lambda message, _: self.got.append(message))
        self.endpoint = endpoints.Endpoint(
            clock, DEVICE, Context(), user, lambda *seen: self.remarks.append(seen[-1])
        )
        self.transport = self.endpoint.transport
        self.port = self.transport.listen()

    def connect(self, host, port=None):
        return self.enter_context(
            socket.create_connection((DEVICE, port or self.port), 60, (host, 0))
        )

    def arrive(self, host, branch, sent_by=b"h", call=b"c"):
        data = HEAD.replace(b"h;branch=z9hG4bK1", b"%s;branch=z9hG4bK%d" % (sent_by, branch))
        data = data.replace(b"Call-ID: c", b"Call-ID: " + call) + b"\r\n"
        self.transport.receive(data, Flow("UDP", host, 9, self.port), None)

    async def until(self, holds):
        for _ in range(6000):
            if holds():
                return
            turn = Deferred()
            self.clock.later(0.005, lambda turn=turn: turn.callback(None))
            await turn
        raise AssertionError("it never came about")


def scenario(test):
    def run():
        async def main(clock):
            rig = Rig(clock)
            try:
                with rig:
                    await test(rig)
            finally:
                await rig.endpoint.close()

        clocks.run(main)

    return run


@scenario
async def test_two_senders_on_one_host_may_use_the_same_branch(rig):
    rig.arrive(DEVICE, 1, b"h:1")
    rig.arrive(DEVICE, 1, b"h:2", call=b"other")
    assert [message.defects for message in rig.got] == [(), ()]


@scenario
async def test_a_flood_of_requests_costs_the_device_no_transaction(rig):
    rig.arrive(DEVICE, 1)
    for branch in range(endpoints.MAX_TRANSACTIONS + 5):
        rig.arrive(STRANGER, branch)
    rig.arrive(DEVICE, 2)
    rig.arrive(DEVICE, 1)
    assert rig.remarks[-2:] == [None, "retransmission"]
    # The oldest of the stranger's was given up, and so is new again.
    rig.arrive(STRANGER, 0)
    assert rig.remarks[-1] is None and rig.got[-1].defects == ()


@scenario
async def test_a_host_that_holds_every_connection_does_not_lock_the_device_out(rig):
    for count in range(1, MAX_CONNECTIONS + 1):
        rig.connect(STRANGER)
        await rig.until(lambda count=count: len(rig.transport.connections) == count)
    rig.connect(DEVICE).sendall(HEAD + b"\r\n")
    await rig.until(lambda: rig.got)
    hosts = [flow.host for flow in rig.transport.connections]
    assert (len(hosts), hosts.count(DEVICE)) == (MAX_CONNECTIONS, 1)


@scenario
async def test_output_does_not_pile_up_for_a_peer_that_never_reads(rig):
    peer = rig.connect(DEVICE)
    peer.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
    peer.setblocking(False)
    await rig.until(lambda: rig.transport.connections)
    [connection] = rig.transport.connections.values()
    stream = connection.transport
    stream.socket.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 4096)

    def pinged_until_ignored():
        peer.send(PING * 4096)
        return stream not in rig.clock.reactor.getReaders()

    await rig.until(pinged_until_ignored)
    assert stream.connected


@scenario
async def test_a_message_that_pauses_is_noted_and_then_taken_whole(rig):
    peer = rig.connect(DEVICE)
    data = HEAD.replace(b"UDP", b"TCP") + b"l: 0\r\n\r\n"
    peer.sendall(data[:50])
    await rig.until(lambda: rig.remarks)
    assert (rig.remarks, rig.got) == (["incomplete: the stream paused after 50 octets"], [])
    peer.sendall(data[50:])
    await rig.until(lambda: rig.got)
    assert rig.got[0].defects == ()


@scenario
async def test_another_host_cannot_cut_the_sidelink_adapter_off(rig):
    frames, frame = [], Frame(1, 2, 3, b"x")
    server = FramedServer(rig.clock, DEVICE, 0, frames.append)
    try:
        peers = [rig.connect(f"127.0.0.{n + 1}", server.port) for n in range(MAX_ADAPTERS + 1)]
        for peer in peers[:-1]:
            peer.sendall(frame.octets())
        await rig.until(lambda: len(frames) == MAX_ADAPTERS)
        assert server.send(frame)
    finally:
        await server.close()
    assert (peers[0].recv(99), peers[-1].recv(99)) == (frame.octets(), b"")


def invite(extra=b""):
    return sip.decode(HEAD.replace(b"MESSAGE", b"INVITE") + extra + b"\r\n", Context()).value


def test_a_dialog_keeps_the_route_that_its_request_recorded():
    request = invite(b"Record-Route: <sip:one;lr>, <sip:two;lr>\r\n")
    response = response_to(request, 200)
    bye = Dialog.accepted(request, response).request("BYE")
    assert response.headers.recordRoute == bye.headers.route == request.headers.recordRoute
    assert [hop.uri for hop in bye.headers.route] == ["sip:one;lr", "sip:two;lr"]


@pytest.mark.parametrize(("tag", "held"), [(b"AB", True), (b"ac", False)])
def test_tags_compare_without_case(tag, held):
    own, given = (
        sip.decode(HEAD.replace(b"b>\r", b"b>;tag=%s\r" % text) + b"\r\n", Context()).value
        for text in (b"ab", tag)
    )
    assert Dialog.accepted(invite(), own).holds(given) is held
