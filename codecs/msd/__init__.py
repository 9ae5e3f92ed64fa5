"""The minimum set of data of an eCall (EN 15722), in unaligned PER."""

from datetime import UTC, datetime
from functools import cache
from pathlib import Path
from typing import Any

from ats.runtime.values import OMIT, Record, SetOf

from ..interface import Context, Decoded, Findings, Malformed

MAX_SIZE = 140
_PER_DEGREE = 3_600_000


@cache
def _specification() -> Any:
    import asn1tools

    return asn1tools.compile_string(Path(__file__).with_name("msd.asn").read_text(), "uper")


def prepare() -> None:
    """Compiles the ASN.1, which otherwise holds up the first MSD."""
    _specification()


def content_type(value: Record) -> str:
    return "application/EmergencyCallData.eCall.MSD"


def decode(data: bytes, context: Context) -> Decoded:
    findings = Findings()
    if len(data) > MAX_SIZE:
        findings.add(MAX_SIZE, f"the MSD has {len(data)} bytes, but may have at most {MAX_SIZE}")
    try:
        value = _value(data[0], _content(data))
    except (Malformed, IndexError) as error:
        findings.add(0, str(error) if data else "the MSD is empty")
        return Decoded(None, findings.all())
    if 179 < value.direction < 255:
        findings.add(
            0, f"the direction is {value.direction}, not 0 to 179 or 255", value.version == 2
        )
    return Decoded(value, findings.all())


def _content(data: bytes) -> dict[str, Any]:
    # Version 1 has no length octet, so it must be told by its first octet.
    if data[0] == 1:
        raise Malformed("MSD version 1 is withdrawn; it must be version 2 or 3")
    if data[0] not in (2, 3):
        raise Malformed(f"MSD version {data[0]} is not known; it must be version 2 or 3")
    import asn1tools

    try:
        content = _specification().decode("Envelope", data)["content"]
        return dict(_specification().decode(f"Message{data[0]}", content))
    except (asn1tools.Error, NotImplementedError, ValueError) as error:
        raise Malformed(f"the MSD does not decode as unaligned PER: {error}") from None


def _value(version: int, message: dict[str, Any]) -> Record:
    data, additional = message["data"], message.get("additional")
    location, control = data["location"], data["control"]
    degrees = {axis: round(location[axis] / _PER_DEGREE, 7) for axis in location}
    known = (
        any(degrees.values())
        and abs(degrees["latitude"]) <= 90
        and abs(degrees["longitude"]) <= 180
    )
    return Record(
        version=version,
        messageIdentifier=data["messageIdentifier"],
        **{**control, "vehicleType": control["vehicleType"] or "unknown"},
        vin=data["vin"],
        propulsion=SetOf(name for name, present in data["propulsion"].items() if present),
        seconds=data["timestamp"],
        time=datetime.fromtimestamp(data["timestamp"], UTC).isoformat()
        if data["timestamp"]
        else OMIT,
        location=Record(**location),
        degrees=Record(**degrees) if known else OMIT,
        direction=data["direction"],
        **{name: Record(**data[name]) if name in data else OMIT for name in ("recent1", "recent2")},
        occupants=data.get("occupants", OMIT),
        additional=Record(**additional) if additional else OMIT,
    )


def encode(value: Record, context: Context) -> bytes:
    """`time` and `degrees` only restate `seconds` and `location`, and are not read."""
    flags = ("automaticActivation", "testCall", "positionCanBeTrusted", "vehicleType")
    data = {
        "control": {name: value[name] for name in flags},
        "propulsion": dict.fromkeys(value.propulsion, True),
        "timestamp": value.seconds,
        **_given(
            value,
            "messageIdentifier",
            "vin",
            "location",
            "direction",
            "recent1",
            "recent2",
            "occupants",
        ),
    }
    message = {"data": data, **_given(value, "additional")}
    content = _specification().encode(f"Message{value.version}", message, check_constraints=True)
    return bytes(
        _specification().encode("Envelope", {"version": value.version, "content": content})
    )


def _given(value: Record, *names: str) -> dict[str, Any]:
    parts = {name: value[name] for name in names if value[name] is not OMIT}
    return {name: vars(part) if isinstance(part, Record) else part for name, part in parts.items()}
