"""The device's traffic in a capture, which can be gone through any number of times."""

import pickle
import tempfile
from collections import OrderedDict
from collections.abc import Callable, Iterator, Mapping
from math import inf
from pathlib import Path
from typing import Any, NamedTuple

from ..capture.reader import Capture, Captured
from ..codecs.sip import message as sip
from ..codecs.sip.flow import Flow
from ..ports.pc5.port import read_datagram
from ..rules.history import transaction_of
from ..runtime.values import OMIT, Record
from . import marks, parties
from .keys import Keyring

# The messages among which a retransmission is recognised.
_REMEMBERED = 4096


class Passage(NamedTuple):
    """One message between the device and the network, or its off-network peers."""

    captured: Captured
    direction: str
    # A SIP message or a datagram.
    value: Record
    # Why it is not judged, if it is not.
    remark: str | None

    @property
    def time(self) -> float:
        return self.captured.time

    @property
    def is_sip(self) -> bool:
        return self.captured.protocol == "SIP"

    @property
    def flow(self) -> Flow:
        ends = self.captured.source, self.captured.target
        device, network = ends if self.direction == "in" else reversed(ends)
        return Flow(self.captured.transport, *device, network[1])

    @property
    def network_host(self) -> str:
        return (self.captured.target if self.direction == "in" else self.captured.source)[0]


class Trace:
    def __init__(
        self,
        path: Path,
        values: Mapping[str, Any],
        address: str | None,
        progress: Callable[[int], None],
    ) -> None:
        """Raises CaptureError. The messages wait in a temporary file, so that memory stays flat."""
        self.path = path
        self.capture = capture = Capture(path, values, progress)
        self._spool = tempfile.NamedTemporaryFile()  # noqa: SIM115
        for message in capture.messages():
            pickle.dump(message, self._spool)
        self._spool.flush()
        self.start = next((message.time for message in self._captured()), 0.0)
        self.marks = marks.read(capture.comments, str(path))
        self.parties = parties.find(self._captured, str(path), address, self.marks is not None)

    def _captured(self) -> Iterator[Captured]:
        with open(self._spool.name, "rb") as spool:
            while spool.peek(1):
                yield pickle.load(spool)

    def close(self) -> None:
        self._spool.close()

    def passages(self, keys: Keyring, start: float = -inf, end: float = inf) -> Iterator[Passage]:
        known: OrderedDict[object, None] = OrderedDict()
        for captured, direction in self.parties.directed(self._captured()):
            if not start <= captured.time <= end:
                continue
            remark = captured.problem and f"incomplete in the capture: {captured.problem}"
            if captured.protocol == "MONP":
                value = read_datagram(captured.octets, captured.ttl, captured.source[0])
                is_peer = value.monp is not OMIT and value.monp.messageName.endswith(" ACK")
                yield Passage(captured, "out" if is_peer else direction, value, remark)
                continue
            value = keys.read(captured.octets)
            key = direction, _identity(value, captured)
            if key in known:
                remark = remark or "retransmission"
            elif not remark:
                known[key] = None
                if len(known) > _REMEMBERED:
                    known.popitem(last=False)
            yield Passage(captured, direction, value, remark)


def _identity(message: Record, captured: Captured) -> object:
    """As the transaction layer tells a repetition (RFC 3261 17.1.3 and 17.2.3)."""
    if not sip.is_readable(message):
        return captured.octets
    # The ACK of a 2xx may be repeated with a new branch.
    branch = "" if message.method == "ACK" else sip.branch_of(message)
    return message.method, message.statusCode, branch, transaction_of(message)
