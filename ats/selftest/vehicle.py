"""Mutations of an eCall that both faults and legal variations build on."""

from ..codecs.interface import Context
from ..codecs.msd import decode, encode
from ..codecs.sip import grammar, multipart
from ..codecs.xml import pidf
from ..runtime.values import Record, replace
from . import documents
from .edits import add, drop, parameter, put
from .variant import Mutation

_LOCATION_ID = "location@vehicle.invalid"
# TS 34.229-1 A.2.1, condition A8
WITH_LOCATION = (
    add("body.parts", multipart.part("application/pidf+xml", b"", _LOCATION_ID)),
    put("body.presence", pidf.presence(locations=(Record(hasInfo=True, hasRules=True),))),
    add("headers.geolocation", grammar.address(f"cid:{_LOCATION_ID}")),
    put("headers.geolocationRouting", "yes"),
)
WITH_POSITION = "pc_eCall_Position=true"
# EN 15722
NO_POSITION = put("body.msd.location", Record(latitude=2**31 - 1, longitude=2**31 - 1))


def expiry_in_contact(seconds: int) -> tuple[Mutation, ...]:
    return drop("headers.expires"), add(
        "headers.contact.params", parameter("expires", f"{seconds}")
    )


def new_msd() -> Record:
    """The version 3 example of EN 15722."""
    example = "0324101A01C614A2873C52ABA870010010089AF166285C59A4C86408FE29C16C01054010F010"
    msd: Record = decode(bytes.fromhex(example), Context()).value
    return msd


def msd_of_size(size: int) -> Mutation:
    """A well-formed MSD that optional additional data brings to this many bytes."""

    def padded(octets: bytes) -> bytes:
        msd = decode(octets, Context()).value
        longer = (replace(msd, additional=Record(oid=b"\x01", data=bytes(n))) for n in range(size))
        return next(data for value in longer if len(data := encode(value, Context())) == size)

    return documents.content("MSD", padded)
