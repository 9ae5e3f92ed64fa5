import subprocess

import pytest
from support import foreign as f
from support.outside import sample, tool

from ats.codecs import Context, codec
from ats.codecs.coordinates import Position
from ats.codecs.keys import XmlKeys
from ats.codecs.xml import mc_info, signature
from ats.runtime import OMIT, Record

KEYS = XmlKeys.from_csk(f.CSK, f.CSK_ID, f.USER)
CONTEXT = Context(keys={"mcdata": KEYS})
INFO = codec("mcdata-info")
RAISED = Record(content=True, protection="encrypted")


def test_the_keys_are_the_published_ones():
    assert (KEYS.confidentiality, KEYS.integrity) == (f.CONFIDENTIALITY, f.INTEGRITY)


def test_without_keys_the_content_stays_closed():
    decoded = INFO.decode(f.alert_info("true")[1].encode(), Context())
    assert not decoded.defects
    assert decoded.value.params.alertInd == Record(content=OMIT, protection="encrypted")


@pytest.mark.parametrize("wrapper", ["m:mcdataBoolean", "mcdataBoolean"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_prefixes_comments_and_encodings_do_not_matter(wrapper, encoding):
    flag = f.encrypted("m:alert-ind", f"<{wrapper}> 1<!-- c --> </{wrapper}>")
    xml = f'<m:mcdatainfo xmlns:m="urn:3gpp:ns:mcdataInfo:1.0"><!-- c --><m:mcdata-Params>{flag}<x xmlns="urn:x"/></m:mcdata-Params></m:mcdatainfo>'
    decoded = INFO.decode(xml.encode(encoding), CONTEXT)
    assert (decoded.value.params.alertInd, decoded.defects) == (RAISED, ())


def test_the_right_name_in_another_namespace_is_another_element():
    xml = f.alert_info("true")[1]
    assert (
        INFO.decode(
            xml.replace("<alert-ind", '<alert-ind xmlns="urn:x"').encode(), CONTEXT
        ).value.params.alertInd
        is OMIT
    )
    assert (
        "root element"
        in INFO.decode(xml.replace("Info:1.0", "Info:2.0").encode(), CONTEXT).defects[0].text
    )


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_no_dtd_is_accepted(tmp_path, encoding):
    (tmp_path / "secret").write_text("SECRET")
    xml = f'<!DOCTYPE a [<!ENTITY e SYSTEM "{tmp_path.as_uri()}/secret">]><a>&e;</a>'
    decoded = codec("xml").decode(xml.encode(encoding), Context())
    assert decoded.value is None and "document type declaration" in decoded.defects[0].text


def test_depth_is_limited():
    assert (
        "limit of 64" in codec("xml").decode(b"<a>" * 70 + b"</a>" * 70, Context()).defects[0].text
    )


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("IAAAAQ==", "IAAAAg==", "the CSK-ID"),
        ("aes128-gcm", "aes256-gcm", "algorithm"),
        ("<CipherValue>", "<CipherValue>AAAA", "tag is wrong"),
        ('"Encrypted"', '"Normal"', "its type is"),
    ],
)
def test_flawed_encryption_is_a_defect(old, new, cause):
    decoded = INFO.decode(f.alert_info("true")[1].replace(old, new, 1).encode(), CONTEXT)
    assert decoded.malformed and cause in decoded.defects[0].text


def xmlsec(folder, *arguments):
    return subprocess.run(
        [tool("xmlsec1"), *arguments], cwd=folder, capture_output=True, timeout=60
    )


def test_xmlsec1_decrypts_ours_and_we_decrypt_its(tmp_path):
    (tmp_path / "key").write_bytes(f.CONFIDENTIALITY)
    key = ("--aeskey:IAAAAQ==", "key")
    value = Record(service="mcdata", params=mc_info.parameters(alertInd=RAISED))
    (tmp_path / "ours.xml").write_bytes(INFO.encode(value, CONTEXT))
    assert b">true</mcdataBoolean>" in xmlsec(tmp_path, "decrypt", *key, "ours.xml").stdout

    (tmp_path / "clear.xml").write_text(
        f.info('<alert-ind type="Encrypted"><mcdataBoolean>true</mcdataBoolean></alert-ind>')[1]
    )
    (tmp_path / "template.xml").write_text(
        f'<EncryptedData xmlns="{f.XENC}" Type="{f.XENC}Content"><EncryptionMethod Algorithm='
        f'"http://www.w3.org/2009/xmlenc11#aes128-gcm"/>{f.KEY_NAME}<CipherData><CipherValue/></CipherData></EncryptedData>'
    )
    node = "urn:3gpp:ns:mcdataInfo:1.0:alert-ind"
    theirs = xmlsec(
        tmp_path, "encrypt", *key, "--xml-data", "clear.xml", "--node-name", node, "template.xml"
    )
    decoded = INFO.decode(theirs.stdout, CONTEXT)
    assert (decoded.value, decoded.defects) == (value, ())


@pytest.mark.parametrize(
    "form",
    ["http://www.w3.org/2001/10/xml-exc-c14n#", "http://www.w3.org/TR/2001/REC-xml-c14n-20010315"],
)
def test_xmlsec1_verifies_ours_and_we_verify_its(tmp_path, form):
    parts = {"p@x": b"<a/>"}
    (tmp_path / "key").write_bytes(f.INTEGRITY)
    (tmp_path / "part").write_bytes(parts["p@x"])
    options = ("--hmackey:IAAAAQ==", "key", "--url-map:cid:p@x", "part")
    ours = signature.sign(parts, KEYS)
    (tmp_path / "ours.xml").write_bytes(ours)
    assert xmlsec(tmp_path, "verify", *options, "ours.xml").returncode == 0

    template = ours.replace(b"http://www.w3.org/2001/10/xml-exc-c14n#", form.encode())
    (tmp_path / "template.xml").write_bytes(
        template.replace(b"<signatures ", b'<signatures xmlns:x="urn:x" ').replace(
            b"><Ref", b">\n <Ref"
        )
    )
    theirs = xmlsec(tmp_path, "sign", *options, "template.xml").stdout
    verified = signature.verify(theirs, parts, KEYS, Context())
    assert (verified.value, verified.defects) == ({"p@x"}, ())
    assert signature.verify(theirs, {"p@x": b"<b/>"}, KEYS, Context()).malformed


@pytest.mark.parametrize(
    ("position", "coded"),
    [
        (Position(48.8566, 2.3522), (109620, 4553765)),
        (Position(-33.8688, -70.6693), (13483787, 11545408)),
    ],
)
def test_coordinates(position, coded):
    assert position.coded() == coded
    assert Position.from_coded(*coded) == pytest.approx(position, abs=3e-5)


def test_what_a_real_client_reads_as_a_receipt():
    decoded = INFO.decode(sample("mcx/xml/openmcx-mcdata-alert-notice.xml").read_bytes(), CONTEXT)
    assert not decoded.defects
    assert decoded.value.params.alertIndRcvd == Record(content=True, protection="bare")
    assert decoded.value.params.originatedBy.content == "sip:bob.mcdata@mcx.test"


def test_every_mission_critical_sample_decodes():
    files = [*sample("mcx/xml").iterdir(), *sample("mcx/sip").iterdir()]
    decoded = {
        path.stem: codec(path.suffix[1:]).decode(path.read_bytes(), Context()) for path in files
    }
    assert len(decoded) == 14 and not any(result.defects for result in decoded.values())
    values = {name: result.value for name, result in decoded.items()}
    assert (
        values["openmcx-pidf-affiliated"].presence.tuples[0].affiliations[0].status == "affiliated"
    )
    assert values["openmcx-mcptt-alert-receipt"].info.params.alertIndRcvd.content is True
    assert (
        values["openmcx-mcptt-alert-cancel-other-user"].info.params.originatedBy.content
        == "sip:bob.mcptt@mcx.test"
    )
    assert values["field-sds-mcdata-info"].info.params.requestType == "one-to-one-sds"
    assert values["cims-message-sds-one-to-one"].body.parts[3].octets[:3] == b"\x03\x01\x78"
    assert values[
        "cims-publish-service-authorisation"
    ].body.info.params.accessToken.content.startswith("eyJ")
