"""A query's octets to those of its reply (RFC 1035, and RFC 6891 for EDNS). No I/O."""

import struct
from io import BytesIO
from typing import NamedTuple

from twisted.names import dns

from .zones import Found, Zones, is_legal

MAX_QUERY = 4096
_HEADER = struct.Struct("!6H")
_PLAIN_SIZE = 512
# What the smallest MTU of IPv6 leaves.
_EDNS_SIZE = 1232
_CODES = {
    dns.OK: "NOERROR",
    dns.EFORMAT: "FORMERR",
    dns.ENAME: "NXDOMAIN",
    dns.ENOTIMP: "NOTIMP",
    dns.EREFUSED: "REFUSED",
    dns.EBADVERSION: "BADVERS",
}


class Reply(NamedTuple):
    octets: bytes
    # Such as "NXDOMAIN", or "NODATA" for a name without a record of the type.
    outcome: str
    # Both are empty if the question could not be read.
    kind: str
    name: str
    records: list[str]


def reply_to(data: bytes, zones: Zones, is_stream: bool) -> Reply | None:
    """None for what is no query: to answer a response could start an endless exchange."""
    if len(data) < _HEADER.size or data[2] & 0x80:
        return None
    number, flags = _HEADER.unpack_from(data)[:2]
    operation = flags >> 11
    try:
        question, edns = _read(data)
    except (EOFError, ValueError):
        question, edns = None, None
    if operation != dns.OP_QUERY:
        found = Found(dns.ENOTIMP)
    elif question is None:
        found = Found(dns.EFORMAT)
    elif edns and edns.ttl >> 16 & 0xFF:
        found = Found(dns.EBADVERSION)
    elif question.cls not in (dns.IN, dns.ANY) or question.type in (dns.AXFR, dns.IXFR):
        found = Found(dns.EREFUSED)
    else:
        found = zones.find(question.name.name, question.type)

    message = dns.Message(
        number,
        answer=1,
        opCode=operation,
        recDes=flags >> 8 & 1,
        auth=found.code in (dns.OK, dns.ENAME),
        rCode=found.code & 0xF,
        maxSize=0,
        checkingDisabled=flags >> 4 & 1,
    )
    # The upper bits of the code, and the DO bit as it came (RFC 3225 3).
    own = [_opt(found.code >> 4 << 24 | edns.ttl & 0x8000)] if edns else []
    message.queries = [question] if question else []
    message.answers, message.authority = list(found.answers), list(found.authority)
    message.additional = [*found.additional, *own]
    room = min(max(edns.cls, _PLAIN_SIZE), _EDNS_SIZE) if edns else _PLAIN_SIZE
    outcome = "NODATA" if found.code == dns.OK and not found.answers else _CODES[found.code]
    if not is_stream and len(message.toStr()) > room:
        # Twisted would cut in the middle of a record.
        message.trunc, message.answers, message.authority, message.additional = 1, [], [], own
        outcome = "truncated"
    return Reply(
        message.toStr(),
        outcome,
        _kind(question.type) if question else "",
        question.name.name.decode("ascii", "backslashreplace") if question else "",
        [str(record.payload) for record in message.answers],
    )


def _read(data: bytes) -> tuple[dns.Query, dns.RRHeader | None]:
    """The question and the OPT record. The data of records is passed over, since none is used."""
    questions, *others = _HEADER.unpack_from(data)[2:]
    if questions != 1 or len(data) > MAX_QUERY:
        raise ValueError
    stream, question, again = BytesIO(data), dns.Query(), BytesIO()
    stream.seek(_HEADER.size)
    question.decode(stream)
    if not is_legal(question.name.name):
        raise ValueError
    # Twisted joins labels with dots, so a label that holds one would pass for two.
    question.encode(again)
    if again.getvalue() != data[_HEADER.size : stream.tell()]:
        raise ValueError
    # Besides OPT a query has at most a signature, and the SOA of a zone transfer.
    records = [dns.RRHeader() for _ in range(min(sum(others), 4))]
    for record in records:
        record.decode(stream)
        dns.readPrecisely(stream, record.rdlength or 0)
    options = [record for record in records if record.type == dns.OPT]
    if len(records) > 3 or len(options) > 1 or any(option.name.name for option in options):
        raise ValueError
    return question, next(iter(options), None)


def _opt(flags: int) -> dns.RRHeader:
    return dns.RRHeader(b"", dns.OPT, _EDNS_SIZE, flags)


def _kind(number: int) -> str:
    return str(dns.QUERY_TYPES.get(number) or dns.EXT_QUERIES.get(number) or f"TYPE{number}")
