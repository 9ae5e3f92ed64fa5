"""Messages made of mandatory elements in a fixed order, then optional ones behind an identifier."""

from collections.abc import Mapping
from io import BytesIO
from typing import Any, NamedTuple

from construct import Construct, ConstructError

from ats.runtime.values import OMIT, Record

from ..interface import Findings, Malformed


class Layout(NamedTuple):
    name: str
    mandatory: str = ""
    optional: Mapping[int, str] = {}


def read(
    layout: Layout,
    formats: Mapping[str, Construct],
    stream: BytesIO,
    fields: dict[str, Any],
    findings: Findings,
) -> None:
    """Fills `fields` as far as the message can be read."""

    def element(name: str) -> None:
        offset = stream.tell()
        try:
            fields[name] = formats[name].parse_stream(stream)
        except (ConstructError, UnicodeError):
            raise Malformed(
                f"the element {name} is missing, cut short or not UTF-8", offset
            ) from None

    for name in layout.mandatory.split():
        # A trailing `?` marks an element that some senders leave off the end.
        if not name.endswith("?") or stream.tell() < len(stream.getvalue()):
            element(name.rstrip("?"))
    while identifier := stream.read(1):
        offset, found = stream.tell() - 1, layout.optional.get(identifier[0])
        if found is None:
            # The rule for skipping an unknown element is not established, so reading ends here.
            findings.add(offset, f"the element {identifier.hex()} is not known", advisory=True)
            return
        if found in fields:
            findings.add(offset, f"the element {found} occurs twice", advisory=True)
        element(found)


def write(layout: Layout, formats: Mapping[str, Construct], value: Record) -> bytes:
    names = [name.rstrip("?") for name in layout.mandatory.split()]
    octets = b"".join(formats[name].build(value[name]) for name in names if value[name] is not OMIT)
    for identifier, name in layout.optional.items():
        if value[name] is not OMIT:
            octets += bytes([identifier]) + formats[name].build(value[name])
    return octets
