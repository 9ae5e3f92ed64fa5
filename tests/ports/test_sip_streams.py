"""SIP over TLS against Python's ssl module, and fixed ports from one case to the next."""

import queue
import socket
import ssl
import subprocess
from contextlib import ExitStack, suppress

import pytest
from support.namespaces import link  # noqa: F401
from support.outside import free_port, tool
from support.serving import serving

from ats.codecs.sip.flow import Flow
from ats.ports.sip.tls import TlsServer
from ats.ports.sip.transport import Transport

HOST = "127.0.0.1"
MESSAGE = b"OPTIONS sip:a SIP/2.0\r\nContent-Length: 0\r\n\r\n"


class Side(ExitStack):
    """The SS's transport for one case. It echoes each message."""

    def __init__(self, listen):
        super().__init__()
        self.flows, self.problems = queue.Queue(), queue.Queue()

        def echo(data, flow, _):
            self.flows.put(flow)
            self.transport.send(data, flow, self.problems.put)

        def start(clock):
            self.transport = Transport(clock, HOST, echo)
            listen(self)
            return self.transport.close

        self.call = self.enter_context(serving(start))

    def send(self, flow):
        self.call(self.transport.send, MESSAGE, flow, self.problems.put)


@pytest.fixture(scope="module")
def keys(tmp_path_factory):
    return tmp_path_factory.mktemp("keys")


def tls_side(keys, port=0, **more):
    values = {
        "px_SS_Address": HOST,
        "px_IMS_HomeDomainName": "ims.test",
        "px_SS_HostNames": ("lab.test",),
        "px_SS_KeyFolder": str(keys),
        "px_SS_TlsCertificate": "",
        "px_MCX_TLS_Ciphers": "",
        "px_SS_KeyExportFolder": "",
    }

    def listen(side):
        side.server = TlsServer(side.transport.clock, values | more, side.problems.put)
        side.port = side.transport.listen_tls(port, side.server.secure)

    return Side(listen)


def dial(side, trusted, name="ims.test", version=ssl.TLSVersion.TLSv1_3, ciphers="DEFAULT"):
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.maximum_version = version
    context.set_ciphers(ciphers)
    if trusted:
        context.load_verify_locations(trusted)
    with socket.create_connection((HOST, side.port), 60) as plain:
        return context.wrap_socket(plain, server_hostname=name)


def echoes(peer):
    peer.sendall(MESSAGE)
    return peer.recv(999) == MESSAGE


@pytest.mark.parametrize("version", [ssl.TLSVersion.TLSv1_2, ssl.TLSVersion.TLSv1_3])
def test_the_certificate_is_good_for_every_name_and_the_secrets_are_exported(
    keys, tmp_path, version
):
    with tls_side(keys, px_SS_KeyExportFolder=str(tmp_path)) as side:
        for name in (HOST, "ims.test", "pcscf.ims.test", "lab.test", "scscf.3gpp.org"):
            with dial(side, keys / "ca.pem", name, version) as peer:
                assert echoes(peer)
                assert side.flows.get() == Flow("TLS", HOST, peer.getsockname()[1], side.port)
    assert side.problems.empty()
    assert len({line.split()[1] for line in (tmp_path / "tls-keys.log").open()}) == 5


def test_each_failed_session_is_noted_with_its_cause(keys):
    authority = keys / "ca.pem"
    with tls_side(keys) as side:
        for cause, attempt in {
            f"unknown ca (the device must trust {authority}": lambda: dial(side, None),
            "dial one of 127.0.0.1, ims.test": lambda: dial(side, authority, "other.test"),
            "no shared cipher": lambda: dial(
                side, authority, version=ssl.TLSVersion.TLSv1_2, ciphers="aECDSA"
            ),
            "before it sent any SIP": lambda: dial(side, authority).close(),
        }.items():
            with suppress(ssl.SSLError):
                attempt()
            assert cause in side.problems.get(timeout=60)
        with socket.create_connection((HOST, side.port), 60) as plain:
            plain.sendall(MESSAGE)
            assert "is not TLS" in side.problems.get(timeout=60)


def test_the_ss_never_dials_tls(keys):
    with tls_side(keys) as side, socket.create_server((HOST, 0)) as device:
        side.send(Flow("TLS", *device.getsockname(), side.port))
        assert "the device's connection is gone" in side.problems.get(timeout=60)
        device.setblocking(False)
        with pytest.raises(BlockingIOError):
            device.accept()


@pytest.mark.parametrize(
    ("names", "missing"),
    [
        ("DNS:IMS.test,DNS:pcscf.ims.test,DNS:lab.test,IP:127.0.0.1", ""),
        ("DNS:ims.test,DNS:*.ims.test,DNS:lab.test", "127.0.0.1, pcscf.ims.test"),
        ("URI:sip:lab.test,DNS:ims.test,IP:127.0.0.1", "ims.test, pcscf.ims.test"),
    ],
)
def test_the_labs_own_certificate_is_served_and_its_gaps_are_named(keys, tmp_path, names, missing):
    pem, key = tmp_path / "own.pem", tmp_path / "own.key"
    request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=own -addext"
    command = [tool("openssl"), *request.split(), f"subjectAltName={names}"]
    subprocess.run([*command, "-out", pem, "-keyout", key], check=True, capture_output=True)
    with tls_side(keys, px_SS_TlsCertificate=str(pem), px_SS_TlsKey=str(key)) as side:
        assert echoes(side.enter_context(dial(side, pem)))
        assert side.server.shortfall.partition("does not name ")[2] == missing


def test_the_tls_port_is_free_for_the_next_case(keys):
    port = free_port()
    with ExitStack() as peers:
        for _ in range(2):
            with tls_side(keys, port) as side:
                peer = peers.enter_context(dial(side, keys / "ca.pem"))
                assert echoes(peer)
            assert (peer.recv(1), side.problems.empty()) == (b"", True)


@pytest.mark.parametrize("timestamps", [1, 0])
@pytest.mark.parametrize("device_closes", [True, False])
def test_fixed_ports_serve_case_after_case(link, timestamps, device_closes):  # noqa: F811
    """Without TCP timestamps, Linux lets no connection take over from one in TIME-WAIT."""
    link.ss.run("tee", "/proc/sys/net/ipv4/tcp_timestamps", input=str(timestamps))

    def listen(side):
        side.transport.listen(6000)
        # The second is that of a re-authentication, which keeps the server port.
        side.transport.listen(6001, as_client=True)
        side.transport.listen(6002, as_client=True)

    with link.ss.entered(), ExitStack() as kept:
        servers = [kept.enter_context(socket.create_server((HOST, p))) for p in (7000, 7001)]
        for _ in range(3):
            with Side(listen) as side:
                peers = [kept.enter_context(socket.create_connection((HOST, 6000), 10))]
                assert echoes(peers[0])
                for server, source in ((servers[0], 6001), (servers[0], 6002), (servers[1], 6001)):
                    side.send(Flow("TCP", *server.getsockname(), source))
                    server.settimeout(10)
                    peer, address = server.accept()
                    peers.append(kept.enter_context(peer))
                    assert (address[1], peer.recv(999)) == (source, MESSAGE)
            for peer in peers:
                assert peer.recv(1) == b""
                if device_closes:
                    peer.close()
