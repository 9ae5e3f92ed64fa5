"""Cuts a byte stream into SIP messages (RFC 3261 18.3) and keep-alives (RFC 5626 3.5.1)."""

import re
from collections.abc import Iterator

from ..interface import Malformed
from .fields import split_head
from .message import MAX_BYTES

PING, PONG = b"\r\n\r\n", b"\r\n"
_LENGTH = re.compile(rb"\n(?:content-length|l)[ \t]*+:\s*+0*([0-9]{1,12})", re.IGNORECASE)


class Framer:
    def __init__(self) -> None:
        self.pending = bytearray()
        self._searched = 0
        self._size: int | None = None

    def feed(self, data: bytes) -> Iterator[bytes]:
        """Yields whole messages and PING. After Malformed the stream is of no more use."""
        self.pending += data
        while size := self._next_size():
            frame = bytes(self.pending[:size])
            del self.pending[:size]
            self._searched, self._size = 0, None
            if frame == PING or frame.strip(b"\r\n"):
                yield frame

    def _next_size(self) -> int:
        """The size of the next whole frame; 0 if more must come."""
        pending = self.pending
        if pending.startswith(PING):
            return len(PING)
        if PING.startswith(pending):
            return 0
        if pending[0] in PONG:
            return 1
        if self._size is None and (ends := split_head(pending, self._searched)):
            length = _LENGTH.search(pending, 0, ends[0])
            self._size = ends[1] + (int(length[1]) if length else 0)
        self._searched = max(0, len(pending) - 3)
        if (self._size or len(pending)) > MAX_BYTES:
            raise Malformed(f"the message is larger than the limit of {MAX_BYTES} octets")
        return self._size if self._size and self._size <= len(pending) else 0
