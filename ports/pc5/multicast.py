"""Link `ip`: UDP multicast on the interface that has a given address."""

import fcntl
import socket
import struct
import sys
from collections.abc import Callable
from contextlib import suppress
from ipaddress import ip_address
from pathlib import Path

from ats.codecs.ip import Datagram
from ats.codecs.sip.flow import host_port
from ats.runtime.clock import Clock

from ..sip.transport import CannotListen

# Linux values that the socket module does not name.
_IP_RECVTTL, _SIOCGIFADDR = 12, 0x8915


def interface_index(address: str) -> int:
    wanted = ip_address(address)
    if wanted.is_loopback:
        return socket.if_nametoindex("lo")
    if wanted.version == 6:
        for line in Path("/proc/net/if_inet6").read_text().splitlines():
            if line.startswith(wanted.packed.hex()):
                return int(line.split()[1], 16)
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        for index, name in socket.if_nameindex():
            with suppress(OSError):
                if (
                    fcntl.ioctl(probe, _SIOCGIFADDR, name.encode().ljust(40, b"\0"))[20:24]
                    == wanted.packed
                ):
                    return index
    # For IPv4 the kernel also finds the interface from the address itself.
    return 0


class Multicast:
    """The host hears what it sends even with the loop off, so that is filtered by source."""

    def __init__(
        self,
        clock: Clock,
        address: str,
        group: str,
        port: int,
        received: Callable[[Datagram], None],
    ) -> None:
        self._clock, self._received, self.group = clock, received, group
        self._six = ":" in group
        family = socket.AF_INET6 if self._six else socket.AF_INET
        self._in, self._out = (socket.socket(family, socket.SOCK_DGRAM) for _ in range(2))
        try:
            self._join(address, port)
        except OSError as error:
            self._in.close()
            self._out.close()
            place = f"{host_port(group, port)} on the interface of {address}"
            raise CannotListen(f"cannot join {place}: {error.strerror}") from None
        self.port: int = self._in.getsockname()[1]
        self.source = self._out.getsockname()[:2]
        clock.reactor.addReader(self)

    def _join(self, address: str, port: int) -> None:
        index, group = interface_index(address), ip_address(self.group).packed
        if port:
            # A device on this host listens on the same port.
            self._in.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEPORT, 1)
            self._in.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        scope = (0, index) if self._six else ()
        self._in.bind((self.group, port, *scope))
        # With port 0 it is free now, and those who are told of it may share it.
        self._in.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        if self._six:
            self._in.setsockopt(
                socket.IPPROTO_IPV6, socket.IPV6_JOIN_GROUP, group + struct.pack("I", index)
            )
            self._in.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_RECVHOPLIMIT, 1)
            self._out.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_MULTICAST_IF, index)
        else:
            own = bytes(4) if ":" in address else socket.inet_aton(address)
            request = group + own + struct.pack("i", index)
            self._in.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, request)
            self._in.setsockopt(socket.IPPROTO_IP, _IP_RECVTTL, 1)
            self._out.setsockopt(socket.IPPROTO_IP, socket.IP_MULTICAST_IF, request)
        self._out.connect((self.group, self._in.getsockname()[1], *scope))
        self._in.setblocking(False)

    def send(self, payload: bytes, ttl: int = 255) -> None:
        level, option = (
            (socket.IPPROTO_IPV6, socket.IPV6_MULTICAST_HOPS)
            if self._six
            else (socket.IPPROTO_IP, socket.IP_MULTICAST_TTL)
        )
        self._out.setsockopt(level, option, ttl)
        self._clock.sent(self._out.send(payload))

    def close(self) -> None:
        self._clock.reactor.removeReader(self)
        self._in.close()
        self._out.close()

    # What the reactor needs of a reader.

    def fileno(self) -> int:
        return self._in.fileno()

    def doRead(self) -> None:
        with suppress(BlockingIOError):
            payload, extras, _, source = self._in.recvmsg(65535, 64)
            if source[:2] != self.source:
                self._clock.arrived(len(payload))
                ttl = int.from_bytes(extras[0][2][:4], sys.byteorder)
                self._received(Datagram(source[:2], (self.group, self.port), ttl, payload))

    def connectionLost(self, reason: object) -> None:
        pass

    def logPrefix(self) -> str:
        return "pc5"
