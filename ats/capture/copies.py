"""Tells a second sighting of a datagram from a retransmission. In doubt it is a retransmission."""

from collections import OrderedDict
from collections.abc import Hashable
from hashlib import blake2s

from .fragments import COPY_SECONDS
from .network import Envelope

MAX_REMEMBERED = 4096
# A mirror port shows a packet on its way in and on its way out, with nothing to tell them apart.
_MIRROR_SECONDS = 0.001
_PLACES = 16


class Copies:
    def __init__(self) -> None:
        # When a datagram was last sent, and where that sending has been seen.
        self._seen: OrderedDict[Hashable, tuple[float, set[int]]] = OrderedDict()

    def is_copy(self, envelope: Envelope, ports: tuple[int, int], octets: bytes) -> bool:
        (_, time, interface, _), way, source, target, ttl, number = envelope
        key = source, target, ports, number, blake2s(octets).digest()
        place = hash((interface.number, way, ttl))
        if key in self._seen:
            sent, places = self._seen[key]
            if place in places:
                if number and abs(time - sent) < _MIRROR_SECONDS:
                    return True
            elif abs(time - sent) < COPY_SECONDS and len(places) < _PLACES:
                places.add(place)
                return True
        self._seen[key] = time, {place}
        self._seen.move_to_end(key)
        if len(self._seen) > MAX_REMEMBERED:
            self._seen.popitem(last=False)
        return False
