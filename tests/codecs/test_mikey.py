"""MIKEY messages: ours, other vendors' and broken ones."""

import base64
import json
import random
from dataclasses import replace as changed

import pytest
from cryptography.hazmat.primitives.ciphers.aead import AESGCM
from support.outside import sample

from ats.codecs.interface import Context, Malformed
from ats.codecs.keys import derive
from ats.codecs.mikey import eccsi, message
from ats.codecs.mikey.i_message import make_i_message, open_i_message, sent_at
from ats.codecs.mikey.identity import Certificate, KeySet
from ats.codecs.mikey.kms import Kms, validate
from ats.runtime.values import Choice, Record, chosen, replace

NOW, PERIOD = 1_800_000_000, 2_592_000
ALICE, SERVER = "sip:alice@example.org", "sip:server@example.org"
KEY, CSK_ID, GMK_ID = bytes(range(16)), bytes.fromhex("20000001"), bytes.fromhex("01020304")
KMS = Kms(b"seed", "kms.example.org", PERIOD)


def make(key_id=CSK_ID, when=NOW, **options):
    sender = KMS.key_set(ALICE, when)
    return make_i_message(KEY, key_id, sender, SERVER, KMS.certificate, when, **options)


def opened(octets, when=NOW):
    return open_i_message(octets, KMS.key_set(SERVER, when), KMS.certificate, ALICE)


def decode(octets):
    return message.decode(octets, Context())


def payloads(octets, name):
    return [part for kind, part in map(chosen, decode(octets).value.payloads) if kind == name]


def edited(octets, name, position=0, **fields):
    value = decode(octets).value
    parts = list(value.payloads)
    index = [i for i, part in enumerate(parts) if chosen(part)[0] == name][position]
    parts[index : index + 1] = [Choice(**{name: replace(parts[index][name], **fields)})] * bool(
        fields
    )
    return message.encode(replace(value, payloads=tuple(parts)), Context())


def signed_again(octets, cut=129):
    keys = KMS.key_set(ALICE, NOW)
    kpak = KMS.certificate.pub_auth_key
    return octets[:-129] + eccsi.sign(octets[:-cut], kpak, keys.uid, keys.ssk, keys.pvt)


def key_parameters(octets, key):
    data = payloads(octets, "extension")[0].data
    assert int.from_bytes(data[32:35]) == len(data) - 35
    return AESGCM(derive(key, 0x53, data[28:32])).decrypt(data[12:28], data[35:], data[:32])


def vendor(name, index):
    file = json.loads(sample(f"mcx/mikey/{name}.json").read_text())
    kms, entry = file["kms"], file["messages"][index]
    public = (bytes.fromhex(kms[key]) for key in ("pub_enc_key", "pub_auth_key"))
    certificate = Certificate(kms["kms_uri"], kms["key_period"], kms["key_offset"], *public)

    def keys(uri):
        uid, *rest = (
            bytes.fromhex(file["users"][uri][key]) for key in ("uid", "rsk", "ssk", "pvt")
        )
        return KeySet(uri, kms["kms_uri"], uid, kms["period_no"], *rest)

    octets = base64.b64decode(entry["i_message_base64"])
    return entry, octets, certificate, keys(entry["initiator"]), keys(entry["responder"])


@pytest.mark.parametrize(
    ("name", "index", "key_id"),
    [
        ("streamwide-i-messages", 0, "0df9bc39"),
        ("streamwide-i-messages", 1, "2ddd5bf0"),
        ("streamwide-i-messages", 2, "16992638"),
        # The receiver's URI is withheld, and with it the GMK-ID.
        ("alea-gmk", 0, None),
    ],
)
def test_a_vendors_message_gives_its_key(name, index, key_id):
    entry, octets, certificate, sender, receiver = vendor(name, index)
    key, found_id = open_i_message(octets, receiver, certificate, sender.user_uri)
    assert key.hex() == entry["key"]
    assert key_id in (None, found_id.hex())
    assert decode(octets).defects == ()
    assert message.encode(decode(octets).value, Context()) == octets


@pytest.mark.parametrize("index", range(3))
def test_ours_matches_a_vendors_message_for_the_same_key(index):
    _, theirs, certificate, sender, receiver = vendor("streamwide-i-messages", index)
    validate(receiver, certificate)
    key, key_id = open_i_message(theirs, receiver, certificate, sender.user_uri)
    ours = make_i_message(key, key_id, sender, receiver.user_uri, certificate, sent_at(theirs))
    assert ours[:8] == theirs[:8]
    for name in ("timestamp", "idr", "sakke"):
        assert payloads(ours, name) == payloads(theirs, name)
    assert key_parameters(ours, key) == key_parameters(theirs, key)


def test_groups_are_named_as_a_vendor_names_them():
    entry, theirs, *_ = vendor("alea-gmk", 0)
    groups = key_parameters(theirs, bytes.fromhex(entry["key"]))[17:]
    ours = make(GMK_ID, group_ids=[groups[6:].decode()])
    assert key_parameters(ours, KEY)[17:] == groups


def test_a_vendors_message_with_clear_uris():
    octets = sample("mcx/mikey/softil-csk.mikey").read_bytes()
    assert decode(octets).defects == ()
    assert [idr.role for idr in payloads(octets, "idr")] == [1, 2, 6, 7]
    assert payloads(octets, "idr")[1].data == b"gms@streamwide.com"


@pytest.mark.parametrize("hide", [True, False])
@pytest.mark.parametrize("key_id", [CSK_ID, GMK_ID], ids=["csk", "gmk"])
def test_round_trip(key_id, hide):
    octets = make(key_id, hide_identities=hide)
    assert opened(octets) == (KEY, key_id)
    assert (ALICE.encode() in octets) != hide
    assert (decode(octets).value.csbId == key_id) == (key_id == CSK_ID)


def test_time_goes_on_after_2036():
    later = 2_200_000_000
    assert sent_at(make(when=later)) == later


def test_a_kms_follows_from_its_seed():
    again, other = (Kms(seed, "kms.example.org", PERIOD) for seed in (b"seed", b"other"))
    keys = KMS.key_set(SERVER, NOW)
    assert again.key_set(SERVER, NOW + 1) == keys != KMS.key_set(SERVER, NOW + PERIOD)
    validate(keys, again.certificate)
    with pytest.raises(Malformed, match="SSK and PVT"):
        validate(keys, other.certificate)
    with pytest.raises(Malformed, match="UserDecryptKey"):
        validate(keys, changed(KMS.certificate, pub_enc_key=other.certificate.pub_enc_key))
    with pytest.raises(Malformed, match="UserID"):
        validate(changed(keys, user_uri=ALICE), KMS.certificate)


def test_one_vendors_habits_are_accepted():
    octets = edited(edited(make(), "idr", 0, role=1), "idr", 1, role=2)
    octets = edited(octets, "idr", 2, data=b"kms.example.org\0")
    octets = signed_again(octets[:3] + b"\x80" + octets[4:])
    assert opened(octets) == (KEY, CSK_ID)
    assert [(defect.offset, defect.advisory) for defect in decode(octets).defects] == [(3, True)]


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda m: edited(m, "rand", data=bytes(16)), "changed after signing"),
        (lambda m: signed_again(m, cut=131), "leaves out the two octets"),
        (lambda m: edited(m, "signature", data=bytes(32)), "32 octets, not 129"),
        (lambda m: edited(m, "signature", signatureType=1), "signature type is 1"),
        (lambda m: edited(m, "signature"), "0 SIGN payloads"),
        (lambda m: edited(m, "timestamp"), "0 T payloads"),
        (lambda m: edited(m, "timestamp", tsType=2, data=bytes(4)), "is a counter"),
        (lambda m: make(when=NOW - PERIOD), "check the sender's clock"),
        (lambda m: edited(m, "idr", 0, data=bytes(32)), "UID of the initiator is 0000"),
        (lambda m: edited(m, "idr", 0, data=payloads(m, "idr")[0].data.hex().encode()), "as text"),
        (lambda m: edited(m, "idr", 1, role=2, data=b"sip:x@y"), "responder is 'sip:x@y', not"),
        (lambda m: edited(m, "idr", 3, data=b"other"), "responder's KMS is 'other'"),
        (lambda m: signed_again(edited(m, "sakke", idScheme=1)), "ID scheme 1"),
        (
            lambda m: signed_again(
                edited(m, "sakke", data=payloads(m, "sakke")[0].data[:257] + KEY)
            ),
            "fails the test",
        ),
        (base64.b64encode, "base64 text"),
    ],
)
def test_a_refusal_gives_the_cause(spoil, cause):
    with pytest.raises(Malformed, match=cause):
        opened(spoil(make()))


def test_wrong_arguments():
    sender = KMS.key_set(ALICE, NOW)
    for key, key_id, when, cause in [
        (KEY[1:], CSK_ID, NOW, "16 octets, not 15"),
        (KEY, b"\xf0\0\0\0", NOW, "key ID f0000000"),
        (KEY, CSK_ID, NOW + PERIOD, "key set is for key period"),
    ]:
        with pytest.raises(ValueError, match=cause):
            make_i_message(key, key_id, sender, SERVER, KMS.certificate, when)
    with pytest.raises(ValueError, match="must be positive"):
        Kms(b"", "kms", 0)
    with pytest.raises(Malformed, match="does not fit"):
        edited(make(), "rand", data=bytes(256))


def test_defects_have_offsets():
    octets = make()
    many = replace(decode(octets).value, payloads=(Choice(rand=Record(data=b"")),) * 65)
    for broken, offset, text in [
        (b"\x02" + octets[1:], 0, "version is 2"),
        (octets[:1] + b"\0" + octets[2:], 1, "data type is 0"),
        (octets[:9] + b"\x09" + octets[10:], 9, "map type 9"),
        (octets[:10] + b"\x63" + octets[11:], 10, "payload type 99"),
        (octets[:11] + b"\x09" + octets[12:], 10, "T payload is of a type"),
        (octets[:25], 20, "end of the RAND payload"),
        (octets + b"\r\n", len(octets), "2 octets follow"),
        (message.encode(many, Context()), 138, "limit of 64"),
        (bytes(65536), 0, "limit of 65535"),
    ]:
        (defect,) = decode(broken).defects
        assert (defect.offset, text in defect.text) == (offset, True), defect
    assert len(decode(octets[:25]).value.payloads) == 1


def test_the_srtp_map():
    session = Choice(srtp=Record(policyNo=1, ssrc=b"\xca\xfe\xba\xbe", roc=2))
    value = replace(decode(make()).value, csCount=1, csIdMapType=0, sessions=(session,))
    octets = message.encode(value, Context())
    assert octets[8:19].hex() == "010001cafebabe00000002"
    assert decode(octets).value == value


def test_no_damaged_message_opens_or_raises_anything_else():
    octets, chance = make(), random.Random(1)
    assert all(decode(octets[:size]).malformed for size in range(0, len(octets), 3))
    for _ in range(300):
        damaged = bytearray(octets)
        damaged[chance.randrange(chance.choice([12, 60, len(octets)]))] ^= chance.randrange(1, 256)
        with pytest.raises(Malformed) as raised:
            opened(bytes(damaged))
        assert 0 <= raised.value.offset <= len(octets)
