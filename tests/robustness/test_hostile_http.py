"""Damaged HTTP requests, and clients that leave at a bad moment, never end or spoil a run."""

import os
import random
import socket
import ssl
import struct
import time
from contextlib import suppress

from support import foreign as f
from support.web import VERIFIER, serving

from ats.codecs.xml import kms

# A case takes 10,000 messages, so a longer search varies the seed.
SEED, ROUNDS = (
    int(os.environ.get("ATS_TEST_SEED", "1")),
    int(os.environ.get("ATS_TEST_ROUNDS", "1000")),
)
PIECES = [
    *(bytes([octet]) for octet in b'\0\xff\x16\x1b"\\<>;,:=%&?/.[@# \n'),
    *(b"\r\n", b"\r\n ", b"\r\n\r\n", b"%00", b"%ff", b"%0d%0a", b"%ed%a0%80", b"/~~/", b"9" * 30),
    b"\r\nTransfer-Encoding: chunked",
    b"\r\nExpect: 100-continue",
    b"\r\nConnection: close",
]


def specimens(web):
    """(head, body)"""
    tokens, own = web.sign_in(), f"127.0.0.1:{web.port}"
    asked = "response_type=code&scope=openid&client_id=app&redirect_uri=x:/y&state=s&nonce=n"
    group = f"/xcap-root/org.openmobilealliance.groups/global/byGroupID/{f.GROUP}"
    keys = kms.build_request(kms.Request(f.USER, "kms.example.org", time.time(), web.base), None)
    requests = [
        (f"GET /authorize?{asked}&code_challenge_method=S256&code_challenge={VERIFIER}", ""),
        ("POST /userauth", "user=alice&password=s3cret+%26+sauce"),
        ("POST /token", f"grant_type=authorization_code&code=c&code_verifier={VERIFIER}"),
        ("POST /token", f"grant_type=refresh_token&refresh_token={tokens['refresh_token']}"),
        (f"GET {group}/~~/group/list-service", ""),
        (f"HEAD /xcap-root/org.3gpp.mcdata.user-profile/users/{f.USER}/a.xml", ""),
        (f"POST {kms.INIT_PATH}", keys.decode()),
        (f"POST {kms.KEYPROV_PATH}/{f.USER}", keys.decode()),
        (f"GET https://{own}/jwks", ""),
        ("GET /ca.pem", ""),
        (f"CONNECT {own}", ""),
    ]
    fields = f"Host: {own}\r\nAuthorization: Bearer {tokens['access_token']}"
    return [(f"{line} HTTP/1.1\r\n{fields}".encode(), body.encode()) for line, body in requests]


def damaged(data, chance):
    for _ in range(chance.choice([0, 1, 1, 3])):
        # Half the time near the start, since a token is most of the head.
        at = chance.randrange(chance.choice([min(len(data), 200), len(data)]) + 1)
        data = data[:at] + chance.choice(PIECES) + data[at + chance.choice([0, 0, 1, 5]) :]
    return data


def stream(requests, chance):
    octets = b""
    for head, body in chance.choices(requests, k=chance.choice([1, 1, 2, 4])):
        body = body and damaged(body, chance)
        octets += damaged(head + b"\r\nContent-Length: %d" % len(body), chance) + b"\r\n\r\n" + body
    return octets


def visit(web, context, octets, chance):
    with socket.create_connection(("127.0.0.1", web.port), 60) as raw:
        raw.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        secure = chance.random() < 0.8
        with context.wrap_socket(raw, server_hostname="127.0.0.1") if secure else raw as peer:
            leaving = chance.choice(["reset", "close", "garbage", "half", "half"])
            with suppress(ConnectionError, ssl.SSLError):
                peer.sendall(octets)
                if leaving == "reset":
                    peer.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
                elif leaving == "garbage":
                    os.write(peer.fileno(), chance.randbytes(40))
                elif leaving == "half":
                    peer.settimeout(0.02)
                    with suppress(TimeoutError):
                        peer.recv(65535)


def test_the_servers_outlive_them(tmp_path):
    chance = random.Random(SEED)
    with serving(tmp_path, px_MCX_KmsSigned=False, px_GuardTime=300) as web:
        requests, context = specimens(web), ssl.create_default_context(cafile=web.ca)
        try:
            for _ in range(ROUNDS):
                visit(web, context, stream(requests, chance), chance)
            assert web.get("/jwks").status_code == 200
        finally:
            print(web.lab.output[-4000:])
        web.lab.reply(2)
        assert web.lab.play()["verdict"] == "inconc"
        statuses = {event["summary"].split()[1] for event in web.lab.events("message")}
        assert statuses >= {"200", "302", "400", "401", "403", "404"}
        assert "\x1b" not in web.lab.output
