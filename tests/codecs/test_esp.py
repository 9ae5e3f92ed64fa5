"""ESP against scapy, tshark and a real phone."""

import json
import random
import subprocess
from ipaddress import ip_address
from itertools import product

import pytest
from scapy.layers.inet import IP, UDP
from scapy.layers.inet6 import IPv6
from scapy.layers.ipsec import ESP, SecurityAssociation
from scapy.utils import RawPcapWriter
from support.outside import sample, tool

from ats.codecs import esp
from ats.ports.ipsec import Associations, packets, wireshark_lines

IK, CK = bytes(range(16)), bytes(range(100, 116))
ENDS = {4: ("192.0.2.1", "192.0.2.2"), 6: ("2001:db8::1", "2001:db8::2")}
ALGS = {"hmac-sha-1-96": ("HMAC-SHA1-96", IK + bytes(4)), "hmac-md5-96": ("HMAC-MD5-96", IK)}
EALGS = {"aes-cbc": ("AES-CBC", CK), "des-ede3-cbc": ("3DES", CK + CK[:8]), "null": ("NULL", None)}
EVERY = list(product(ENDS, ALGS, EALGS))


def transform(alg="hmac-sha-1-96", ealg="aes-cbc", ik=IK, ck=CK):
    return esp.Transform.from_aka(alg, ealg, ik, ck)


def clear(version, text):
    layer, (source, destination) = IP if version == 4 else IPv6, ENDS[version]
    return layer(bytes(layer(src=source, dst=destination) / UDP(sport=1001, dport=2002) / text))


def protected(version, sender, text):
    payload = sender.protect(17, bytes(clear(version, text)[UDP]))
    return packets.build(*map(ip_address, ENDS[version]), esp.PROTOCOL, payload)


def numbered(sequence):
    sender = esp.Sender(1, transform())
    sender.sequence = sequence - 1
    return sender.protect(17, b"x")


@pytest.mark.parametrize(("version", "alg", "ealg"), EVERY)
def test_scapy_and_we_accept_each_other(version, alg, ealg):
    (auth_algo, auth_key), (crypt_algo, crypt_key) = ALGS[alg], EALGS[ealg]
    scapy = SecurityAssociation(
        ESP,
        0x80000001,
        crypt_algo=crypt_algo,
        crypt_key=crypt_key,
        auth_algo=auth_algo,
        auth_key=auth_key,
    )
    sender, receiver = (
        esp.Sender(0x80000001, transform(alg, ealg)),
        esp.Receiver(transform(alg, ealg)),
    )
    for size in range(17):
        original = clear(version, b"x" * size)
        segment = bytes(original[UDP])
        assert receiver.open(bytes(scapy.encrypt(original)[ESP])) == (17, segment)
        ours = type(original)(protected(version, sender, b"x" * size))
        assert len(ours[ESP]) - len(segment) <= esp.MAX_OVERHEAD
        assert bytes(scapy.decrypt(ours)[UDP]) == segment


def test_tshark_decrypts_ours_with_the_exported_keys(tmp_path):
    lines, expected = [], []
    with RawPcapWriter(str(tmp_path / "esp.pcap"), linktype=101) as capture:
        for number, (version, alg, ealg) in enumerate(EVERY, 1):
            local, peer = ENDS[version]
            spis = range(1000 * number, 1000 * number + 4)
            lines += wireshark_lines(
                local, Associations(peer, 1001, 1002, 2001, 2002, *spis, alg, ealg, IK, CK)
            )
            text = f"{version} {alg} {ealg}".encode()
            capture.write(protected(version, esp.Sender(spis[3], transform(alg, ealg)), text))
            expected.append(f"1\t{text.hex()}")
    (tmp_path / "esp_sa").write_text("\n".join(lines) + "\n")
    options = "-o esp.enable_encryption_decode:TRUE -o esp.enable_authentication_check:TRUE"
    arguments = f"-n -r esp.pcap {options} -T fields -e esp.icv_good -e udp.payload".split()
    environment = {"WIRESHARK_CONFIG_DIR": str(tmp_path)}
    done = subprocess.run(
        [tool("tshark"), *arguments],
        cwd=tmp_path,
        env=environment,
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert done.stdout.replace("True", "1").splitlines() == expected, done.stderr


def test_a_real_phones_packet():
    vector = json.loads(sample("sip/aka/samsung-t515-vector.json").read_text())
    packet = packets.parse(sample("sip/aka/samsung-t515-esp-tcp-syn.ip").read_bytes()).payload
    keys = transform(
        "hmac-md5-96", "null", bytes.fromhex(vector["IK"]), bytes.fromhex(vector["CK"])
    )
    protocol, segment = esp.Receiver(keys).open(packet)
    assert (esp.spi_of(packet), protocol, packets.ports(protocol, segment)) == (
        101,
        6,
        (6301, 6100),
    )
    assert esp.Sender(101, keys).protect(protocol, segment) == packet


def test_the_replay_window():
    receiver = esp.Receiver(transform())
    steps = [
        (0, False),
        (2, True),
        (1, True),
        (2, False),
        (100, True),
        (36, False),
        (37, True),
        (37, False),
        (101, True),
        (100, False),
        (esp.MAX_SEQUENCE, True),
        (102, False),
    ]
    for sequence, accepted in steps:
        if accepted:
            assert receiver.open(numbered(sequence)) == (17, b"x")
        else:
            with pytest.raises(esp.Rejected, match="replay"):
                receiver.open(numbered(sequence))
    with pytest.raises(esp.Exhausted):
        numbered(esp.MAX_SEQUENCE + 1)


def test_damage_is_rejected_and_does_not_move_the_window():
    receiver, packet = esp.Receiver(transform()), numbered(1000)
    for at in range(len(packet)):
        for damaged in (packet[:at], packet[:at] + bytes([packet[at] ^ 1]) + packet[at + 1 :]):
            with pytest.raises(esp.Rejected):
                receiver.open(damaged)
    assert receiver.open(numbered(1)) == (17, b"x")


@pytest.mark.parametrize("ealg", EALGS)
def test_authentic_nonsense_is_rejected(ealg):
    keys, chance, kinds = transform(ealg=ealg), random.Random(1), set()
    for size in range(100):
        covered = bytes(7) + b"\1" + chance.randbytes(size)
        try:
            esp.Receiver(keys).open(covered + keys.icv(covered))
        except esp.Rejected as error:
            kinds.add(error.kind)
    assert kinds == {"length", "padding"}


def test_wrong_algorithms_and_keys():
    assert transform("HMAC-MD5-96", "NULL") == transform("hmac-md5-96", "null")
    for wrong, cause in [
        ({"alg": "aes-gmac"}, "alg 'aes-gmac'"),
        ({"ealg": "aes-gcm"}, "ealg 'aes-gcm'"),
        ({"ik": b""}, "16 octets"),
    ]:
        with pytest.raises(ValueError, match=cause):
            transform(**wrong)
