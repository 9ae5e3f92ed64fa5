"""Where the text of the RFCs is stricter, or more generous, than one would guess."""

import gzip
import zlib

import pytest
from robustness.specimens import HEAD, MULTIPART

from ats.codecs import Context, codec
from ats.codecs.sip import digest, uri

RESPONSE = HEAD.replace(b"MESSAGE sip:a@b SIP/2.0", b"SIP/2.0 200 OK")
REGISTER = HEAD.replace(b"MESSAGE", b"REGISTER")


def decode(data):
    return codec("sip").decode(data, Context())


def header(line, head=HEAD):
    return head + line + b"\r\n\r\n"


def edited(old, new, head=HEAD):
    assert old in head
    return head.replace(old, new, 1) + b"\r\n"


def part(headers, content=b"x"):
    return MULTIPART + b"--b\r\n" + headers + b"\r\n\r\n" + content + b"\r\n--b--"


def bounded(boundary):
    kind = b"Content-Type: multipart/mixed;boundary=" + boundary
    return header(kind) + b"--%s\r\n\r\nx\r\n--%s--" % ((boundary.strip(b'"'),) * 2)


@pytest.mark.parametrize(
    ("data", "named"),
    [
        (edited(b"1 MESSAGE", b"1MESSAGE"), "CSeq: the blank"),
        (edited(b"1 MESSAGE", b"2147483648 MESSAGE"), "below 2**31"),
        (edited(b"UDP h", b"UDP[::1]"), "Via: the blank"),
        (edited(b"z9hG4bK1", b'"z9hG4bK1"'), "'branch' is not a token"),
        (edited(b"tag=1", b"tag=a:b"), "'tag' is not a token"),
        (edited(b"tag=1", b"tag=1;TAG=2"), "tag occurs twice"),
        (edited(b"To: <sip:a@b>", b"To: *"), "To: '*'"),
        (edited(b"To: <", b'To: "\\\xc3\xa9" <'), "To: an address"),
        (edited(b"Via:", b" Via:"), "no header field"),
        (edited(b"Via:", b"Via\r\n :"), "no header field"),
        (edited(b"OK", b"O\x1bK", RESPONSE), "reason phrase"),
        (edited(b"OK", b"<OK>", RESPONSE), "reason phrase"),
        (header(b"Subject: a\x00b"), "control character"),
        (header(b"Contact: *"), "only alone, in a REGISTER"),
        (header(b"Contact: <sip:a@b>, *", REGISTER), "only alone, in a REGISTER"),
        (header(b"Contact: <*>", REGISTER), "Contact: '*'"),
        (header(b"Contact: *;expires=0", REGISTER), "Contact: '*'"),
        (header(b"Route: sip:h;lr"), "must stand in <>"),
        (header(b"Call-Info: cid:a@b;purpose=x"), "must stand in <>"),
        (header(b"Event: reg..x"), "an event type"),
        (header(b"Event: reg.;id=1"), "an event type"),
        (header(b"Authorization: Digest realm"), "has no value"),
        (header(b'Authorization: Digest nonce="a", nonce="b"'), "nonce occurs twice"),
        (header(b"Security-Verify: ipsec-3gpp;spi-c=1;spi-c=2"), "spi-c occurs twice"),
        (header(b"Content-Type: a/b;charset"), "has no value"),
        (header(b"c: a/b\r\ne: gzip") + b"x", "not in gzip"),
        (header(b"c: a/b\r\ne: gzip") + gzip.compress(b"x")[:-1], "not in gzip"),
        (header(b"c: a/b\r\ne: br") + b"x", "neither gzip nor deflate"),
        (bounded(b"a:b"), "must stand in quotes"),
        (bounded(b"a*b"), "the boundary 'a*b'"),
        (bounded(b'"a "'), "the boundary 'a '"),
        (bounded(b"a" * 71), "too long"),
        (part(b"X: y", b"x\r\n--bx"), "begins with the boundary"),
        (part(b"Content-Type: a/b (open"), "Content-Type: the end"),
        (part(b"Content-ID: <a>\r\nContent-ID: <b>"), "only once"),
        (
            part(b"Content-Type: multipart/x;boundary=c\r\nContent-Transfer-Encoding: base64"),
            "must not have a transfer encoding",
        ),
    ],
    ids=lambda given: given if isinstance(given, str) else "",
)
def test_what_is_forbidden(data, named):
    texts = [defect.text for defect in decode(data).defects if not defect.advisory]
    assert any(named in text for text in texts), texts


@pytest.mark.parametrize(
    "data",
    [
        edited(b"1 MESSAGE", b"4294967295 MESSAGE", HEAD.replace(b"b>\r", b"b>;tag=2\r")),
        edited(b"sip:a@b SIP", b"sip:a@x-1.b.:005060 SIP"),
        edited(b"OK", b"OK (100%25; fine)", RESPONSE),
        header(b"Contact: *", REGISTER),
        header(b"Via: SIP/2.0/UDP 10.0.0.1;received=::1;maddr=[::1]"),
        header(b'Reply-To: "\\\x07" <sip:a@b>'),
        header(b"Event: presence.winfo;id=a."),
        bounded(b'"a:b (c)"'),
        bounded(b"a" * 70),
        part(b"Date: Sun, 21 Mar 1993 23:56:48 -0800 (PST)\r\nTo: a\r\nX#1: y"),
    ],
    ids=lambda _: "",
)
def test_what_is_allowed(data):
    assert decode(data).defects == ()


@pytest.mark.parametrize(
    "line",
    [
        b"Contact: <sip:a@0455>",
        b"Contact: <sip:a@b..c>",
        b"Contact: <sip:a@b;x=1;x=2>",
        b"Via: SIP/2.0/UDP a-",
        b"Accept-Contact: *;+a;require;+b;require",
    ],
)
def test_what_handsets_get_wrong_is_advisory(line):
    assert [defect.advisory for defect in decode(header(line)).defects] == [True]


def test_a_header_with_a_flaw_can_still_be_answered():
    decoded = decode(edited(b"z9hG4bK1", b"z9hG4bK:1"))
    assert decoded.malformed and decoded.value.headers.via[0].branch == "z9hG4bK:1"


@pytest.mark.parametrize(
    ("data", "kind", "octets"),
    [
        (part(b'Content-Type: (a (b) \\)) A/b; c="(d)" (e)'), "a/b", b"x"),
        (part(b"Content-Type: a/b#1;c={d}"), "a/b#1", b"x"),
        (part(b"c: application/sdp"), "text/plain", b"x"),
        (part(b"X: y").replace(b"mixed", b"digest"), "message/rfc822", b"x"),
        (part(b"Content-Transfer-Encoding: BASE64 (why not)", b"eA=="), "text/plain", b"x"),
        (part(b"Content-Transfer-Encoding: x-own"), "application/octet-stream", b"x"),
        (
            part(b"Content-Transfer-Encoding: quoted-printable", b"a \t\r\nb= \r\nc=20"),
            "text/plain",
            b"a\r\nbc ",
        ),
        (header(b"c: a/b\r\nContent-Encoding: GZIP") + gzip.compress(b"x"), "a/b", b"x"),
        (header(b"c: a/b\r\ne: deflate") + zlib.compress(b"x"), "a/b", b"x"),
    ],
    ids=lambda _: "",
)
def test_how_a_part_is_read(data, kind, octets):
    decoded = decode(data)
    assert not decoded.defects
    assert [(p.contentType.name, p.octets) for p in decoded.value.body.parts] == [(kind, octets)]


def test_only_reserved_characters_differ_from_their_escapes():
    assert uri.equivalent("sip:h;a=[b]", "sip:h;a=%5Bb%5d")
    assert not uri.equivalent("sip:h;a=%2541", "sip:h;a=%41")


def test_the_case_of_qop_does_not_take_the_body_out_of_the_digest():
    one, other = (digest.response({"qop": "Auth-Int"}, b"", "A", body) for body in (b"1", b"2"))
    assert one != other
