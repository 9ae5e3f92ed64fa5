"""The DNS, TLS and fixed ports, as the commands open them."""

import json
import socket

import pytest
from support.lab import toml
from support.outside import ats, free_port

PORTS = ("px_SS_SipPort", "px_SS_TlsPort", "px_SS_DnsPort")


@pytest.fixture
def ports(tmp_path):
    fixed = {name: free_port() for name in (*PORTS, "px_SS_FirstProtectedPort")}
    for _ in range(3):
        # The protected ports that follow the first.
        free_port()
    own = {"px_UT_Mode": "reference", "px_MCX_Preamble": "provisioned"}
    (tmp_path / "pixit.toml").write_text(toml(fixed | own))
    return fixed


def test_the_doctor_names_the_ports_and_the_one_that_is_taken(tmp_path, ports):
    listed = "127.0.0.1:{} (UDP and TCP) and port {} (TLS) and port {} (DNS)"
    assert listed.format(*map(ports.get, PORTS)) in ats("doctor", "--device", tmp_path).stdout
    for name in PORTS[1:]:
        with socket.create_server(("127.0.0.1", ports[name])):
            said = ats("doctor", "--device", tmp_path).stdout
        assert f"{name}: cannot listen on 127.0.0.1:{ports[name]}: Address already in use" in said


def test_fixed_ports_serve_every_case_of_a_run_over_tcp(tmp_path, ports):
    cases, out = ("TC_21_5", "TC_21_6", "TC_21_1"), tmp_path / "run"
    done = ats("execute", *cases, "--device", tmp_path, "--out", out, "--fault", "tcp")
    assert done.returncode == 0, done.stdout + done.stderr
    events = map(json.loads, (out / "events.jsonl").read_text().splitlines())
    source = ports["px_SS_FirstProtectedPort"] + 3
    dialled = [e for e in events if e.get("transport") == "TCP" and e["local"][1] == source]
    assert len({event["case"] for event in dialled}) == len(cases)
