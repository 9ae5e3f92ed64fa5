"""The location-info body of the three services (TS 24.379 F.3)."""

import re
from typing import Any

from ats.runtime.values import OMIT, Record

from ..interface import Context, Decoded, Malformed, excerpt
from ..registry import SERVICES
from . import document, protected
from .document import Element, Reader

ROOTS = {f"{{urn:3gpp:ns:{service}LocationInfo:1.0}}location-info": service for service in SERVICES}
_AXES = ("longitude", "latitude")


def content_type(value: Record) -> str:
    return f"application/vnd.3gpp.{value.service}-location-info+xml"


def decode(data: bytes, context: Context) -> Decoded:
    return document.decode_with(read, data, context)


def read(reader: Reader, root: Element) -> Record:
    service = document.service_of(root, ROOTS)
    report = reader.one(root, "Report")
    return Record(
        service=service, report=OMIT if report is None else _report(reader, report, service)
    )


def _report(reader: Reader, report: Element, service: str) -> Record:
    location: Any = OMIT
    if (current := reader.one(report, "CurrentLocation")) is not None:
        point = reader.one(current, "CurrentCoordinate")
        location = Record(coordinate=OMIT if point is None else _coordinate(reader, point, service))
    return Record(
        reportId=report.get("ReportID", OMIT),
        reportType=report.get("ReportType", OMIT),
        triggerIds=tuple(map(document.text, reader.all(report, "TriggerId"))),
        currentLocation=location,
    )


def _coordinate(reader: Reader, point: Element, service: str) -> Record:
    keys = reader.context.keys.get(service)
    axes = [element for element in reader.all(point, "*") if document.local_name(element) in _AXES]
    if [document.local_name(element) for element in axes] == list(reversed(_AXES)):
        reader.defect(axes[1], "is out of the order that the schema gives", advisory=True)
    return Record(
        **{
            axis: protected.read(
                reader,
                reader.one(point, axis),
                "threebytes",
                _three_bytes,
                keys,
                any_plaintext=True,
            )
            for axis in _AXES
        }
    )


def _three_bytes(text: str) -> int:
    found = re.fullmatch(r"\+?0*([0-9]{1,8})", text)
    if not found or int(found[1]) >= 1 << 24:
        raise Malformed(f"{excerpt(text)} is not an integer from 0 to 16777215")
    return int(found[1])


def encode(value: Record, context: Context) -> bytes:
    root = document.new_root(f"urn:3gpp:ns:{value.service}LocationInfo:1.0", "location-info")
    if (report := value.report) is not OMIT:
        element = document.add(
            root, "Report", ReportID=report.reportId, ReportType=report.reportType
        )
        for trigger in report.triggerIds:
            document.add(element, "TriggerId", trigger)
        if report.currentLocation is not OMIT:
            current = document.add(element, "CurrentLocation")
            if (coordinate := report.currentLocation.coordinate) is not OMIT:
                point, keys = (
                    document.add(current, "CurrentCoordinate"),
                    context.keys.get(value.service),
                )
                for axis in _AXES:
                    protected.write(point, axis, "threebytes", coordinate[axis], keys)
    return document.serialise(root)
