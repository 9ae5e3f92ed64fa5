import json
import random
import runpy
from pathlib import Path

import pytest
from support.outside import sample

from ats.codecs import Context, aka, codec
from ats.codecs import msd as msd_codec
from ats.codecs.sip import digest
from ats.runtime import OMIT, Record, SetOf, replace

MSD = codec("msd")
EXAMPLE = bytes.fromhex(
    "0324101A01C614A2873C52ABA870010010089AF166285C59A4C86408FE29C16C01054010F010"
)


def test_the_published_example_round_trips():
    value = MSD.decode(EXAMPLE, Context()).value
    assert (value.vin, value.seconds, value.location.latitude) == (
        "ECALLEXAMPLE02020",
        1579992331,
        187996428,
    )
    assert MSD.encode(value, Context()) == EXAMPLE


def test_the_msd_samples():
    expected = json.loads(sample("ecall/msd/expected.json").read_text())
    assert len(expected) == 6
    for name, entry in expected.items():
        decoded = MSD.decode(sample(f"ecall/msd/{name}").read_bytes(), Context())
        assert decoded.malformed != entry["accept"]
        if not entry["accept"]:
            assert "version 1" in decoded.defects[0].text
            continue
        value, given = decoded.value, entry["msd"]["msdStructure"]
        assert {key: value[key] for key in given["control"]} == given["control"]
        assert value.vin == "".join(given["vehicleIdentificationNumber"].values())
        assert list(value.propulsion) == [
            key for key, on in given["vehiclePropulsionStorageType"].items() if on
        ]
        assert (value.seconds, value.direction) == (given["timestamp"], given["vehicleDirection"])
        assert list(vars(value.location).values()) == list(given["vehicleLocation"].values())
        assert value.occupants == given.get(
            "numberOfOccupants", given.get("numberOfPassengers", OMIT)
        )
        extra = entry["msd"].get("optionalAdditionalData")
        assert value.additional == (
            Record(**{k: bytes.fromhex(v) for k, v in extra.items()}) if extra else OMIT
        )


def test_pycrate_agrees_on_generated_msds(tmp_path):
    from pycrate_asn1c.asnproc import PycrateGenerator, compile_text, generate_modules

    compile_text(Path(msd_codec.__file__).with_name("msd.asn").read_text())
    generate_modules(PycrateGenerator, str(tmp_path / "theirs.py"))
    theirs = runpy.run_path(str(tmp_path / "theirs.py"))["Msd"]
    draw, example = random.Random(1), MSD.decode(EXAMPLE, Context()).value
    for version in [2, 3] * 50:
        message = getattr(theirs, f"Message{version}")
        place = {axis: draw.randint(-(2**31), 2**31 - 1) for axis in ("latitude", "longitude")}
        value = replace(
            example,
            version=version,
            vehicleType=draw.choice(getattr(theirs, f"Vehicle{version}")._root),
            vin="".join(draw.choices("0123456789ABCDEFGHJKLMNPRSTUVWXYZ", k=17)),
            propulsion=SetOf(
                draw.sample(["dieselTankPresent", "otherStorage"], draw.randint(0, 2))
            ),
            location=Record(**place),
            occupants=draw.choice([OMIT, draw.randint(0, 255)]),
        )
        octets = MSD.encode(value, Context())
        theirs.Envelope.from_uper(octets)
        message.from_uper(theirs.Envelope()["content"])
        data = message()["data"]
        assert (data["vin"], data["location"], data["control"]["vehicleType"]) == (
            value.vin,
            place,
            value.vehicleType,
        )
        assert (set(data["propulsion"]), data.get("occupants", OMIT)) == (
            set(value.propulsion),
            value.occupants,
        )
        assert message.to_uper() == octets[2:]


def test_the_figures_of_rfc_8147():
    def read(name):
        return codec("sip" if name.endswith("sip") else "control").decode(
            sample(f"ecall/rfc8147/{name}").read_bytes(), Context()
        )

    assert read("fig03-ack.xml").value.acks == (
        Record(ref="1234567890@atlanta.example.com", received=True, results=()),
    )
    assert read("fig04-capabilities.xml").value.capabilities[0].supportedValues == "eCall.MSD"
    assert read("fig05-request.xml").value.requests[0].datatype == "eCall.MSD"
    invite, accepted, asking, update = map(
        read,
        ("fig08-invite.sip", "fig09-200-ack.sip", "fig10-info-request.sip", "fig11-info-msd.sip"),
    )
    assert {
        defect.text[:4] for m in (invite, accepted, asking, update) for defect in m.defects
    } == {"Via:"}
    assert [len(m.value.body.parts) for m in (invite, accepted, asking, update)] == [3, 2, 1, 1]
    assert invite.value.headers.callInfo[0].uri == "cid:" + invite.value.body.parts[2].contentId
    assert accepted.value.body.eCallControl.acks[0].ref == invite.value.body.parts[2].contentId
    assert asking.value.body.parts[0].contentId == "3456789012@atlanta.example.com"
    assert update.value.body.msd.vin == invite.value.body.msd.vin == "ECALLEXAMPLE02020"


def test_milenage_gives_the_test_sets_of_ts_35_207():
    sets = json.loads(sample("sip/aka/milenage-ts35207.json").read_text())
    assert len(sets) == 6
    for entry in sets:
        v = {name: bytes.fromhex(text) for name, text in entry.items() if name != "set"}
        for card in (aka.Milenage(v["K"], op=v["OP"]), aka.Milenage(v["K"], opc=v["OPc"])):
            assert card.keys(v["RAND"]) == (v["f2"], v["f3"], v["f4"], v["f5"], v["f5s"])
            assert card.macs(v["RAND"], v["SQN"], v["AMF"]) == (v["f1"], v["f1s"])


def test_the_xor_algorithm():
    card, rand = aka.Xor(bytes(range(16))), bytes.fromhex("23553cbe9637a89d218ae64dae47bf35")
    assert card.keys(rand).res.hex() == "23543ebd9232ae9a2983ec46a24ab13a"
    assert card.autn(rand, 32, b"\x80\0").hex() == "bd9232ae9a09800023543ebd92122e9a"


@pytest.mark.parametrize("card", [aka.Xor(bytes(16)), aka.Milenage(bytes(16), bytes(16))])
def test_auts_carries_the_sequence_number(card):
    auts = card.auts(bytes(range(16)), 4711)
    assert card.open_auts(bytes(range(16)), auts) == 4711
    assert card.open_auts(bytes(range(16)), auts[:-1] + bytes([auts[-1] ^ 1])) is None


def test_a_real_phone_s_auth_int_digest():
    vector = json.loads(sample("sip/aka/samsung-t515-vector.json").read_text())
    register = (
        codec("sip")
        .decode(sample("sip/handsets/samsung-t515-register-protected.sip").read_bytes(), Context())
        .value
    )
    fields = {item.name: item.content for item in register.headers.authorization[0].params}
    assert digest.response(fields, bytes.fromhex(vector["RES"]), "REGISTER") == vector["response"]
