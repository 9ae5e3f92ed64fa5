"""The mcptt-info, mcdata-info and mcvideo-info bodies (TS 24.379 F.1, 24.282 D.1, 24.281 F.1).

One value serves all three. The services put some of the same things in different places, which
the tables below hide from the suites.
"""

from typing import Any, NamedTuple

from ats.runtime.values import OMIT, Record

from ..interface import Context, Decoded
from ..registry import SERVICES
from . import document, protected
from .document import Element, Reader

ROOTS = {f"{{urn:3gpp:ns:{service}Info:1.0}}{service}info": service for service in SERVICES}


class _Place(NamedTuple):
    # `*` stands for the service.
    name: str
    # "URI", "String" or "Boolean" for a wrapped element; "text" for a plain string.
    kind: str
    in_extension: bool = False
    bare: bool = False


_COMMON = {
    "accessToken": _Place("*-access-token", "String"),
    "sessionType": _Place("session-type", "text"),
    "requestType": _Place("request-type", "text", in_extension=True),
    "requestUri": _Place("*-request-uri", "URI"),
    "callingUserId": _Place("*-calling-user-id", "URI"),
    "calledPartyId": _Place("*-called-party-id", "URI"),
    "callingGroupId": _Place("*-calling-group-id", "URI"),
    "emergencyInd": _Place("emergency-ind", "Boolean"),
    "alertInd": _Place("alert-ind", "Boolean"),
    "imminentPerilInd": _Place("imminentperil-ind", "Boolean"),
    "mcOrg": _Place("mc-org", "text"),
    "originatedBy": _Place("originated-by", "URI"),
    "clientId": _Place("*-client-id", "String"),
    "alertIndRcvd": _Place("alert-ind-rcvd", "Boolean"),
    "functionalAlias": _Place("functional-alias-URI", "URI", in_extension=True),
}
_PLACES = {
    "mcptt": _COMMON,
    "mcvideo": _COMMON,
    "mcdata": {
        **_COMMON,
        "requestType": _Place("request-type", "text"),
        **{
            field: _COMMON[field]._replace(in_extension=True, bare=True)
            for field in ("emergencyInd", "imminentPerilInd", "mcOrg", "alertIndRcvd")
        },
    },
}
_IDENTITIES = "*-request-uri *-calling-user-id *-called-party-id *-calling-group-id"
_CALL_ORDER = f"""*-access-token session-type {_IDENTITIES} required emergency-ind alert-ind
    imminentperil-ind broadcast-ind mc-org floor-state associated-group-id originated-by MKFC-GKTPs
    *-client-id alert-ind-rcvd multiple-devices-ind video-pull-url gw-*-usage anyExt"""
_DATA_ORDER = f"""*-access-token request-type {_IDENTITIES} alert-ind originated-by *-client-id
    *-controller-psi gw-*-usage anyExt"""


def parameters(**given: Any) -> Record:
    """The `params` of a value, with all that is not given omitted."""
    return Record(**{**dict.fromkeys(_COMMON, OMIT), **given})


def content_type(value: Record) -> str:
    return f"application/vnd.3gpp.{value.service}-info+xml"


def decode(data: bytes, context: Context) -> Decoded:
    return document.decode_with(read, data, context)


def read(reader: Reader, root: Element) -> Record:
    service = document.service_of(root, ROOTS)
    params = reader.one(root, f"{service}-Params")
    if params is None:
        return Record(service=service, params=OMIT)
    order = _DATA_ORDER if service == "mcdata" else _CALL_ORDER
    reader.check_order(params, order.replace("*", service).split())
    extension = reader.one(params, "anyExt")
    fields = {}
    for field, place in _PLACES[service].items():
        parent = extension if place.in_extension else params
        element = reader.one(parent, place.name.replace("*", service))
        if element is not None:
            fields[field] = _read_element(reader, element, place, service)
    return Record(service=service, params=parameters(**fields))


def _read_element(reader: Reader, element: Element, place: _Place, service: str) -> Any:
    if place.kind == "text":
        return document.text(element)
    convert = document.boolean if place.kind == "Boolean" else str
    keys = reader.context.keys.get(service)
    value = protected.read(reader, element, service + place.kind, convert, keys)
    if value.protection == "bare" and not place.bare:
        reader.defect(element, f"must hold its value in <{service}{place.kind}>")
    return value


def encode(value: Record, context: Context) -> bytes:
    service = value.service
    root = document.new_root(f"urn:3gpp:ns:{service}Info:1.0", f"{service}info")
    if value.params is not OMIT:
        params = document.add(root, f"{service}-Params")
        extension = document.add(params, "anyExt")
        for field, place in _PLACES[service].items():
            parent = extension if place.in_extension else params
            name, part = place.name.replace("*", service), value.params[field]
            if place.kind != "text":
                protected.write(parent, name, service + place.kind, part, context.keys.get(service))
            elif part is not OMIT:
                document.add(parent, name, part)
        params.remove(extension)
        if len(extension):
            params.append(extension)
    return document.serialise(root)
