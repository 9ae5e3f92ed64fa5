import json
import re

import pytest
from support.outside import sample

from ats.codecs import Context, codec
from ats.codecs.interface import Malformed
from ats.codecs.sip import digest, uri
from ats.codecs.sip.framing import PING, Framer
from ats.codecs.sip.message import with_headers
from ats.runtime import OMIT, replace

SIP = codec("sip")
HEAD = b"MESSAGE sip:a@b SIP/2.0\r\nv: SIP/2.0/UDP h;branch=z9hG4bK1\r\nf: <sip:a@b>;tag=1\r\nt: sip:a@b\r\ni: c\r\nCSeq: 1 MESSAGE\r\n"


def decode(data):
    return SIP.decode(data, Context())


def test_compact_folded_and_merged_headers():
    decoded = decode(
        HEAD
        + b'a: *;+g.3gpp.icsi-ref="urn%3Ax,urn%3Ay"\r\n ;REQUIRE , *;explicit\r\nk: A\r\nSupported: b\r\n\r\n'
    )
    headers = decoded.value.headers
    assert not decoded.defects
    assert (headers.callId, headers.fromAddress.tag, headers.supported) == ("c", "1", ("a", "b"))
    assert [(p.icsiRefs, p.require, p.explicit) for p in headers.acceptContact] == [
        (("urn:x", "urn:y"), True, False),
        ((), False, True),
    ]


def test_binary_parts_survive_a_round_trip():
    octets = bytes(range(256)) + b"\r\n-b --b\r\n"
    data = (
        HEAD
        + b'c: multipart/mixed;boundary="b"\r\n\r\npreamble\r\n--b \r\nContent-Type: a/b\r\n\r\n'
        + octets
    )
    data += b"\r\n--b\r\nContent-Transfer-Encoding: base64\r\n\r\nAAE=\r\n--b--"
    first = decode(data)
    assert not first.defects and [part.octets for part in first.value.body.parts] == [
        octets,
        b"\0\1",
    ]
    assert decode(SIP.encode(first.value, Context())).value.body.parts == first.value.body.parts


def test_a_defect_has_its_offset():
    [defect] = decode(HEAD + b"Expires: soon\r\n\r\n").defects
    assert (defect.offset, defect.text[:8]) == (len(HEAD), "Expires:")


def test_a_value_cannot_add_a_header():
    value = with_headers(decode(HEAD + b"\r\n").value, callId="c\r\nExpires: 1")
    assert decode(SIP.encode(value, Context())).value.headers.expires is OMIT


@pytest.mark.parametrize(
    "rest",
    [
        b"X: y\r\n" * 300 + b"\r\n",
        b"\r\n" + b"x" * 300_000,
        b"c: multipart/x;boundary=b\r\n\r\n" + b"--b\r\n\r\nx\r\n" * 70 + b"--b--",
        b"".join(
            b"Content-Type: multipart/x;boundary=%d\r\n\r\n--%d\r\n" % (n, n) for n in range(6)
        ),
    ],
    ids=["headers", "size", "parts", "depth"],
)
def test_limits(rest):
    assert any("limit" in defect.text for defect in decode(HEAD + rest).defects)


def test_a_stream_may_be_cut_anywhere():
    one = HEAD + b"c: a/b\r\nl:\r\n 4\r\n\r\n\r\n\r\n"
    stream = b"\r\n" + one + PING + one
    for cut in range(len(stream)):
        framer = Framer()
        assert [*framer.feed(stream[:cut]), *framer.feed(stream[cut:])] == [one, PING, one]


def test_a_stream_without_an_end_is_refused():
    with pytest.raises(Malformed, match="limit"):
        list(Framer().feed(b"x" * 300_000))


@pytest.mark.parametrize(
    ("left", "right", "same"),
    [
        ("sip:%61nn@host.test;transport=TCP", "sip:ann@HOST.test;Transport=tcp", True),
        ("sip:ann@host.test", "sip:ann@host.test;new=5", True),
        ("sip:a@h?x=1&y=2", "sip:a@h?y=2&x=1", True),
        ("sip:a@[::1]", "sip:a@[0:0::1]", True),
        ("tel:+1-555-0100", "tel:+15550100", True),
        ("sip:ANN@host.test", "sip:ann@host.test", False),
        ("sip:a@h", "sip:a@h:5060", False),
        ("sip:a@h", "sip:a@h;user=phone", False),
        ("sip:a@h;x=1", "sip:a@h;x=2", False),
        ("sip:a%3Bb@h", "sip:a;b@h", False),
        ("sip:a@h", "sips:a@h", False),
        ("sip:a@h", "tel:1", False),
    ],
)
def test_uri_comparison(left, right, same):
    assert uri.equivalent(left, right) is uri.equivalent(right, left) is same


def test_the_digest_example_of_rfc_2617():
    fields = {
        "username": "Mufasa",
        "realm": "testrealm@host.com",
        "uri": "/dir/index.html",
        "qop": "auth",
    }
    fields |= {
        "nonce": "dcd98b7102dd2f0e8b11d0f600bfb0c093",
        "nc": "00000001",
        "cnonce": "0a4f113b",
    }
    assert digest.response(fields, b"Circle Of Life", "GET") == "6629fae49393a05397450978507c4ef1"


def test_the_torture_messages_of_rfc_4475():
    classes = re.findall(
        r"\| (\w+\.dat) \| [\d.]+ \| (valid|invalid) ", sample("sip/SOURCES.md").read_text()
    )
    found = {
        name: decode(sample(f"sip/rfc4475/{name}").read_bytes()).malformed for name, _ in classes
    }
    assert len(found) == 32
    assert found == {name: kind == "invalid" for name, kind in classes}


def test_real_handsets_read_as_in_tshark():
    expected = json.loads(sample("sip/handsets/expected.json").read_text())
    assert len(expected) == 16
    for name, fields in expected.items():
        decoded = decode(sample(f"sip/handsets/{name}").read_bytes())
        value, headers = decoded.value, decoded.value.headers
        assert not decoded.malformed, (name, decoded.defects)
        mechanisms = [
            m
            for key in ("securityClient", "securityServer", "securityVerify")
            if headers[key] is not OMIT
            for m in headers[key]
        ]
        ours = {
            "sip.Method": [value.method],
            "sip.Status-Code": [value.statusCode],
            "sip.r-uri": [value.requestUri],
            "sip.Call-ID": [headers.callId],
            "sip.CSeq.seq": [headers.cseq.number],
            "sip.from.addr": [headers.fromAddress.uri],
            "sip.from.tag": [headers.fromAddress.tag],
            "sip.to.addr": [headers.toAddress.uri],
            "sip.to.tag": [headers.toAddress.tag],
            "sip.Via.branch": [via.branch for via in headers.via],
            "sip.Content-Length": [sum(len(part.octets) for part in value.body.parts)],
            "sip.sec_mechanism.spi_c": [
                p.content for m in mechanisms for p in m.params if p.name == "spi-c"
            ],
        }
        for key in ours.keys() & fields.keys():
            assert sorted(map(str, ours[key])) == sorted(fields[key]), (name, key)
        as_octets = replace(value, body=replace(value.body, sdp=OMIT))
        again = decode(SIP.encode(as_octets, Context())).value
        assert replace(again, remarks=()) == replace(value, remarks=())
