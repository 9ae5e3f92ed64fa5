"""ESP that scapy made, under the keys of TS 35.207's first test set."""

import base64

import pytest
from capture.packets import agrees_with_tshark, host, octets_of, read, sip, tcp, udp, write
from scapy.layers.inet import IP, UDP, fragment
from scapy.layers.ipsec import ESP, SecurityAssociation

K, OP, RAND, AUTN, CK, IK = map(
    bytes.fromhex,
    [
        "465b5ce8b199b49faa5f0a2ee238a6bc",
        "cdc202d5123e20f62b6d676ac72cb318",
        "23553cbe9637a89d218ae64dae47bf35",
        "55f328b43577 b9b9 4a9ffac354dfafb3",
        "b40ba9a3c58b2a05bbf0d987b21bf8cb",
        "f769bcd751044604127672711c6d3441",
    ],
)
CARD = {
    "px_AuthAlgorithm": "milenage",
    "px_AuthK": K,
    "px_AuthOP": OP,
    "px_AuthOPc": b"",
    "px_AuthResLength": 8,
}
CIPHER_KEYS = {"AES-CBC": CK, "3DES": CK + CK[:8], "NULL": None}
NO_KEY = "ESP packets without a key (see px_AuthK, px_AuthOP and px_AuthOPc): 1"


def challenge(more=""):
    nonce = base64.b64encode(RAND + AUTN + b"server data").decode()
    field = f'WWW-Authenticate: Digest realm="a", nonce="{nonce}"{more}\r\n'
    return sip(9, start="SIP/2.0 401 Unauthorized", more=field)


def protect(packet, cipher="AES-CBC", integrity="HMAC-SHA1-96", key=IK, **options):
    association = SecurityAssociation(
        ESP,
        1000,
        crypt_algo=cipher,
        crypt_key=CIPHER_KEYS[cipher],
        auth_algo=integrity,
        auth_key=key,
        **options,
    )
    return association.encrypt(type(packet)(bytes(packet)))


@pytest.mark.parametrize("cipher", CIPHER_KEYS)
@pytest.mark.parametrize("integrity", ["HMAC-SHA1-96", "HMAC-MD5-96"])
def test_keys_come_from_the_pixit_and_the_challenge(tmp_path, cipher, integrity):
    long = sip(3, bytes(3000))
    inner = [udp(b"\x80" + bytes(99), ports=(1, 2)), udp(sip(1), 6), tcp(0, sip(2)), udp(long)]
    *packets, last = (protect(packet, cipher, integrity) for packet in inner)
    path = write(tmp_path, [udp(challenge()), *packets, *fragment(last, 1400)])
    assert octets_of(path, **CARD) == [challenge(), sip(1), sip(2), long]


def test_null_encryption_needs_no_key(tmp_path):
    outer = IP(src="10.9.0.1", dst="10.9.0.2")
    packets = [
        protect(udp(sip(1)), "NULL"),
        protect(udp(sip(2), 6), "NULL", "SHA2-256-128"),
        protect(tcp(0, sip(3)), "NULL", "HMAC-MD5-96"),
        protect(udp(sip(4)), "NULL", tunnel_header=outer),
        host() / UDP(sport=4500, dport=4500) / bytes(protect(udp(sip(5)), "NULL")[ESP]),
    ]
    path = write(tmp_path, packets)
    assert agrees_with_tshark(path, "esp.enable_null_encryption_decode_heuristic:TRUE") == 5
    assert octets_of(path, **CARD) == [sip(n) for n in range(1, 6)]


def test_without_the_key_or_the_challenge_it_is_counted(tmp_path):
    secret = protect(udp(sip()))
    messages, capture = read(write(tmp_path, [udp(challenge()), secret]), **CARD | {"px_AuthK": OP})
    assert (len(messages), capture.remarks) == (1, [NO_KEY])
    path = write(tmp_path, [secret])
    assert read(path, **CARD)[1].remarks == [NO_KEY]
    assert octets_of(path, **CARD, px_AuthRAND=RAND) == [sip()]


def test_keys_that_the_core_hands_on_and_an_spi_that_is_used_again(tmp_path):
    handed = challenge(f', ck="{CK.hex()}", ik="{K.hex()}"')
    packets = [udp(challenge()), protect(udp(sip(1))), udp(handed), protect(udp(sip(2)), key=K)]
    assert octets_of(write(tmp_path, packets), **CARD) == [challenge(), sip(1), handed, sip(2)]


@pytest.mark.parametrize("cipher", ["AES-CBC", "NULL"])
def test_a_packet_that_the_receiver_would_discard_is_left_out(tmp_path, cipher):
    good = [protect(udp(sip(n)), cipher) for n in (1, 3)]
    packets = [udp(challenge()), good[0], protect(udp(sip(2)), cipher, key=K), good[1]]
    messages, capture = read(write(tmp_path, packets), **CARD)
    assert [m.octets for m in messages[1:]] == [sip(1), sip(3)]
    assert capture.remarks == ["ESP packets that fail the integrity check, and were left out: 1"]
