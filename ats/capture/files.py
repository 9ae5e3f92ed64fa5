"""The packets of a pcap or pcapng file, which may be packed with gzip.

Headers that come once a file are read with construct, and those of every packet with struct.
"""

import gzip
import hashlib
import struct
import zlib
from collections.abc import Callable, Generator, Iterator
from io import BufferedReader
from pathlib import Path
from typing import Any, NamedTuple

from construct import Aligned, ConstructError, FormatField, GreedyBytes, GreedyRange, Prefixed
from construct import Struct as Layout

from .remarks import Remarks

MAX_PACKET = 1 << 20
MAX_BLOCK = 16 << 20
MAX_INTERFACES = 4096
MAX_COMMENTS = 64
_CHUNK = 1 << 18
# The ticks of a second, and the size of a packet's header.
_PCAP = {0xA1B2C3D4: (10**6, 16), 0xA1B23C4D: (10**9, 16), 0xA1B2CD34: (10**6, 24)}
_ORDERS = {b"\x4d\x3c\x2b\x1a": "<", b"\x1a\x2b\x3c\x4d": ">"}
_SECTION = 0x0A0D0D0A
_INTERFACE, _OLD_PACKET, _SIMPLE_PACKET, _PACKET = 1, 2, 3, 6
# Wireshark gives frame numbers to journal entries, system calls and custom blocks too.
_NUMBERED = {9, 0x204, 0x216, 0x221, 0xBAD, 0x40000BAD}
_COMMENT, _RESOLUTION, _OFFSET = 1, 9, 14
_YEAR_9999 = 253_370_764_800
_PACKED = {b"\x28\xb5\x2f\xfd": "zstd", b"\x04\x22\x4d\x18": "lz4", b"PK\x03\x04": "zip"}


class CaptureError(Exception):
    """Names the file, the place and the cause."""


class Interface(NamedTuple):
    number: int
    link: int
    ticks: int
    offset: int = 0
    snap: int = 0


# The frame number, the time, the interface and the octets.
Packet = tuple[int, float, Interface, bytes]


class _Tap:
    """Hashes and counts the file as it is read."""

    def __init__(self, file: BufferedReader, progress: Callable[[int], None]) -> None:
        self._file, self._progress, self.hash = file, progress, hashlib.sha256()

    def read(self, size: int = -1) -> bytes:
        if octets := self._file.read(size):
            self.hash.update(octets)
            self._progress(len(octets))
        return octets


class File:
    def __init__(self, path: Path, progress: Callable[[int], None], remarks: Remarks) -> None:
        self._path, self._progress, self._remarks = path, progress, remarks
        self.comments: list[str] = []
        self.frames, self.sha256 = 0, ""
        # How much of the content has been read, and whether gzip found its end missing.
        self._read, self._cut = 0, False

    def packets(self) -> Iterator[Packet]:
        try:
            with self._path.open("rb") as file:
                tap: Any = _Tap(file, self._progress)
                packed = file.peek(2)[:2] == b"\x1f\x8b"
                self._next = gzip.GzipFile(fileobj=tap, mode="rb").read1 if packed else tap.read
                data = self._more(b"", 24)
                is_pcapng = int.from_bytes(data[:4]) == _SECTION
                rest = yield from (self._pcapng if is_pcapng else self._pcap)(data)
                if rest or self._cut:
                    self._remarks.add(f"the file is cut off after frame {self.frames}")
                self.sha256 = tap.hash.hexdigest()
        except (gzip.BadGzipFile, zlib.error) as error:
            raise self._damaged(0, f"gzip cannot unpack it: {error}") from None
        except OSError as error:
            raise CaptureError(f"{self._path}: cannot read it: {error.strerror}") from None

    def _more(self, data: bytes, size: int) -> bytes:
        """`data` and what follows it: `size` octets or more, unless the file ends."""
        parts, have = [data], len(data)
        try:
            while have < size and not self._cut and (part := self._next(_CHUNK)):
                parts.append(part)
                have += len(part)
        except EOFError:
            self._cut = True
        self._read += have - len(data)
        return b"".join(parts)

    def _damaged(self, unread: int, cause: str) -> CaptureError:
        place = f"at octet {self._read - unread}, after frame {self.frames}"
        return CaptureError(f"{self._path}: damaged {place}: {cause}")

    def _foreign(self, data: bytes) -> CaptureError:
        if not data:
            cause = "it is cut off in its header" if self._cut else "it is empty"
        elif data[:4] in _PACKED:
            cause = f"it is packed with {_PACKED[data[:4]]}; unpack it first"
        else:
            cause = (
                f"it begins with {data[:8].hex(' ')}, so it is neither pcap nor pcapng; "
                "if Wireshark opens it, save it as pcapng"
            )
        return CaptureError(f"{self._path}: {cause}")

    def _pcap(self, data: bytes) -> Generator[Packet, None, int]:
        """Returns the number of octets left over."""
        magics = {"<": int.from_bytes(data[:4], "little"), ">": int.from_bytes(data[:4])}
        order = next((order for order, magic in magics.items() if magic in _PCAP), None)
        if order is None:
            raise self._foreign(data)
        if len(data) < 24:
            raise CaptureError(f"{self._path}: it is cut off in its header")
        ticks, head = _PCAP[magics[order]]
        version, link = struct.unpack_from(order + "H14xI", data, 4)
        if version != 2:
            raise self._damaged(len(data) - 4, f"pcap has no version {version}")
        # The upper bits tell of a frame check sequence.
        interface = Interface(0, link & 0xFFFF, ticks)
        unpack, at = struct.Struct(order + "III").unpack_from, 24
        while True:
            if len(data) - at < head:
                data, at = self._more(data[at:], head), 0
                if len(data) < head:
                    return len(data)
            seconds, fraction, size = unpack(data, at)
            size += head
            if len(data) - at < size:
                if size - head > MAX_PACKET:
                    cause = _too_large("packet", size - head, MAX_PACKET)
                    raise self._damaged(len(data) - at, cause)
                data, at = self._more(data[at:], size), 0
                if len(data) < size:
                    return len(data)
            self.frames += 1
            yield self.frames, seconds + fraction / ticks, interface, data[at + head : at + size]
            at += size

    def _pcapng(self, data: bytes) -> Generator[Packet, None, int]:
        """Returns the number of octets left over."""
        interfaces: list[Interface] = []
        at, order, time, described = 0, "", 0.0, 0
        block_head = struct.Struct("<II").unpack_from
        while True:
            if len(data) - at < 12:
                data, at = self._more(data[at:], 12), 0
                if len(data) < 12:
                    break
            kind, size = block_head(data, at)
            # Its type reads the same in both orders.
            if kind == _SECTION:
                if (order := _ORDERS.get(data[at + 8 : at + 12], "")) == "":
                    raise self._damaged(len(data) - at, "a section header has no byte-order mark")
                block_head = struct.Struct(order + "II").unpack_from
                packet_head = struct.Struct(order + "IIII").unpack_from
                old_head = struct.Struct(order + "H2xIII").unpack_from
                size = block_head(data, at)[1]
            if size < 12 or size & 3 or size > MAX_BLOCK:
                cause = f"no block has {size} octets"
                if size > MAX_BLOCK:
                    cause = _too_large("block", size, MAX_BLOCK)
                raise self._damaged(len(data) - at, cause)
            if len(data) - at < size:
                data, at = self._more(data[at:], size), 0
                if len(data) < size:
                    break
            start, at = at, at + size
            try:
                if data[start + 4 : start + 8] != data[at - 4 : at]:
                    raise ValueError("the two lengths of a block differ")
                if kind in (_PACKET, _OLD_PACKET):
                    head = packet_head if kind == _PACKET else old_head
                    number, high, low, length = head(data, start + 8)
                    if length > size - 32:
                        raise ValueError("a packet is longer than its block")
                    interface = interfaces[number]
                    time = (high << 32 | low) / interface.ticks + interface.offset
                    if not 0 <= time < _YEAR_9999:
                        raise ValueError("a packet's time is not between 1970 and 9999")
                    self.frames += 1
                    yield self.frames, time, interface, data[start + 28 : start + 28 + length]
                elif kind == _SIMPLE_PACKET:
                    # It has no time of its own.
                    interface, length = interfaces[0], block_head(data, start + 4)[1]
                    octets = data[start + 12 : at - 4][: min(length, interface.snap or length)]
                    self.frames += 1
                    self._remarks.count("packets without a time, given that of the one before")
                    yield self.frames, time, interface, octets
                elif kind == _SECTION:
                    interfaces = []
                    self._section(order, data[start + 12 : at - 4])
                elif kind == _INTERFACE:
                    if len(interfaces) == MAX_INTERFACES:
                        raise ValueError(f"more interfaces than the limit of {MAX_INTERFACES}")
                    interfaces.append(_interface(described, order, data[start + 8 : at - 4]))
                    described += 1
                elif kind in _NUMBERED:
                    self.frames += 1
            except ValueError as error:
                raise self._damaged(len(data) - start, str(error)) from None
            except IndexError:
                cause = "a packet is from an interface that the file does not describe"
                raise self._damaged(len(data) - start, cause) from None
            except (struct.error, ConstructError):
                cause = f"a block of type {kind} is too short"
                raise self._damaged(len(data) - start, cause) from None
        if len(data) == self._read:
            raise CaptureError(f"{self._path}: it is cut off in its header")
        return len(data)

    def _section(self, order: str, body: bytes) -> None:
        if (version := struct.unpack_from(order + "H10x", body)[0]) != 1:
            raise ValueError(f"pcapng has no version {version}")
        for code, value in _options(order, body[12:]):
            if code == _COMMENT and len(self.comments) < MAX_COMMENTS:
                self.comments.append(value.rstrip(b"\0").decode(errors="replace"))


def _too_large(what: str, size: int, limit: int) -> str:
    return f"a {what} of {size} octets is larger than the limit of {limit}"


def _options(order: str, octets: bytes) -> Iterator[tuple[int, bytes]]:
    short = FormatField(order, "H")
    option = Aligned(4, Layout("code" / short, "value" / Prefixed(short, GreedyBytes)))
    found: list[tuple[int, bytes]] = []

    def take(parsed: Any, _: Any) -> None:
        if parsed.code in (_COMMENT, _RESOLUTION, _OFFSET) and len(found) < MAX_COMMENTS:
            found.append((parsed.code, parsed.value))

    GreedyRange(option * take, discard=True).parse(octets)
    return iter(found)


def _interface(number: int, order: str, body: bytes) -> Interface:
    link, snap = struct.unpack_from(order + "H2xI", body)
    options = dict(_options(order, body[8:]))
    [resolution] = struct.unpack("B", options.get(_RESOLUTION, b"\6"))
    [offset] = struct.unpack(order + "q", options.get(_OFFSET, bytes(8)))
    ticks = (2 if resolution & 0x80 else 10) ** (resolution & 0x7F)
    return Interface(number, link, ticks, offset, snap)
