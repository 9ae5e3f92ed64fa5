"""The shapes "ellipsoid point" and "point with altitude" of TS 23.032 7.3."""

from construct import BitsInteger, BitStruct, ConstructError, Flag, If, Nibble, Padding, this

from ats.runtime.values import OMIT, Record

from .coordinates import Position
from .interface import Context, Decoded, Defect

_POINT, _WITH_ALTITUDE = 0, 8
_SHAPE = BitStruct(
    "shape" / Nibble,
    Padding(4),
    "latitude" / BitsInteger(24),
    "longitude" / BitsInteger(24),
    "depth" / If(this.shape == _WITH_ALTITUDE, Flag),
    "metres" / If(this.shape == _WITH_ALTITUDE, BitsInteger(15)),
)


def decode(data: bytes, context: Context) -> Decoded:
    if data and data[0] >> 4 not in (_POINT, _WITH_ALTITUDE):
        return Decoded(None, (Defect(0, f"shape {data[0] >> 4} is not a point (0 or 8)"),))
    try:
        shape = _SHAPE.parse(data)
    except ConstructError:
        return Decoded(None, (Defect(len(data), "the shape is cut short"),))
    position = Position.from_coded(shape.longitude, shape.latitude)
    altitude = OMIT if shape.metres is None else -shape.metres if shape.depth else shape.metres
    size = 7 if altitude is OMIT else 9
    excess = (Defect(size, "octets follow the shape"),) * (len(data) > size)
    return Decoded(Record(**position._asdict(), altitude=altitude), excess)


def encode(value: Record, context: Context) -> bytes:
    longitude, latitude = Position(value.latitude, value.longitude).coded()
    metres = 0 if value.altitude is OMIT else value.altitude
    shape = _POINT if value.altitude is OMIT else _WITH_ALTITUDE
    fields = {
        "latitude": latitude,
        "longitude": longitude,
        "depth": metres < 0,
        "metres": abs(metres),
    }
    return bytes(_SHAPE.build({"shape": shape, **fields}))
