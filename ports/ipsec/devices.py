"""The two descriptors: a TUN device for clear packets and a raw socket for ESP."""

import errno
import os
import socket
import struct
from collections.abc import Callable
from ipaddress import ip_address
from typing import Any

from ats.codecs import esp

from . import packets
from .host import TUN, Address, IpsecError

TUN_PREFIX = "ats-esp"
# So large that UDP reaches us whole: transport mode fragments after ESP (RFC 4303 3.3.4).
TUN_MTU = 65535 - esp.MAX_OVERHEAD

_TUNSETIFF, _IFF_TUN, _IFF_NO_PI = 0x400454CA, 0x0001, 0x1000
_IP_MTU_DISCOVER, _IP_PMTUDISC_DONT, _IP_MTU, _IPV6_MTU = 10, 0, 14, 24
_BUFFER = 1 << 20
_READ_SIZE = 1 << 17
# Packets taken in one turn of the reactor, so that a flood starves nothing else.
_BURST = 64
_TUN_QUEUE = 500


class Tun:
    """The kernel removes the device and its routes when the descriptor closes, even in a crash."""

    def __init__(self) -> None:
        import fcntl

        self._descriptor = os.open(TUN, os.O_RDWR | os.O_NONBLOCK)
        request = struct.pack("16sH22x", f"{TUN_PREFIX}%d".encode(), _IFF_TUN | _IFF_NO_PI)
        try:
            answer = fcntl.ioctl(self._descriptor, _TUNSETIFF, request)
        except OSError:
            self.close()
            raise
        self.name = answer[:16].rstrip(b"\0").decode()
        self.index = socket.if_nametoindex(self.name)

    def fileno(self) -> int:
        return self._descriptor

    def read(self) -> packets.Packet:
        return packets.parse(os.read(self._descriptor, _READ_SIZE))

    def write(self, packet: bytes) -> None:
        os.write(self._descriptor, packet)

    def close(self) -> None:
        os.close(self._descriptor)


class Wire:
    """The kernel adds the IP header, fragments and reassembles."""

    def __init__(self, local: Address) -> None:
        self._local = local
        self._family = socket.AF_INET if local.version == 4 else socket.AF_INET6
        self._socket = socket.socket(self._family, socket.SOCK_RAW, esp.PROTOCOL)
        try:
            self._socket.setblocking(False)
            self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _BUFFER)
            if local.version == 4:
                self._socket.setsockopt(socket.IPPROTO_IP, _IP_MTU_DISCOVER, _IP_PMTUDISC_DONT)
            self._socket.bind((str(local), 0))
        except OSError as error:
            self.close()
            if error.errno == errno.EADDRNOTAVAIL:
                raise IpsecError(f"IPsec cannot use {local}: no interface has it") from None
            raise

    def fileno(self) -> int:
        return self._socket.fileno()

    def read(self) -> packets.Packet:
        data, sender = self._socket.recvfrom(_READ_SIZE)
        # Only IPv4 hands its header over.
        if self._local.version == 4:
            return packets.parse(data)
        return packets.Packet(ip_address(sender[0]), self._local, esp.PROTOCOL, data)

    def write(self, packet: bytes, peer: Address) -> None:
        self._socket.sendto(packet, (str(peer), 0))

    def path_mtu(self, peer: Address) -> int:
        """Asks the routing table; nothing is sent."""
        with socket.socket(self._family, socket.SOCK_RAW, esp.PROTOCOL) as probe:
            probe.bind((str(self._local), 0))
            probe.connect((str(peer), 0))
            if peer.version == 4:
                return probe.getsockopt(socket.IPPROTO_IP, _IP_MTU)
            return probe.getsockopt(socket.IPPROTO_IPV6, _IPV6_MTU)

    def close(self) -> None:
        self._socket.close()


class Watch:
    """Hands the packets of a device to `receive`, as a reader of the reactor."""

    def __init__(
        self,
        reactor: Any,
        device: Tun | Wire,
        receive: Callable[[packets.Packet], None],
        failed: Callable[[str], None],
    ) -> None:
        self._reactor, self._device, self._receive, self._failed = reactor, device, receive, failed
        self._watching = True
        reactor.addReader(self)

    def stop(self) -> None:
        if self._watching:
            self._watching = False
            self._reactor.removeReader(self)

    def fileno(self) -> int:
        return self._device.fileno()

    def logPrefix(self) -> str:
        return "ipsec"

    def doRead(self) -> None:
        self._take(_BURST)

    def drain(self) -> None:
        self._take(_TUN_QUEUE)

    def _take(self, limit: int) -> None:
        for _ in range(limit):
            if not self._watching:
                return
            try:
                packet = self._device.read()
            except BlockingIOError:
                return
            except OSError as error:
                self._failed(f"IPsec cannot read a packet: {error.strerror}")
                return
            self._receive(packet)

    def connectionLost(self, reason: object) -> None:
        if self._watching and self._reactor.running:
            self._failed("IPsec has stopped: its device was removed")
        self._watching = False
