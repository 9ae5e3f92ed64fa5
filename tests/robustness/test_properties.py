"""Properties of every codec. The examples are derived from the tests' own text, so they repeat."""

import string

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from robustness.promises import check
from robustness.specimens import CONTEXT, specimens

from ats.codecs import codec, ip, registry
from ats.codecs.coordinates import Position
from ats.codecs.interface import Malformed
from ats.codecs.sidelink import frames, monp, signalling
from ats.codecs.sip import grammar, multipart
from ats.codecs.sip import message as sip
from ats.codecs.sip.body import body
from ats.codecs.xml import control, mc_info, pidf
from ats.runtime import OMIT, Choice, Record, SetOf, replace

NAMES = [*registry.names(), "mime"]
seeded = settings(
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)

# Damaged input

_SEPARATORS = [*(bytes([c]) for c in b'\0\xff\x1b"\\<>;,:=%&( \n'), b"\r\n", b"\r\n ", b"9" * 30]
_EDITS = st.tuples(
    st.integers(0, 4000), st.integers(0, 8), st.sampled_from(_SEPARATORS) | st.binary(max_size=4)
)


@pytest.mark.parametrize("name", NAMES)
def test_the_specimens_are_well_formed(name):
    assert {check(name, data).defects for data in specimens()[name]} == {()}


@pytest.mark.parametrize("name", NAMES)
@seeded
@given(data=st.binary(max_size=200))
def test_arbitrary_octets_give_only_defects(name, data):
    check(name, data)


@pytest.mark.parametrize("name", NAMES)
@settings(seeded, max_examples=120)
@given(choice=st.integers(0, 9), edits=st.lists(_EDITS, min_size=1, max_size=3))
def test_a_damaged_message_gives_only_defects(name, choice, edits):
    data = bytearray(specimens()[name][choice % len(specimens()[name])])
    for place, removed, inserted in edits:
        at = place % (len(data) + 1)
        data[at : at + removed] = inserted
    check(name, bytes(data))


@seeded
@given(st.sampled_from([b"\x45", b"\x4f", b"\x60", b""]), st.binary(max_size=80))
def test_an_arbitrary_packet_is_a_datagram_or_malformed(start, rest):
    try:
        datagram = ip.read_udp(start + rest)
    except Malformed:
        return
    assert datagram is None or datagram.payload in rest


# Round trips


def record(**fields):
    return st.builds(Record, **fields)


def optional(strategy):
    return st.just(OMIT) | strategy


def several(strategy, kind=SetOf, least=0):
    return st.lists(strategy, min_size=least, max_size=3).map(kind)


def bits(count):
    return st.integers(0, 2**count - 1)


def signed(count):
    return st.integers(-(2 ** (count - 1)), 2 ** (count - 1) - 1)


def octets(size):
    return st.binary(min_size=size, max_size=size)


def one_of(text):
    return st.sampled_from(text.split())


TOKEN = st.text(string.ascii_lowercase + "09-.!%*_+`'~", min_size=1, max_size=8)
WORD = st.text(string.ascii_lowercase, min_size=1, max_size=8)
TEXT = st.text(string.ascii_letters + ' "\\<>&;,=%{}é€\u202e\U0001f691', max_size=12).map(str.strip)
SERVICE = st.sampled_from(registry.SERVICES)
PARAMS = st.dictionaries(TOKEN.map("x".__add__), st.none() | TEXT, max_size=2).map(
    lambda named: grammar.params(**named)
)
URI = st.builds("sip:{}@{}".format, WORD, one_of("a.test 10.0.0.1:5060 [::1];lr"))
ADDRESS = record(displayName=optional(TEXT), uri=URI, tag=optional(TOKEN), params=PARAMS)
VIA = record(
    transport=one_of("UDP TCP"),
    host=one_of("a.test [::1]"),
    portNumber=optional(bits(16)),
    branch=optional(TOKEN),
    params=PARAMS,
)


def protected(content):
    return record(content=content, protection=one_of("encrypted unencrypted"))


@st.composite
def sip_messages(draw):
    method = draw(TOKEN)
    request = {"method": method, "requestUri": draw(URI)}
    response = {"statusCode": draw(st.integers(100, 699)), "reasonPhrase": draw(WORD)}
    return sip.with_headers(
        sip.message(**draw(st.sampled_from([request, response]))),
        via=draw(several(VIA, tuple, 1)),
        fromAddress=draw(ADDRESS),
        toAddress=draw(ADDRESS),
        callId=draw(TOKEN),
        cseq=Record(number=draw(bits(31)), method=method),
        contact=draw(optional(several(ADDRESS, least=1))),
        securityVerify=draw(optional(several(record(name=TOKEN, params=PARAMS), tuple, 1))),
        expires=draw(optional(bits(32))),
        other=draw(several(record(name=WORD.map("x-".__add__), content=TEXT))),
        contentLength=0,
    )


def info_documents():
    params = st.builds(
        mc_info.parameters,
        requestType=optional(TEXT),
        requestUri=optional(protected(TEXT)),
        alertInd=optional(protected(st.booleans())),
        clientId=optional(protected(TEXT)),
        functionalAlias=optional(protected(TEXT)),
    )
    return record(service=SERVICE, params=optional(params))


def location_documents():
    point = record(longitude=protected(bits(24)), latitude=protected(bits(24)))
    report = record(
        reportId=optional(TEXT),
        reportType=optional(TEXT),
        triggerIds=several(TEXT, tuple),
        currentLocation=optional(record(coordinate=optional(point))),
    )
    return record(service=SERVICE, report=optional(report))


def presence_documents():
    entries = several(record(id=protected(TEXT), status=optional(TEXT), expires=optional(TEXT)))
    return st.builds(
        pidf.presence,
        service=SERVICE,
        entity=protected(TEXT),
        aliasPublicationId=TEXT,
        tuples=several(record(id=protected(TEXT), aliases=entries, affiliations=entries), tuple),
    )


def control_documents():
    text, flag = optional(TEXT), optional(st.booleans())
    requests = several(record(actionName=text, datatype=text, supportedValues=text))
    results = several(record(actionName=text, success=flag, reason=text))
    acks = several(record(ref=text, received=flag, results=results))
    return st.builds(control.control, acks=acks, requests=requests, capabilities=requests)


def any_documents():
    def element(children):
        attributes = st.lists(record(name=st.just("a"), content=TEXT), max_size=1).map(tuple)
        text = TEXT.map(lambda given: given or OMIT)
        return record(name=WORD, attributes=attributes, text=text, children=children)

    return st.builds(Choice, element=element(several(element(st.just(())), tuple)))


def descriptions():
    host = one_of("10.0.0.1 ::1")
    named = several(record(name=one_of("AS ptime fmtp"), content=optional(TOKEN)))
    media = record(
        kind=WORD,
        portNumber=bits(16),
        protocol=TOKEN,
        formats=several(TOKEN, tuple, 1),
        connection=optional(host),
        bandwidths=named,
        codecs=several(record(name=one_of("AMR/8000 EVS/16000"), content=TOKEN)),
        attributes=named,
    )
    return record(origin=host, media=several(media))


def shapes():
    def shape(longitude, latitude, altitude):
        return Record(**Position.from_coded(longitude, latitude)._asdict(), altitude=altitude)

    return st.builds(shape, bits(24), bits(24), optional(st.integers(-32767, 32767)))


def off_network_messages():
    alert = st.builds(
        monp.message,
        one_of("mcptt mcvideo"),
        st.just("GROUP EMERGENCY ALERT"),
        **dict.fromkeys(("groupId", "originatingUserId", "organizationName"), TEXT),
        userLocation=optional(st.binary()),
    )
    reject = st.builds(
        monp.message,
        one_of("mcptt mcvideo"),
        st.just("PRIVATE CALL REJECT"),
        **dict.fromkeys(("callerUserId", "calleeUserId"), TEXT),
        callIdentifier=bits(16),
        reason=bits(8),
    )
    return alert | reject


def signalling_messages():
    return st.builds(
        signalling.message,
        st.just("DIRECT_SECURITY_MODE_COMMAND"),
        sequenceNumber=bits(16),
        securityCapabilities=octets(2),
        nonce=octets(16),
        algorithms=bits(8),
        kdSessionId=bits(8),
        kdIdHalf=optional(octets(2)),
        userInfo=optional(st.binary(max_size=255)),
    )


def mikey_messages():
    data = st.binary(max_size=40)
    payloads = st.one_of(
        st.builds(Choice, timestamp=record(tsType=st.just(0), data=octets(8))),
        st.builds(Choice, rand=record(data=data)),
        st.builds(Choice, idr=record(role=bits(8), idType=bits(8), data=data)),
        st.builds(Choice, sakke=record(parameterSet=bits(8), idScheme=bits(8), data=data)),
    )
    signature = st.builds(Choice, signature=record(signatureType=bits(4), data=data))
    return st.builds(
        replace,
        st.just(codec("mikey").decode(specimens()["mikey"][0], CONTEXT).value),
        prf=bits(7),
        csbId=octets(4),
        payloads=st.builds(lambda some, last: (*some, last), several(payloads), signature),
    )


VALUES = {
    "sip": sip_messages,
    "xml": any_documents,
    "mcdata-info": info_documents,
    "location-info": location_documents,
    "pidf": presence_documents,
    "control": control_documents,
    "sdp": descriptions,
    "gad": shapes,
    "monp": off_network_messages,
    "pc5": signalling_messages,
    "mikey": mikey_messages,
}


def test_every_codec_has_a_round_trip():
    assert {codec(name) for name in (*VALUES, "msd")} == set(map(codec, registry.names()))


@pytest.mark.parametrize("name", VALUES)
@seeded
@given(data=st.data())
def test_a_value_survives_a_round_trip(name, data):
    value = data.draw(VALUES[name]())
    decoded = codec(name).decode(codec(name).encode(value, CONTEXT), CONTEXT)
    assert (decoded.value, decoded.defects) == (value, ())


@seeded
@given(
    st.fixed_dictionaries(
        {
            "messageIdentifier": bits(8),
            "testCall": st.booleans(),
            "seconds": bits(32),
            "location": record(latitude=signed(32), longitude=signed(32)),
            "direction": st.integers(0, 179),
            "occupants": optional(bits(8)),
        }
    )
)
def test_an_msd_survives_a_round_trip(fields):
    msd = codec("msd")
    value = replace(msd.decode(specimens()["msd"][0], CONTEXT).value, **fields)
    decoded = msd.decode(msd.encode(value, CONTEXT), CONTEXT)
    assert not decoded.defects and {name: decoded.value[name] for name in fields} == fields


@seeded
@given(
    sip_messages(),
    st.lists(
        st.builds(
            multipart.part,
            st.builds("a/{}".format, TOKEN),
            st.lists(st.sampled_from([b"\r\n", b"--", b"\0", b"x"])).map(b"".join),
            optional(TOKEN),
        ),
        min_size=2,
        max_size=5,
    ).map(SetOf),
)
def test_the_parts_of_a_body_survive_a_round_trip(message, parts):
    message = sip.with_headers(replace(message, body=body(parts=parts)), contentLength=OMIT)
    decoded = sip.decode(sip.encode(message, CONTEXT), CONTEXT)
    assert (decoded.value.body.parts, decoded.defects) == (parts, ())


@seeded
@given(one_of("10.0.0.1 ff15::1"), bits(16), bits(8), st.binary(), bits(24), bits(7))
def test_a_framed_datagram_survives_a_stream_cut_anywhere(host, port, ttl, payload, peer, cut):
    datagram = ip.Datagram((host, port), (host, 8809), ttl, payload)
    frame = frames.Frame(frames.IP, peer, peer, ip.udp_packet(datagram))
    splitter, stream = frames.Splitter(), frame.octets() * 2
    assert [*splitter.feed(stream[:cut]), *splitter.feed(stream[cut:])] == [frame, frame]
    assert ip.read_udp(frame.payload) == datagram
