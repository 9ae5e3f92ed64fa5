"""A point on the ellipsoid as two integers of 24 bits (TS 23.032 6.1)."""

from math import floor
from typing import NamedTuple

_SOUTH = 1 << 23
_FULL = 1 << 24


class Position(NamedTuple):
    """In degrees, north and east positive."""

    latitude: float
    longitude: float

    def coded(self) -> tuple[int, int]:
        """Longitude first, as the location-info body has them."""
        latitude = min(floor(abs(self.latitude) * _SOUTH / 90), _SOUTH - 1)
        return floor(self.longitude * _FULL / 360) % _FULL, latitude + _SOUTH * (self.latitude < 0)

    @classmethod
    def from_coded(cls, longitude: int, latitude: int) -> "Position":
        north = (latitude % _SOUTH) * 90 / _SOUTH
        east = (longitude - _FULL * (longitude >= _SOUTH)) * 360 / _FULL
        return cls(-north if latitude >= _SOUTH else north, east)
