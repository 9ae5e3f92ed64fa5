import json
import struct
from datetime import datetime

import pytest
from support.outside import sample

from ats.codecs import Context, codec, ip, nmea
from ats.codecs.coordinates import Position
from ats.runtime import OMIT, Record


def vectors(name):
    return json.loads(sample(f"off-network/{name}-vectors.json").read_text())


def fields(value):
    return {name.lower(): part for name, part in vars(value).items() if part is not OMIT}


def expected(vector, **more):
    given = {
        n.removesuffix("_hex").replace("_", ""): bytes.fromhex(v) if n.endswith("_hex") else v
        for n, v in vector["fields"].items()
    }
    return {**given, "messagename": vector["message"], **more}


@pytest.mark.parametrize(
    ("kind", "name", "count"), [("monp", "monp", 18), ("pc5", "pc5-signalling", 7)]
)
def test_the_vectors_decode_and_encode(kind, name, count):
    assert len(vectors(name)) == count
    for vector in vectors(name):
        decoded = codec(kind).decode(bytes.fromhex(vector["hex"]), Context())
        service = {"service": vector["service"].lower()} if kind == "monp" else {}
        assert (fields(decoded.value), decoded.defects) == (expected(vector, **service), ())
        assert codec(kind).encode(decoded.value, Context()).hex() == vector["hex"]


def packets(name):
    data, at = sample(f"off-network/{name}.pcap").read_bytes(), 24
    while at < len(data):
        size = struct.unpack_from("<I", data, at + 8)[0]
        yield data[at + 16 : at + 16 + size]
        at += 16 + size


def test_the_captures():
    assert [ip.read_udp(packet).payload.hex() for packet in packets("monp-vectors")] == [
        v["hex"] for v in vectors("monp")
    ]
    flow = [ip.read_udp(packet) for packet in packets("mcvideo-alert-flow")]
    names = [
        codec("monp")
        .decode(d.payload, Context())
        .value.messageName.removeprefix("GROUP EMERGENCY ")
        for d in flow
    ]
    assert names == ["ALERT", "ALERT ACK", "ALERT", "ALERT CANCEL", "ALERT CANCEL ACK"]
    assert {(d.target, d.ttl) for d in flow} == {(("239.255.0.1", 8809), 255)}
    # Behind the mac-lte tag, and the MAC, RLC and PDCP headers, is an IP packet.
    [framed] = packets("sl-sch-mac-lte")
    inner = ip.read_udp(ip.read_udp(framed).payload[11 + 7 + 1 + 5 :])
    assert (
        codec("monp").decode(inner.payload, Context()).value.messageName == "GROUP EMERGENCY ALERT"
    )


def test_the_points():
    for vector in vectors("gad"):
        point = Record(
            latitude=vector["latitude"],
            longitude=vector["longitude"],
            altitude=vector["altitude_m"] or OMIT,
        )
        assert codec("gad").encode(point, Context()).hex() == vector["hex"]
        read = codec("gad").decode(bytes.fromhex(vector["hex"]), Context()).value
        assert (read.latitude, read.longitude) == pytest.approx(
            (point.latitude, point.longitude), abs=3e-5
        )
        assert read.altitude == point.altitude


def test_nmea_is_the_sample_with_one_more_digit():
    ours = nmea.epoch(Position(48.0, 11.5), 30, datetime(2020, 9, 17, 12)).decode().split()
    theirs = sample("off-network/static-fix.nmea").read_text().split()[:2]
    assert [line.replace(".00000", ".0000") for line in ours] == theirs


def test_minutes_carry_into_degrees():
    assert b",4800.00000,N," in nmea.epoch(Position(47.999999999, 0), 0, datetime(2020, 1, 1))


def test_a_missing_carrier_is_named():
    assert "carrier octet 16" in codec("monp").decode(b"\x8f\0\1a", Context()).defects[0].text
