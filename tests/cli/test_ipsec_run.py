"""Whole runs with the defaults of an external device, against `ats ue` on a host of its own."""

import json
import shutil
import signal
import subprocess

import pytest
from support.lab import toml
from support.namespaces import DEVICE, link  # noqa: F401
from support.outside import ATS, tool


@pytest.mark.parametrize(
    ("version", "cases", "own"),
    [
        (4, ["--all"], {}),
        (
            6,
            ["TC_6_4_1", "TC_21_5"],
            {"px_IMS_IPSecAlgorithm": "hmac-md5-96", "px_IMS_CiphAlgo_Def": "des-ede3-cbc"},
        ),
    ],
)
def test_cases_pass_over_ipsec_and_tshark_reads_them(tmp_path, link, version, cases, own):  # noqa: F811
    pixit = {"px_SS_Address": link.ss.address(version), "px_UE_Address": link.ue.address(version)}
    pixit |= {"px_UT_Mode": "at", "px_UT_AtPort": f"tcp:{link.ue.ipv4}:5099", "px_TFE2": 3.0}
    pixit |= {"px_UT_Command": [ATS, "ue", "--device", str(tmp_path)], "px_SettleTime": 0.2}
    (tmp_path / "pixit.toml").write_text(toml(pixit | own))
    keys, wire = tmp_path / "keys", tmp_path / "wire.pcapng"
    with (
        wire.open("wb") as captured,
        subprocess.Popen(
            link.ss.command(tool("dumpcap"), "-i", DEVICE, "-w", "-"),
            stdout=captured,
            stderr=subprocess.PIPE,
        ) as capture,
        subprocess.Popen(
            link.ue.command(ATS, "ue", "--device", tmp_path), stdout=subprocess.PIPE
        ) as device,
    ):
        try:
            capture.stderr.readline()
            device.stdout.readline()
            options = [
                "--device",
                tmp_path,
                "--out",
                tmp_path / "run",
                f"--set=px_SS_KeyExportFolder={keys}",
            ]
            run = subprocess.run(
                link.ss.command(ATS, "execute", *cases, "--strict", *options),
                capture_output=True,
                text=True,
                timeout=300,
            )
        finally:
            device.terminate()
            capture.send_signal(signal.SIGINT)
    assert run.returncode == 0, run.stdout + run.stderr
    results = json.loads((tmp_path / "run" / "result.json").read_text())["cases"]
    assert len(results) == (10 if version == 4 else 2)
    assert not any("IPsec" in text for case in results for text in case["not_covered"])
    for end in link:
        left = end.run("sh", "-c", "ip link; ip -4 rule; ip -6 rule; nft list ruleset")
        assert "ats-esp" not in left and "ats_esp" not in left and "sport" not in left

    def fields(folder, which, field):
        options = [
            "-o",
            "esp.enable_encryption_decode:TRUE",
            "-o",
            f"tls.keylog_file:{keys}/tls-keys.log",
        ]
        command = [tool("tshark"), "-r", wire, *options, "-Y", which, "-T", "fields", "-e", field]
        environment = {"WIRESHARK_CONFIG_DIR": str(folder)}
        return set(
            subprocess.run(command, capture_output=True, text=True, env=environment).stdout.split()
        )

    assert fields(tmp_path, "sip.Method", "sip.Method") == {"REGISTER"}
    assert fields(keys, "esp && sip", "sip.Method") >= {"REGISTER", "PUBLISH", "MESSAGE", "INVITE"}
    assert "/token" in fields(keys, "http.request", "http.request.uri")


def test_without_privileges_it_says_what_is_missing(tmp_path, link):  # noqa: F811
    pixit = {
        "px_SS_Address": link.ss.ipv4,
        "px_UT_Mode": "command",
        "px_UT_Command": [shutil.which("true")],
    }
    (tmp_path / "pixit.toml").write_text(toml(pixit))
    powerless = [tool("setpriv"), "--bounding-set=-net_admin,-net_raw"]
    command = link.ss.command(*powerless, ATS, "doctor", "--device", tmp_path)
    run = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert run.returncode == 3
    assert "NET_ADMIN" in run.stdout
