import json
import subprocess

import pytest
from support.lab import toml
from support.outside import ATS, ats, free_port


def results(folder):
    return json.loads((folder / "result.json").read_text())["cases"]


@pytest.mark.parametrize(
    "settings",
    [
        [],
        [
            "px_IMS_Security=aka",
            "px_AuthAlgorithm=xor",
            "px_AuthQop=auth-int",
            "px_MCX_SendAlertReceipt=true",
        ],
        [
            "px_IMS_Security=giba",
            "px_MCX_XmlConfidentiality=false",
            "px_MCX_XmlIntegrity=false",
            "px_SS_Address=::1",
        ],
    ],
)
def test_all_cases_pass(tmp_path, settings):
    run = ats(
        "execute", "--all", "--strict", "--out", tmp_path, *(f"--set={text}" for text in settings)
    )
    assert run.returncode == 0, run.stdout
    cases = results(tmp_path)
    assert len(cases) == 10
    assert [case["id"] for case in cases if case["derived"]] == [
        "IMS.TC_21_1",
        "MCPTT.TC_5_8",
        "MCVideo.TC_6_3_1",
    ]


def test_cases_pass_against_the_ue_in_another_process(tmp_path):
    """test_ipsec_run.py does this for all of them."""
    pixit = {
        "px_SS_SipPort": free_port(),
        "px_PC5_Port": free_port(),
        "px_TFE2": 2.0,
        "px_SettleTime": 0.2,
        "px_UT_Mode": "at",
    }
    pixit |= {
        "px_UT_AtPort": f"tcp:127.0.0.1:{free_port()}",
        "px_UT_Command": [ATS, "ue", "--device", str(tmp_path)],
    }
    (tmp_path / "pixit.toml").write_text(toml(pixit | {"px_IMS_Security": "sec-agree"}))
    with subprocess.Popen([ATS, "ue", "--device", tmp_path], stdout=subprocess.PIPE) as device:
        try:
            device.stdout.readline()
            run = ats(
                "execute", "TC_6_4_1", "TC_21_1", "--device", tmp_path, "--out", tmp_path / "run"
            )
        finally:
            device.terminate()
    assert (run.returncode, device.returncode) == (0, 0), run.stdout
    # Its card remembers the sequence number of the case before, so it has to resynchronise.
    assert '"auts"' in (tmp_path / "run" / "events.jsonl").read_text()
    assert "demonstration" in run.stdout


def test_a_check_is_listed_as_it_stood_when_the_step_made_it(tmp_path):
    """In real time the record is written in lulls, and by then the entity tag is another."""
    sets = ["--set=px_SettleTime=0", "--set=px_MCX_Preamble=provisioned"]
    run = ats("execute", "TC_5_7", "--real-time", *sets, "--out", tmp_path)
    assert run.returncode == 0, run.stdout + run.stderr
    [case] = json.loads((tmp_path / "result.json").read_text())["cases"]
    [checks] = (step["checks"] for step in case["steps"] if step["step"] == "4-8")
    assert any("the last SIP-ETag" in check["expected"] for check in checks)
