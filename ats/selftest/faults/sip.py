"""Faults that any SIP message, or any of a mission-critical service, can have."""

from ...runtime.values import SetOf
from .. import documents, wire
from ..delivery import ABSENT, UNPROTECTED, delayed
from ..edits import change, drop, put, substitute
from .table import Fault, Table, breaks, fails, malformed, warns

STRANGER = "sip:stranger@other.example.org"
PARAMS = "body.info.params"
_CSEQ_METHOD = wire.head(rb"^(CSeq: \d+) \w+", rb"\1 REFER")


def another_method(is_response: bool) -> Fault:
    """For a message about a REFER, which the faults of the tables would leave as it is."""
    start = rb"\A.*\r", b"PRACK %b SIP/2.0\r" % STRANGER.encode()
    return fails(
        wire.head(*start) if is_response else wire.head(rb"\A\w+", b"PRACK"),
        wire.head(rb"^(CSeq: \d+) \w+", rb"\1 PRACK"),
        field="method",
        says="PRACK instead of",
    )


ANY_MESSAGE: Table = {
    "absent": fails(ABSENT, says="within 30.0 s"),
    "bad-header": malformed(wire.header(b"Date: yesterday"), says="Date"),
    "feature-tag-doubled": warns(
        wire.head(rb"^From: [^\r]*", rb"\g<0>;+x;+x"), field="remarks", says="occurs twice"
    ),
}
REQUEST: Table = {
    **ANY_MESSAGE,
    "method-wrong": fails(
        wire.head(rb"\A\w+", b"REFER"), _CSEQ_METHOD, field="method", says="REFER instead of"
    ),
    "uri-wrong": fails(put("requestUri", STRANGER)),
    "branch-without-cookie": fails(substitute("headers.via.branch", "z9hG4bK", "")),
    "max-forwards-zero": fails(put("headers.maxForwards", 0)).breaking("request-fields"),
    "from-tag-missing": fails(drop("headers.fromAddress.tag")),
}
INITIAL_REQUEST: Table = {**REQUEST, "to-tag-present": fails(put("headers.toAddress.tag", "1"))}
IN_DIALOG: Table = {
    **REQUEST,
    "call-id-wrong": fails(put("headers.callId", "another-call")),
    "from-wrong": fails(put("headers.fromAddress.uri", STRANGER)).breaking("dialog-identity"),
    "from-tag-wrong": fails(put("headers.fromAddress.tag", "another")),
    "to-wrong": fails(put("headers.toAddress.uri", STRANGER)),
    "to-tag-wrong": fails(put("headers.toAddress.tag", "another")),
    "cseq-wrong": fails(change("headers.cseq.number", lambda number: number - 1)),
}
RESPONSE: Table = {
    **ANY_MESSAGE,
    "late": fails(delayed(1.05), says="within 30.0 s"),
    "request-instead": fails(
        wire.head(rb"\A.*\r", b"REFER %b SIP/2.0\r" % STRANGER.encode()),
        _CSEQ_METHOD,
        field="method",
        says="REFER instead of",
    ),
    "refused": fails(put("reasonPhrase", "Forbidden"), put("statusCode", 403)),
    "to-tag-missing": fails(drop("headers.toAddress.tag")).breaking("response-tag"),
    "cseq-wrong": breaks("response-echo", change("headers.cseq.number", lambda n: n + 1)),
}

# What the codec and the port find, which is the same code at every step.
MALFORMED: Table = {
    "unreadable": fails(wire.octets(lambda _: b"\x1b[2J\xff no SIP"), says="unreadable data"),
    "version-wrong": malformed(wire.head(rb"SIP/2.0\r", b"SIP/3.0\r"), says="SIP/3.0"),
    "bare-line-feed": malformed(wire.head(rb"(Max-Forwards: 70)\r", rb"\1"), says="CR LF"),
    "call-id-doubled": malformed(wire.head(rb"^Call-ID: .*\n", rb"\g<0>\g<0>"), says="Call-ID"),
    "tag-doubled": malformed(wire.head(rb";tag=\w+", rb"\g<0>\g<0>"), says="occurs twice"),
    "cut-short": malformed(wire.octets(lambda data: data[:-20]), says="Content-Length"),
    "cseq-method-wrong": malformed(_CSEQ_METHOD, says="CSeq"),
    "via-missing": malformed(wire.head(rb"^Via: .*\n", b""), says="Via"),
    "via-transport-wrong": breaks("via-transport", wire.head(rb"/UDP", b"/TCP")),
    "boundary-unclosed": malformed(wire.body(lambda body: body[:-4]), says="closing boundary"),
    "unprotected": breaks("protected", UNPROTECTED),
    "max-forwards-missing": fails(drop("headers.maxForwards")),
}

SERVICE_REQUEST: Table = {
    **INITIAL_REQUEST,
    "service-missing": fails(drop("headers.pPreferredService")),
    "service-wrong": fails(
        change("headers.pPreferredService", lambda listed: SetOf([f"{listed[0]}.sds"]))
    ),
    "info-of-other-service": fails(
        change("body.info.service", lambda own: "mcvideo" if own == "mcptt" else "mcptt")
    ),
    "info-doubled": malformed(documents.parts(lambda parts: [parts[0], *parts]), says="a second"),
    "request-uri-wrong": fails(put(f"{PARAMS}.requestUri.content", STRANGER)),
    "request-uri-wrong-key": fails(
        documents.under_wrong_key(r"\w+-request-uri"), field=f"{PARAMS}.requestUri.protection"
    ),
    "signature-wrong-key": malformed(
        put("body.integrity", "unsigned"), documents.WRONG_SIGNATURE, says="the HMAC is wrong"
    ),
}
# For the cases whose text demands XML protection.
PROTECTED: Table = {
    "unsigned": fails(put("body.integrity", "unsigned")),
    "request-uri-in-clear": fails(put(f"{PARAMS}.requestUri.protection", "unencrypted")),
}
