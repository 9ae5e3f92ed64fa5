import json
import socket
import subprocess
import sys
from pathlib import Path

import pytest
from support import foreign as f
from support.lab import Lab, problem
from support.namespaces import DEVICE, joined
from support.outside import ats, free_port

CLIENT = Path(__file__).parents[1] / "support" / "off_network_client.py"
TFE2 = 2.0


def play(folder, group="239.255.0.1", lab_options=(), prefix=(), **behaviour):
    port = free_port()
    pixit = {
        "px_PC5_GroupAddress": group,
        "px_PC5_Port": port,
        "px_TFE2": TFE2,
        "px_MCX_OrganizationName": "Org",
    }
    settings = json.dumps({"group": group, "port": port, "period": TFE2, **behaviour})
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "bufsize": 0}
    with (
        subprocess.Popen([*prefix, sys.executable, CLIENT, settings], **pipes) as client,
        Lab(
            folder, "TC_7_3_1", px_MCVideo_ID_User_B="sip:b@x.org", **pixit, **dict(lab_options)
        ) as lab,
    ):
        client.stdout.readline()

        def press():
            client.stdin.write(b"\n")

        case = lab.play(alert_send=press, alert_cancel=press)
        heard = [bytes.fromhex(line) for line in client.communicate()[0].decode().split()]
    return case, heard


def acknowledgement(kind):
    return bytes([0x16, kind]) + b"".join(
        len(t).to_bytes(2) + t.encode() for t in (f.GROUP, f.USER, "sip:b@x.org")
    )


@pytest.mark.parametrize(
    ("behaviour", "letter"), [({}, "a"), ({"tail": "7800034c4f43", "senders": []}, "b")]
)
def test_it_passes_with_either_alternative(tmp_path, behaviour, letter):
    case, heard = play(tmp_path, **behaviour)
    assert (case["verdict"], set(case["purposes"].values())) == ("pass", {"pass"})
    assert [step["alternative"] for step in case["steps"] if "alternative" in step] == [
        f"5{letter}1",
        f"9{letter}1",
    ]
    assert heard == [acknowledgement(0x90), acknowledgement(0x92)]
    assert "placeholder" not in (tmp_path / "run" / "events.jsonl").read_text().partition("\n")[2]


@pytest.mark.parametrize(
    ("behaviour", "step", "named"),
    [
        ({"ttl": 64}, "5", "time to live"),
        ({"group_id": "sip:other@mcx.test"}, "5", "group ID"),
        ({"organization": "Other"}, "5", "organization name"),
        ({"tail": "780009"}, "5", "userLocation"),
        ({"period": TFE2 / 2}, "9", "before TFE2"),
        ({"period": TFE2 * 2}, "9", "no repeat"),
        ({"senders": ["sip:other@x.org"]}, "11", "sending user ID"),
        ({"keeps_on": True}, "12", "TFE2 was not stopped"),
    ],
)
def test_one_thing_wrong(tmp_path, behaviour, step, named):
    verdict, at, reason = problem(play(tmp_path, **behaviour)[0])
    assert (verdict, at) == ("fail", step) and named in reason


def test_a_framed_link_passes_signalling_and_discovery(tmp_path):
    port = free_port()
    pixit = {"px_PC5_Link": "framed", "px_PC5_Port": port, "px_PC5_DiscoveryResponse": "9a00"}
    with Lab(tmp_path, "TC_7_3_1", **pixit) as lab:
        lab.action("power-on")
        with (
            socket.create_connection(("127.0.0.1", port), 60) as adapter,
            adapter.makefile("rb") as replies,
        ):
            adapter.sendall(bytes.fromhex("02 0000aa 000002 0004 0600010101 0000aa ffffff 0001 9e"))
            assert replies.read(12).hex() == "020000020000aa0003070001"
            assert replies.read(11).hex() == "010000020000aa00029a00"


@pytest.mark.parametrize("group", ["239.255.0.1", "ff15::1"])
def test_the_reference_ue_on_a_framed_link(tmp_path, group):
    run = ats(
        "execute",
        "TC_7_3_1",
        "--set",
        "px_PC5_Link=framed",
        "--set",
        f"px_PC5_GroupAddress={group}",
        "--verbose",
        cwd=tmp_path,
    )
    assert run.returncode == 0 and "DIRECT_COMMUNICATION_RELEASE_ACCEPT" in run.stdout


@pytest.mark.parametrize(("group", "version"), [("239.255.0.1", 4), ("ff15::1", 6)])
def test_across_two_network_namespaces(tmp_path, group, version):
    with joined() as (ss, ue):
        lab = {"host": ss.address(version), "prefix": ss.command()}
        case, heard = play(tmp_path, group, lab, ue.command(), interface=DEVICE, address=ue.ipv4)
    assert case["verdict"] == "pass" and len(heard) == 2
