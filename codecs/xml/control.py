"""The control block of an eCall (RFC 8147 9.1)."""

from typing import Any

from ats.runtime.values import OMIT, Record, SetOf

from ..interface import Context, Decoded, Malformed
from . import document, protected
from .document import Element, Reader

_SPACE = "urn:ietf:params:xml:ns:EmergencyCallData:control"
ROOTS = {f"{{{_SPACE}}}EmergencyCallData.Control": "control"}


def content_type(value: Record) -> str:
    return "application/EmergencyCallData.Control+xml"


def control(**given: Any) -> Record:
    return Record(**{**dict.fromkeys(("acks", "requests", "capabilities"), SetOf()), **given})


def merged(first: Record, second: Record) -> Record:
    """A message may hold several control parts."""
    return Record(**{name: SetOf(items + second[name]) for name, items in vars(first).items()})


def decode(data: bytes, context: Context) -> Decoded:
    return document.decode_with(read, data, context)


def read(reader: Reader, root: Element) -> Record:
    document.service_of(root, ROOTS)

    def flag(element: Element, name: str) -> Any:
        text = element.get(name)
        try:
            return OMIT if text is None else document.boolean(text.strip())
        except Malformed as error:
            reader.defect(element, f"attribute {name}: {error}")
            return OMIT

    def token(element: Element, name: str) -> Any:
        text = element.get(name)
        return OMIT if text is None else text.strip()

    def requests(parents: list[Element]) -> SetOf:
        return SetOf(
            Record(
                actionName=token(found, "action"),
                datatype=token(found, "datatype"),
                supportedValues=token(found, "supported-values"),
            )
            for parent in parents
            for found in reader.all(parent, "request")
        )

    def results(ack: Element) -> SetOf:
        return SetOf(
            Record(
                actionName=token(found, "action"),
                success=flag(found, "success"),
                reason=token(found, "reason"),
            )
            for found in reader.all(ack, "actionResult")
        )

    return control(
        acks=SetOf(
            Record(ref=token(ack, "ref"), received=flag(ack, "received"), results=results(ack))
            for ack in reader.all(root, "ack")
        ),
        requests=requests([root]),
        capabilities=requests(reader.all(root, "capabilities")),
    )


def encode(value: Record, context: Context) -> bytes:
    def flag(content: Any) -> Any:
        return OMIT if content is OMIT else protected.as_text(content)

    def add_requests(parent: Element, requests: SetOf) -> None:
        for request in requests:
            values = {"supported-values": request.supportedValues}
            document.add(
                parent,
                "request",
                None,
                action=request.actionName,
                datatype=request.datatype,
                **values,
            )

    root = document.new_root(_SPACE, "EmergencyCallData.Control")
    for ack in value.acks:
        element = document.add(root, "ack", ref=ack.ref, received=flag(ack.received))
        for result in ack.results:
            document.add(
                element,
                "actionResult",
                action=result.actionName,
                success=flag(result.success),
                reason=result.reason,
            )
    add_requests(root, value.requests)
    if value.capabilities:
        add_requests(document.add(root, "capabilities"), value.capabilities)
    return document.serialise(root)
