"""ECCSI and SAKKE against the test data of RFC 6507 and RFC 6508, and the UID."""

import base64
import json

import pytest
from support.outside import sample

from ats.codecs.interface import Malformed
from ats.codecs.mikey import eccsi, sakke
from ats.codecs.mikey.curve import Comb
from ats.codecs.mikey.identity import uid
from ats.codecs.mikey.pairing import Pairing
from ats.codecs.mikey.parameters import CURVE, G, P, Q

ID, MESSAGE = b"2011-02\0tel:+447700900123\0", b"message\0"
KPAK = bytes.fromhex(
    "0450D4670BDE75244F28D2838A0D25558A7A72686D4522D4C8273FB6442AEBFA93DBDD37551AFD263B5DFD617F3960C65A8C298850FF99F20366DCE7D4367217F4"
)
PVT = bytes.fromhex(
    "04758A142779BE89E829E71984CB40EF758CC4AD775FC5B9A3E1C8ED52F6FA36D9A79D247692F4EDA3A6BDAB77D6AA6474A464AE4934663C5265BA7018BA091F79"
)
SSK = bytes.fromhex("23F374AE1F4033F3E9DBDDAAEF20F4CF0B86BBD5A138A5AE9E7E006B34489A0D")
R_S = bytes.fromhex(
    "269D4C8FDEB66A74E4EF8C0D5DCC597DDFE6029C2AFFC4936008CD2CC1045D81E09B528D0EF8D6DF1AA3ECBF80110CFCEC9FC68252CEBB679F4134846940CCFD"
)
MASTER = 0xAFF429D35F84B110D094803B3595A6E2998BC99F
SSV = bytes.fromhex("123456789ABCDEF0123456789ABCDEF0")
Z = bytes.fromhex(
    "045958EF1B1679BF099B3A030DF255AA6A23C1D8F143D4D23F753E69BD27A832F38CB4AD53DDEF4260B0FE8BB45C4C1FF510EFFE300367A37B61F701D914AEF09724825FA0707D61A6DFF4FBD7273566CDDE352A0B04B7C16A78309BE640697DE747613A5FC195E8B9F328852A579DB8F99B1D0034479EA9C5595F47C4B2F54FF21508D37514DCF7A8E143A6058C09A6BF2C9858CA37C258065AE6BF7532BC8B5B63383866E0753C5AC0E72709F8445F2E6178E065857E0EDA10F68206B63505ED87E534FB2831FF957FB7DC619DAE61301EEACC2FDA3680EA4999258A833CEA8FC67C6D19487FB449059F26CC8AAB655AB58B7CC796E24E9A394095754F5F8BAE"
)
RSK = bytes.fromhex(
    "0493AF67E5007BA6E6A80DA793DA300FA4B52D0A74E25E6E7B2B3D6EE9D18A9B5C5023597BD82D8062D34019563BA1D25C0DC56B7B979D74AA50F29FBF11CC2C93F5DFCA615E609279F6175CEADB00B58C6BEE1E7A2A47C4F0C456F05259A6FA94A634A40DAE1DF593D4FECF688D5FC678BE7EFC6DF3D6835325B83B2C6E69036B155F0A27241094B04BFB0BDFAC6C670A65C325D39A069F03659D44CA27D3BE8DF311172B554160181CBE94A2A783320CED590BC42644702CF371271E496BF20F588B78A1BC01ECBB6559934BDD2FB65D2884318A33D1A42ADF5E33CC5800280B28356497F87135BAB9612A17260424409AC15FEE996B744C332151235DECB0F5"
)
DATA = bytes.fromhex(
    "0444E8AD44AB8592A6A5A3DDCA5CF896C718043606A01D650DEF37A01F37C228C332FC317354E2C274D4DAF8AD001054C76CE57971C6F4486D5723043261C506EBF5BE438F53DE04F067C776E0DD3B71A6290133283725A532F21AF145126DC1D777ECC27BE50835BD28098B8A73D9F801D893793A41FF5C49B87E79F2BE4D56CE557E134AD85BB1D4B9CE4F8BE4B08A12BABF55B1D6F1D7A638019EA28E15AB1C9F76375FDD1210D4F4351B9A009486B7F3ED46C965DED2D80DADE4F38C6721D52C3AD103A10EBD2959248B4EF006836BF097448E6107C9EDEE9FB704823DF199F832C905AE45F8A247A072D8EF729EABC5E27574B07739B34BE74A532F747B8689E0BC661AA1E91638E6ACC84E496507"
)
ORDER_TWO = CURVE.encode((0, 0))


def test_eccsi_vectors():
    assert eccsi.public_key(0x12345) == KPAK
    assert eccsi.issue(0x12345, ID, 0x23456) == (SSK, PVT)
    assert eccsi.is_valid_pair(KPAK, ID, SSK, PVT)
    assert eccsi.sign(MESSAGE, KPAK, ID, SSK, PVT, j=0x34567) == R_S + PVT
    assert eccsi.verify(MESSAGE, R_S + PVT, KPAK, ID)


def test_eccsi_takes_either_sign_of_s_and_never_repeats_itself():
    negated = (eccsi.Q - int.from_bytes(R_S[32:])).to_bytes(32)
    assert eccsi.verify(MESSAGE, R_S[:32] + negated + PVT, KPAK, ID)
    assert len({eccsi.sign(MESSAGE, KPAK, ID, SSK, PVT) for _ in range(3)}) == 3


def test_eccsi_refuses():
    assert not eccsi.verify(b"other", R_S + PVT, KPAK, ID)
    assert not eccsi.verify(MESSAGE, R_S + PVT, KPAK, b"other")
    for r_s in (bytes(64), bytes(32) + R_S[32:], R_S[:32] + eccsi.Q.to_bytes(32), b"\xff" * 64):
        assert not eccsi.verify(MESSAGE, r_s + PVT, KPAK, ID)
    assert not eccsi.is_valid_pair(KPAK, b"other", SSK, PVT)
    assert not eccsi.is_valid_pair(KPAK, ID, bytes(32), PVT)
    with pytest.raises(Malformed, match="PVT is not a point"):
        eccsi.verify(MESSAGE, R_S + PVT[:-1] + b"\0", KPAK, ID)
    with pytest.raises(Malformed, match="64 octets, not 129"):
        eccsi.verify(MESSAGE, R_S, KPAK, ID)


def test_sakke_vectors():
    assert Pairing(P).at(P) == G
    assert sakke.public_key(MASTER) == Z
    assert sakke.issue(MASTER, ID) == RSK
    assert sakke.is_valid_key(Z, ID, RSK)
    assert sakke.encapsulate(SSV, Z, ID) == DATA
    assert sakke.decapsulate(DATA, Z, ID, RSK) == SSV


@pytest.mark.parametrize(
    ("data", "rsk", "cause"),
    [
        (DATA[:-1] + b"\0", RSK, "fails the test"),
        (DATA[:-1], RSK, "272 octets, not 273"),
        (b"\x04\0" + DATA[2:], RSK, "not a point on the curve"),
        (b"\x02" + DATA[1:], RSK, "not 04"),
        (ORDER_TWO + DATA[-16:], RSK, "fails the test"),
        (DATA, ORDER_TWO, "wrong order"),
    ],
    ids=range(6),
)
def test_sakke_refuses(data, rsk, cause):
    with pytest.raises(Malformed, match=cause):
        sakke.decapsulate(data, Z, ID, rsk)


def test_the_comb_agrees_with_plain_multiplication():
    comb = Comb(CURVE, P)
    for scalar in (1, 2, 1 << 128, Q - 1, (1 << 1024) - 1):
        assert CURVE.affine(comb.times(scalar)) == CURVE.affine(CURVE.multiply(P, scalar))
    assert comb.times(Q)[2] == 0


def test_the_uid_of_ts_33_180():
    derived = uid("sip:user@example.org", "kms.example.org", 2592000, 0, 1388)
    assert base64.b64encode(derived) == b"OoH7FMOx0P5DycV3EE1VptgXiL/S8JdDxFV3RqWgNTs="


def test_a_vendors_uids():
    vectors = json.loads(sample("mcx/mikey/uid-vectors.json").read_text())
    names = ("uri", "kms_uri", "key_period", "key_offset", "period_no")
    assert len(vectors) == 5
    for vector in vectors:
        assert uid(*(vector[name] for name in names)).hex() == vector["uid_hex"]
