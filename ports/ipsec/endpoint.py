"""One end of IPsec: its sets of associations, and each packet's way through them."""

from collections.abc import Callable, Iterable
from contextlib import ExitStack, suppress
from itertools import count

from ats.codecs import esp
from ats.runtime.clock import Clock

from . import host, packets, steering
from .associations import Associations, Pair
from .devices import Tun, Watch, Wire
from .events import Events
from .host import Address, IpsecError
from .netlink import Netlink
from .packets import DESTINATION_PORT, NAMES, SOURCE_PORT, TCP, Packet

MAX_SETS = 64
# The least MTU that a route may have, by IP version.
_LEAST_MTU = {4: 576, 6: 1280}


class Handle:
    """One set of four associations in use."""

    def __init__(self, associations: Associations, serial: int) -> None:
        self.associations = associations
        self.peer = host.unicast(associations.peer_address)
        self.client, self.server = (_Link(self, pair) for pair in associations.pairs())
        self.serial, self.proven = serial, False
        self.path_mtu = 0


class _Link:
    def __init__(self, owner: Handle, pair: Pair) -> None:
        transform = owner.associations.transform()
        self.owner, self.pair = owner, pair
        self.sender, self.receiver = esp.Sender(pair.spi_out, transform), esp.Receiver(transform)


class Ipsec:
    """Carries UDP and TCP between protected ports of `local_address` and its peers in ESP.

    `tap(direction, ip_packet)` gets each ESP packet, "in" or "out", whole and under an IP header
    made for the purpose. `guarded_ports` take no clear traffic even while no set uses them.
    """

    def __init__(
        self,
        clock: Clock,
        local_address: str,
        on_event: Callable[[str], None],
        tap: Callable[[str, bytes], None] | None = None,
        guarded_ports: Iterable[int] = (),
    ) -> None:
        self._local, self._tap = host.unicast(local_address), tap
        self._guarded = frozenset(guarded_ports)
        if not all(1 <= port <= 0xFFFF for port in self._guarded):
            raise IpsecError("a guarded port must be from 1 to 65535")
        if problem := host.missing_privileges():
            raise IpsecError(problem)
        self._report = Events(clock, on_event).report
        self._sets: list[Handle] = []
        self._serials = count()
        self._inbound: dict[tuple[Address, int], _Link] = {}
        # Connections from an unprotected port: that port, by peer, our port-c and its port-s.
        self._dialled: dict[tuple[Address, int, int], int] = {}
        self._closed = False
        with ExitStack() as undo:
            try:
                self._wire = Wire(self._local)
                undo.callback(self._wire.close)
                self._kernel = Netlink()
                undo.callback(self._kernel.close)
                steering.clear_stale()
                # Once the device is gone, all that this instance has set up is stale.
                undo.callback(steering.clear_stale)
                self._tun = Tun()
                undo.callback(self._tun.close)
            except OSError as error:
                raise IpsecError(f"IPsec cannot open its devices: {error.strerror}") from None
            self._steering = steering.Steering(self._tun, self._local, self._kernel)
            self._steer()
            self._outbound = Watch(clock.reactor, self._tun, self._send, self._failed)
            undo.callback(self._outbound.stop)
            undo.callback(Watch(clock.reactor, self._wire, self._receive, self._failed).stop)
            self._undo = undo.pop_all()

    def add(self, associations: Associations) -> Handle:
        if self._closed:
            raise IpsecError("IPsec is closed")
        if len(self._sets) == MAX_SETS:
            raise IpsecError(f"IPsec holds its limit of {MAX_SETS} sets of associations")
        handle = Handle(associations, next(self._serials))
        handle.path_mtu = self._path_mtu(handle.peer)
        spis = (associations.local_spi_c, associations.local_spi_s)
        for spi in spis:
            if (handle.peer, spi) in self._inbound or spis.count(spi) > 1:
                raise IpsecError(f"our SPI {spi} is already in use with {handle.peer}")
        self._sets.append(handle)
        try:
            self._steer()
        except IpsecError:
            with suppress(IpsecError):
                self.remove(handle)
            raise
        return handle

    def prefer(self, handle: Handle) -> None:
        """Sends on this set from now on, where others could carry the same packet.

        Left alone, that is the newest set on which the peer has sent, or else the newest.
        """
        handle.serial, handle.proven = next(self._serials), True

    def flush(self) -> None:
        """Sends what sockets have handed to the kernel, without waiting for the reactor's turn."""
        self._outbound.drain()

    def remove(self, handle: Handle) -> None:
        """What sockets have already handed to the kernel is sent first, here and in `close`."""
        self.flush()
        if handle in self._sets:
            self._sets.remove(handle)
            self._steer()

    def close(self) -> None:
        self._closed = True
        with self._undo:
            self.flush()
            self._sets.clear()

    def _path_mtu(self, peer: Address) -> int:
        if peer.version != self._local.version:
            raise IpsecError(f"the peer {peer} and {self._local} differ in their IP version")
        try:
            mtu = self._wire.path_mtu(peer)
        except OSError as error:
            raise IpsecError(f"IPsec cannot reach {peer}: {error.strerror}") from None
        if self._kernel.is_local(peer):
            raise IpsecError(
                f"the peer {peer} is on this host, where packets would go around ESP: "
                "run it on another host or in a network namespace of its own"
            )
        return min(mtu, 0xFFFF)

    def _steer(self) -> None:
        links = [link for handle in self._sets for link in (handle.client, handle.server)]
        self._inbound = {(link.owner.peer, link.pair.spi_in): link for link in links}
        ends = {_ends(link) for link in links}
        self._dialled = {key: port for key, port in self._dialled.items() if key in ends}
        least = _LEAST_MTU[self._local.version]
        self._steering.set(
            self._guarded | {link.pair.local_port for link in links},
            {(handle.peer, handle.client.pair.peer_port) for handle in self._sets},
            min((max(s.path_mtu - esp.MAX_OVERHEAD, least) for s in self._sets), default=None),
        )

    def _send(self, packet: Packet) -> None:
        # The kernel also sends a new device its router solicitations and the like.
        if packet.source != self._local:
            return
        if packet.is_fragment:
            self._report("size", f"dropped a datagram to {packet.destination}: too large for ESP")
            return
        if (ports := packets.ports(packet.protocol, packet.payload)) is None:
            return
        link, segment = self._link_for(packet, *ports), packet.payload
        if link is None:
            self._report(
                "unprotected",
                f"dropped {NAMES[packet.protocol]} from port {ports[0]} to {packet.destination} "
                f"port {ports[1]}: no association joins these ports",
            )
            return
        if ports[0] != link.pair.local_port:
            segment = packets.with_port(segment, SOURCE_PORT, link.pair.local_port)
        try:
            protected = link.sender.protect(packet.protocol, segment)
            self._wire.write(protected, packet.destination)
        except (OSError, esp.Exhausted) as error:
            self._report("send", f"cannot send ESP to {packet.destination}: {error}")
            return
        if self._tap:
            self._tap("out", packets.build(self._local, link.owner.peer, esp.PROTOCOL, protected))

    def _link_for(self, packet: Packet, source: int, destination: int) -> _Link | None:
        ranked = sorted(self._sets, key=lambda s: (s.proven, s.serial), reverse=True)
        links = [
            link
            for handle in ranked
            for link in (handle.client, handle.server)
            if (handle.peer, link.pair.peer_port) == (packet.destination, destination)
        ]
        found = next((link for link in links if link.pair.local_port == source), None)
        if packet.protocol != TCP:
            return found
        opens = packets.opens_connection(packet.payload)
        if found:
            if opens:
                self._dialled.pop(_ends(found), None)
            return found
        # A socket that listens on port-c keeps another from dialling out of it, so a connection
        # to the peer's port-s may come from any port, and is given port-c on the wire.
        found = next((link for link in links if self._dialled.get(_ends(link)) == source), None)
        if opens and not found:
            found = next((link for link in links if link is link.owner.client), None)
            if found:
                self._dialled[_ends(found)] = source
        return found

    def _receive(self, packet: Packet) -> None:
        peer = packet.source
        if self._tap:
            self._tap("in", packets.build(peer, self._local, esp.PROTOCOL, packet.payload))
        what = f"dropped ESP from {peer}"
        try:
            spi = esp.spi_of(packet.payload)
            what += f" with SPI {spi}"
            if (link := self._inbound.get((peer, spi))) is None:
                self._report("spi", f"{what}: unknown SPI")
                return
            protocol, segment = link.receiver.open(packet.payload)
        except esp.Rejected as error:
            self._report(error.kind, f"{what}: {error}")
            return
        if protocol == packets.NO_NEXT_HEADER:
            return
        ports, pair = packets.ports(protocol, segment), link.pair
        if ports is None:
            self._report("protocol", f"{what}: it holds no UDP or TCP (next header {protocol})")
        elif ports != (pair.peer_port, pair.local_port):
            self._report(
                "ports",
                f"{what}: it goes from port {ports[0]} to {ports[1]}, "
                f"but this SPI is for {pair.peer_port} to {pair.local_port}",
            )
        else:
            self._deliver(link, protocol, segment)

    def _deliver(self, link: _Link, protocol: int, segment: bytes) -> None:
        link.owner.proven = True
        if protocol == TCP:
            if packets.opens_connection(segment):
                self._dialled.pop(_ends(link), None)
            elif port := self._dialled.get(_ends(link)):
                segment = packets.with_port(segment, DESTINATION_PORT, port)
        try:
            self._tun.write(packets.build(link.owner.peer, self._local, protocol, segment))
        except OSError as error:
            self._failed(f"IPsec cannot deliver a packet: {error.strerror}")

    def _failed(self, text: str) -> None:
        self._report("device", text)


def _ends(link: _Link) -> tuple[Address, int, int]:
    return link.owner.peer, link.pair.local_port, link.pair.peer_port
