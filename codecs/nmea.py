"""A static fix as NMEA 0183 sentences."""

from datetime import datetime
from functools import reduce
from operator import xor

from .coordinates import Position

_MINUTE_PARTS = 100_000


def _angle(degrees: float, width: int, hemispheres: str) -> str:
    # Rounded as a whole, so that 59.999999 minutes carry into the degrees.
    whole, parts = divmod(round(abs(degrees) * 60 * _MINUTE_PARTS), 60 * _MINUTE_PARTS)
    return f"{whole:0{width}d}{parts / _MINUTE_PARTS:08.5f},{hemispheres[degrees < 0]}"


def _sentence(text: str) -> bytes:
    return f"${text}*{reduce(xor, text.encode()):02X}\r\n".encode()


def epoch(position: Position, height: float, when: datetime) -> bytes:
    """RMC has the date and GGA the height."""
    place = f"{_angle(position.latitude, 2, 'NS')},{_angle(position.longitude, 3, 'EW')}"
    time = f"{when:%H%M%S}.00"
    return _sentence(f"GPRMC,{time},A,{place},0.0,0.0,{when:%d%m%y},,,A") + _sentence(
        f"GPGGA,{time},{place},1,08,1.0,{height:.1f},M,0.0,M,,"
    )
