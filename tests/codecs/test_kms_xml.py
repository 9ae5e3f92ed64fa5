"""The KMS interface, against its schema, a vendor's responses and xmlsec1."""

import base64
import hmac
import random
import re
import subprocess
from dataclasses import replace

import pytest
from cryptography.hazmat.primitives.keywrap import aes_key_unwrap
from lxml import etree
from support.outside import sample, tool

from ats.codecs.interface import Malformed
from ats.codecs.keys import XmlKeys
from ats.codecs.mikey.kms import Kms
from ats.codecs.xml import kms
from ats.codecs.xml.encryption import DSIG, XENC
from ats.codecs.xml.kms import Refusal, Request, TransportKeys

NOW, USER = 1_800_000_000, "sip:alice@example.org"
KMS = Kms(b"seed", "kms.example.org", 2_592_000)
REQUEST = Request(USER, "kms.example.org", NOW, "https://kms.example.org" + kms.INIT_PATH, "c", "d")
KEYS = TransportKeys(bytes(range(32)), b"\0\0\0\1", bytes(range(32, 64)), b"\0\0\0\2")
FORMS = pytest.mark.parametrize("keys", [None, KEYS], ids=["plain", "signed"])


def key_sets():
    return tuple(KMS.key_set(uri, NOW) for uri in (USER, "sip:alice-data@example.org"))


def messages(keys):
    contents = (KMS.certificate, key_sets(), Refusal(403, "no such <user>"))
    responses = [kms.build_response(REQUEST, content, NOW + 1, keys) for content in contents]
    return kms.build_request(REQUEST, keys), *responses


def derived(key, code, key_id):
    text = bytes([code]) + USER.encode() + len(USER).to_bytes(2) + key_id + b"\0\4"
    return hmac.digest(key, text, "sha256")


def xmlsec1(folder, action, data):
    (folder / "key").write_bytes(derived(KEYS.ink, 0x52, KEYS.ink_id))
    (folder / "in.xml").write_bytes(data)
    ids = ["--id-attr:Id", "KmsRequest", "--id-attr:Id", "KmsResponse"]
    command = [tool("xmlsec1"), action, "--hmackey:AAAAAg==", "key", *ids, "in.xml"]
    return subprocess.run(command, cwd=folder, capture_output=True, timeout=60)


@pytest.mark.parametrize("keys", [None, KEYS, TransportKeys(KEYS.trk, KEYS.trk_id)])
def test_round_trip(keys):
    request, *responses = messages(keys)
    assert kms.read_request(request, keys) == replace(REQUEST, signed=bool(keys))
    init, keyprov, refused = (kms.read_response(data, keys) for data in responses)
    assert (init.user_uri, init.time, init.url) == (USER, NOW + 1, REQUEST.url)
    assert (init.certificate, init.signed) == (KMS.certificate, bool(keys))
    assert keyprov.key_sets == key_sets()
    assert refused.refusal == Refusal(403, "no such <user>")


@FORMS
def test_ours_are_valid(keys, tmp_path):
    anything = (
        '<sequence><any processContents="skip" minOccurs="0" maxOccurs="unbounded"/></sequence>'
    )
    stand_ins = {
        DSIG: f'<element name="Signature"><complexType>{anything}</complexType></element>',
        XENC: f'<element name="EncryptedKey"><complexType>{anything}</complexType></element>',
        "urn:3gpp:ns:mcsecKMSKRR:1.0": '<complexType name="KmsRedirectResponseType"/>',
    }
    tree = etree.parse(sample("mcx/xsd/kms-interface.xsd"))
    for number, imported in enumerate(tree.iter("{*}import")):
        space, file = imported.get("namespace"), tmp_path / f"{number}.xsd"
        file.write_text(
            f'<schema xmlns="http://www.w3.org/2001/XMLSchema" targetNamespace="{space}">{stand_ins[space]}</schema>'
        )
        imported.set("schemaLocation", file.as_uri())
    schema = etree.XMLSchema(tree)
    for data in messages(keys):
        assert schema.validate(etree.fromstring(data)), schema.error_log
        assert not schema.validate(etree.fromstring(data.replace(b"Time>", b"When>")))


def test_a_vendors_responses():
    init, keyprov = (
        kms.read_response(sample(f"mcx/xml/kms-{name}-response.xml").read_bytes())
        for name in ("init", "keyprov")
    )
    assert (init.time, init.certificate.key_period) == (1620645782, 2592000)
    assert init.certificate.pub_auth_key.hex().startswith("0450d4670b")
    (keys,) = keyprov.key_sets
    assert (keys.user_uri, keys.period_no) == ("alice@org.com", 625)
    assert [part[:3].hex() for part in (keys.uid, keys.rsk, keys.ssk, keys.pvt)] == [
        "060c5c",
        "0451e8",
        "d31c6f",
        "04fa3c",
    ]


def test_keys_are_padded_and_wrapped():
    wrapped = re.findall(rb"<CipherValue>(.*?)<", messages(KEYS)[2])[:3]
    kek, keys = derived(KEYS.trk, 0x51, KEYS.trk_id), key_sets()[0]
    assert [aes_key_unwrap(kek, base64.b64decode(text)) for text in wrapped] == [
        keys.rsk + bytes(6) + b"\7",
        keys.ssk + bytes(7) + b"\x08",
        keys.pvt + bytes(6) + b"\7",
    ]
    short = replace(KEYS, ink=bytes(16))
    assert short.signing(USER) == XmlKeys.from_csk(bytes(16), KEYS.ink_id, USER)


def test_xmlsec1_verifies_ours(tmp_path):
    for data in messages(KEYS):
        assert xmlsec1(tmp_path, "--verify", data).returncode == 0
    assert xmlsec1(tmp_path, "--verify", data.replace(b"403", b"404", 1)).returncode != 0


@pytest.mark.parametrize(
    ("uri", "transforms"),
    [
        ("#r", []),
        ("#r", ["http://www.w3.org/2001/10/xml-exc-c14n#WithComments"]),
        ("", [DSIG + "enveloped-signature"]),
    ],
)
def test_we_verify_xmlsec1s(tmp_path, uri, transforms):
    listed = "".join(f'<ds:Transform Algorithm="{name}"/>' for name in transforms)
    template = f"""<k:SignedKmsRequest xmlns:k="{kms.NAMESPACE}" xmlns:ds="{DSIG}" xmlns:unused="urn:x">
      <k:KmsRequest Id="r" Version="1.1.0"> <!-- a comment -->
        <k:UserUri>{USER}</k:UserUri> <k:KmsUri>kms</k:KmsUri>
        <k:Time>2027-01-15T09:00:00.5+01:00</k:Time> <k:ClientReqUrl>url</k:ClientReqUrl>
      </k:KmsRequest>
      <ds:Signature><ds:SignedInfo>
        <ds:CanonicalizationMethod Algorithm="http://www.w3.org/TR/2001/REC-xml-c14n-20010315"/>
        <ds:SignatureMethod Algorithm="http://www.w3.org/2001/04/xmldsig-more#hmac-sha256"/>
        <ds:Reference URI="{uri}">{listed and f"<ds:Transforms>{listed}</ds:Transforms>"}
          <ds:DigestMethod Algorithm="{XENC}sha256"/><ds:DigestValue/></ds:Reference>
      </ds:SignedInfo><ds:SignatureValue/><ds:KeyInfo><ds:KeyName>AAAAAg==</ds:KeyName></ds:KeyInfo></ds:Signature>
    </k:SignedKmsRequest>"""
    signed = xmlsec1(tmp_path, "--sign", template.encode()).stdout
    assert kms.read_request(signed, KEYS) == Request(USER, "kms", NOW + 0.5, "url", signed=True)
    with pytest.raises(Malformed, match="the digest is not"):
        kms.read_request(signed.replace(b">url<", b">other<"), KEYS)


def test_the_keys_must_be_the_right_ones():
    plain, signed = messages(None)[2], messages(KEYS)[2]
    assert not kms.read_response(plain, KEYS, allow_plain=True).signed
    for data, keys, cause in [
        (plain, KEYS, "is not signed"),
        (re.sub(rb"<Signature .*</Signature>", b"", signed), KEYS, "is not signed"),
        (re.sub(rb"<Signature .*</Signature>", b"", signed), None, "no TrK is set"),
        (signed, None, "no TrK or InK"),
        (signed, replace(KEYS, ink=bytes(32)), "HMAC is wrong"),
        (signed, replace(KEYS, ink_id=bytes(4)), "the InK-ID"),
        (signed, replace(KEYS, trk=bytes(32)), "UserDecryptKey.* does not unwrap"),
        (signed.replace(b'Id="xmldoc"', b'Id="moved"'), KEYS, "does not name the Id"),
    ]:
        with pytest.raises(Malformed, match=cause):
            kms.read_response(data, keys)
    with pytest.raises(ValueError, match="TrK must have 32"):
        TransportKeys(bytes(16), bytes(4))
    with pytest.raises(ValueError, match="InK must have"):
        replace(KEYS, ink_id=None)


@pytest.mark.parametrize(
    ("index", "old", "new", "cause"),
    [
        (1, b"<KmsResponse", b"<!DOCTYPE a><KmsResponse", "document type"),
        (1, b"Interface:1.0", b"Interface:2.0", "root element"),
        (1, b"-01-", b"-13-", "<Time>"),
        (1, b"<Time>", b"<UserUri>x</UserUri><Time>", "occurs 2 times"),
        (1, b"<UserUri>", b"<UserUri>" + b"x" * 4096, "1 to 4096"),
        (1, b">2592000<", b">0<", "at least 1"),
        (1, b">2592000<", b">month<", "not an integer"),
        (1, b"Format>2", b"Format>1", "only 2"),
        (1, b"Set>1", b"Set>2", "only 1"),
        (1, b"Key>04", b"Key>", "257 octets"),
        (2, b"<KeyPeriodNo>", b"<Revoked>1</Revoked><KeyPeriodNo>", "is revoked"),
        (2, b"<UserID>", b"<UserID>AAAA", "35 octets"),
    ],
    ids=range(12),
)
def test_a_wrong_response(index, old, new, cause):
    with pytest.raises(Malformed, match=cause):
        kms.read_response(messages(None)[index].replace(old, new, 1))


@FORMS
def test_damage_raises_only_malformed(keys):
    data, chance, refused = messages(keys)[2], random.Random(1), 0
    for _ in range(400):
        damaged = bytearray(data)
        damaged[chance.randrange(len(data))] = chance.choice(b'0Az=<"# \xff')
        try:
            read = kms.read_response(bytes(damaged), keys)
        except Malformed:
            refused += 1
        else:
            assert not keys or read.key_sets == key_sets()
    assert refused > 200
