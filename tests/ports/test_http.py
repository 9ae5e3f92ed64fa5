import socket
import ssl
import subprocess
from contextlib import ExitStack

import pytest
from support.lab import Lab, problem
from support.outside import free_port, tool
from support.web import serving

PATH = "/ue-init-config.xml"
ROOT = b"<mcptt-UE-initial-configuration"


@pytest.fixture(scope="module")
def web(tmp_path_factory):
    with serving(tmp_path_factory.mktemp("http"), px_SS_HostNames=["cms.mcx.test"]) as served:
        yield served


def notices(web):
    web.get("/jwks")
    return [event["text"] for event in web.lab.events("notice")]


@pytest.mark.parametrize("scheme", ["http", "https"])
def test_curl_tunnels_through_the_proxy(web, scheme):
    got = web.curl("-x", f"{scheme}://127.0.0.1:{web.port}", f"https://cms.mcx.test{PATH}")
    assert ROOT in got.stdout, got.stderr
    assert f"<kms>https://cms.mcx.test:{web.port}</kms>".encode() in got.stdout


def test_curl_sends_an_absolute_url_to_the_proxy(web):
    assert ROOT in web.curl("-x", web.base, f"http://cms.mcx.test{PATH}").stdout


def test_the_proxy_goes_nowhere_else(web):
    with socket.create_server(("127.0.0.1", 0)) as other:
        other.setblocking(False)
        for scheme in ("http", "https"):
            got = web.curl("-x", web.base, f"{scheme}://127.0.0.1:{other.getsockname()[1]}/")
            assert b"403" in got.stderr
        with pytest.raises(BlockingIOError):
            other.accept()


def test_without_tls_only_the_ca_is_served(web):
    plain = web.base.replace("https", "http")
    assert web.curl(plain + PATH).stdout == b"it came without TLS\n"
    with open(web.ca, "rb") as exported:
        assert web.curl(plain + "/ca.pem").stdout == exported.read()


def test_a_device_that_does_not_trust_the_ca_is_explained(web):
    with socket.create_connection(("127.0.0.1", web.port)) as raw, pytest.raises(ssl.SSLError):
        ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT).wrap_socket(raw, server_hostname="cms.mcx.test")
    assert any("must trust the lab CA" in text for text in notices(web))


@pytest.mark.parametrize(
    ("data", "status"),
    [
        (b"\x00\xff nonsense\r\n\r\n", b"400"),
        (
            b"GET / HTTP/1.1\r\nX: " + b"a" * 10_000 + b"\r\nY: " + b"a" * 10_000 + b"\r\n\r\n",
            b"400",
        ),
        (b"POST /token HTTP/1.1\r\nContent-Length: 99999999\r\n\r\n" + bytes(2**20 + 1), b"413"),
        (b"GET https://[/ HTTP/1.1\r\n\r\n", b"403"),
        (b"GET /%ff HTTP/1.1\r\nAuthorization: \xff\r\n\r\n", b"404"),
        (
            b"POST /token HTTP/1.1\r\nAuthorization: Basic \xff\r\nContent-Length: 2\r\n\r\n\xff=",
            b"400",
        ),
    ],
    ids=range(6),
)
def test_bad_requests_are_refused_and_the_server_lives(web, data, status):
    context = ssl.create_default_context(cafile=web.ca)
    raw = socket.create_connection(("127.0.0.1", web.port), 60)
    with context.wrap_socket(raw, server_hostname="127.0.0.1") as secure:
        secure.sendall(data)
        assert secure.recv(100).split()[1] == status
    assert web.get(PATH).status_code == 200


def test_no_session_key_is_written_unasked(web):
    web.get(PATH)
    assert not list(web.lab.folder.rglob("tls-keys.log"))


def test_own_certificate_cipher_list_and_key_export(tmp_path):
    certificate, key, log = tmp_path / "own.pem", tmp_path / "own.key", tmp_path / "client.log"
    make = "req -x509 -newkey rsa:2048 -nodes -subj /CN=own -addext subjectAltName=IP:127.0.0.1"
    subprocess.run(
        [tool("openssl"), *make.split(), "-keyout", key, "-out", certificate],
        check=True,
        capture_output=True,
    )
    own = {"px_SS_TlsCertificate": str(certificate), "px_SS_TlsKey": str(key)}
    # The suite that TS 36.579-5 has as its default.
    own |= {
        "px_MCX_TLS_Ciphers": "NULL-SHA:@SECLEVEL=0",
        "px_SS_KeyExportFolder": str(tmp_path / "out"),
    }
    context = ssl.create_default_context(cafile=certificate)
    context.set_ciphers("NULL-SHA:@SECLEVEL=0")
    context.keylog_filename = log
    with serving(tmp_path, **own) as web:
        raw = socket.create_connection(("127.0.0.1", web.port), 60)
        with context.wrap_socket(raw, server_hostname="127.0.0.1") as secure:
            assert secure.cipher()[0] == "NULL-SHA"
    exported = tmp_path / "out" / "tls-keys.log"
    assert log.read_text().splitlines()[-1] in exported.read_text()
    assert exported.stat().st_mode & 0o077 == 0


@pytest.mark.parametrize(
    ("name", "value", "words"),
    [
        ("px_SS_TlsCertificate", "missing.pem", "missing.pem: No such file"),
        ("px_MCX_TLS_Ciphers", "NONSENSE", "OpenSSL knows none"),
        ("px_MCX_DocumentFolder", "missing", "px_MCX_DocumentFolder: missing: No such file"),
        ("px_IMS_Security", "ipsec", 'px_IMS_Security is "ipsec", but'),
    ],
)
def test_a_bench_that_cannot_be_set_up_is_inconclusive(tmp_path, name, value, words):
    with Lab(tmp_path, px_MCX_Preamble="full", px_SS_HttpPort=free_port(), **{name: value}) as lab:
        verdict, _, reason = problem(lab.play())
    assert verdict == "inconc"
    assert words in reason


def test_another_host_cannot_take_all_connections(tmp_path):
    with serving(tmp_path) as web, ExitStack() as held:
        for _ in range(70):
            last = held.enter_context(
                socket.create_connection(("127.0.0.1", web.port), 60, ("127.0.0.2", 0))
            )
        assert last.recv(1) == b""
        assert web.get(PATH).status_code == 200
