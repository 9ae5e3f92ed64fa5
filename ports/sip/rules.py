"""Rules of RFC 3261 that one message alone does not show, as defects of the received message."""

from collections.abc import Iterator

from ats.codecs.interface import Defect
from ats.codecs.sip import uri
from ats.codecs.sip.flow import Flow
from ats.runtime.values import OMIT, Record


def transport_defects(message: Record, flow: Flow) -> Iterator[Defect]:
    headers = message.headers
    if message.method is not OMIT and headers.via is not OMIT:
        claimed = headers.via[0].transport
        if claimed != flow.transport:
            yield Defect(
                0,
                f"Via: it says {claimed[:20]}, but came over {flow.transport} (RFC 3261 8.1.1.7)",
            )
    if flow.transport == "TCP" and headers.contentLength is OMIT and not message.defects:
        # Without a body no harm is done, and the 3GPP tables do not ask for it.
        text = "Content-Length: the header field is missing on a stream (RFC 3261 18.3)"
        yield Defect(0, text, advisory=headers.contentType is OMIT)


def echo_defects(request: Record, response: Record) -> Iterator[Defect]:
    """8.2.6.2: a response repeats these fields of its request."""
    sent, got = request.headers, response.headers
    same = {
        "Call-ID": got.callId is OMIT or got.callId == sent.callId,
        "CSeq": got.cseq is OMIT or got.cseq == sent.cseq,
        "From": got.fromAddress is OMIT or _same_address(sent.fromAddress, got.fromAddress),
        "To": got.toAddress is OMIT or _same_address(sent.toAddress, got.toAddress),
        "Via": [_hop(via) for via in got.via] == [_hop(via) for via in sent.via],
    }
    for name, holds in same.items():
        if not holds:
            yield Defect(0, f"{name}: it is not that of the request (RFC 3261 8.2.6.2)")


def _same_address(sent: Record, got: Record) -> bool:
    same_tag = sent.tag is OMIT or (got.tag is not OMIT and got.tag.lower() == sent.tag.lower())
    return same_tag and uri.equivalent(sent.uri, got.uri)


def _hop(via: Record) -> tuple[object, ...]:
    return via.transport, uri.normal_host(via.host), via.portNumber, str(via.branch).lower()
