"""`ats selftest` on the shipped suite, and `--fault`."""

import json
import re
import subprocess

import pytest
from support.lab import toml
from support.outside import ATS, ROOT, ats, free_port

from ats.selftest import library

RELEASED = [
    line.split() for line in (ROOT / "tests/selftest/released_names.txt").read_text().splitlines()
][1:]


@pytest.mark.selftest
def test_every_verdict_is_correct_and_every_check_is_tripped(tmp_path):
    run = subprocess.run(
        [ATS, "selftest", "--json", "--out", tmp_path], capture_output=True, text=True
    )
    runs = json.loads(run.stdout)
    assert [entry for entry in runs if not entry["ok"]] == []
    assert run.returncode == 0, run.stderr
    assert all(entry["expected"] == entry["got"] for entry in runs)

    summary = json.loads((tmp_path / "validation.json").read_text())
    assert (summary["runs"], summary["scope"]) == (runs, "")
    assert all(check["faults"] for check in summary["checks"] if check["force"] != "bench")
    faults, variations, _ = summary["run_counts"]
    assert faults["names"] >= 200 and variations["runs"] >= 100

    ran = {
        (run["variant"], f"{run['case'].partition('.TC_')[2]}:{run['expected_step']}".rstrip(":"))
        for run in runs
    }
    assert {(name, place) for name, *places in RELEASED for place in places} - ran == set()
    assert len(ran) == len(runs)

    page = (tmp_path / "validation.html").read_text()
    assert "not a validated test platform" in page and "invite.msd-141-bytes" in page

    manual = (ROOT / "docs" / "selftest.md").read_text()
    totals = [line for line in run.stderr.splitlines() if re.search(r": \d+ (of|checked)", line)]
    assert len(totals) == 12
    assert "\n".join(totals) in manual, "put the new counts into docs/selftest.md"


def test_each_released_name_needs_no_case_to_be_found():
    assert len(RELEASED) == 700
    assert {name for name, *_ in RELEASED} - library.variants().keys() == set()


def test_listing_writes_nothing(tmp_path):
    run = ats("selftest", "TC_21_5", "--list", "--fault", "*.msd-141-*", cwd=tmp_path)
    assert [line.split()[:6] for line in run.stdout.splitlines()] == [
        ["IMS.TC_21_5", "invite.msd-141-bytes", "fail", "at", "step", "6:"],
        ["IMS.TC_21_5", "update.msd-141-bytes", "fail", "at", "step", "11:"],
    ]
    assert list(tmp_path.iterdir()) == []


def test_a_partial_run_says_so_and_a_device_s_text_stays_text(tmp_path):
    chosen = ("--fault", "alert.unreadable", "--fault", "alert.alert-ind-doubled")
    run = ats("selftest", "TC_6_4_1", *chosen, "--out", tmp_path)
    page = (tmp_path / "validation.html").read_text()
    assert run.returncode == 0
    assert "checks were not counted" in run.stdout and "checks were not counted" in page
    assert "\x1b" not in run.stdout + page


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (("selftest", "--fault", "alert.absen"), "did you mean alert.absent?"),
        (("selftest", "TC_5_7", "--fault", "alert.absent"), "does not apply"),
        (("execute", "TC_6_4_1", "--fault", "alert.*"), "not a pattern"),
        (("execute", "TC_6_4_1", "--fault", "ack.absent"), "it is for IMS.TC_21_1"),
        (("execute", "TC_6_4_1", "--fault", "tcp", "--set", "px_UT_Mode=at"), "reference UE"),
        (("ue", "--fault", "nothing"), "no fault or variation nothing"),
        (("ue", "--fault", "tcp", "power-on"), "when it is started"),
    ],
)
def test_a_fault_that_cannot_be_put_in_is_refused(tmp_path, arguments, said):
    run = ats(*arguments, cwd=tmp_path)
    assert run.returncode == 2
    assert said in run.stderr
    assert list(tmp_path.iterdir()) == []


def test_execute_with_a_fault(tmp_path):
    run = ats("execute", "TC_6_4_1", "--fault", "cancel.alert-ind-wrong", "--out", tmp_path)
    result = json.loads((tmp_path / "result.json").read_text())
    assert run.returncode == 1
    assert "FAIL at step 5" in run.stdout and "cancel.alert-ind-wrong" in run.stdout
    assert result["device"]["fault"] == "cancel.alert-ind-wrong"
    assert result["cases"][0]["purposes"] == {"1": "pass", "2": "fail"}


@pytest.mark.parametrize(
    ("case", "name", "status"),
    [
        ("TC_6_4_1", "alert.signature-wrong-key", 1),
        ("TC_5_7", "activate.request-uri-wrong-key", 1),
        ("TC_5_7", "xml-prefixes", 0),
    ],
)
def test_a_fault_after_the_full_preamble(tmp_path, case, name, status):
    run = ats("execute", case, "--fault", name, "--set", "px_MCX_Preamble=full", cwd=tmp_path)
    assert run.returncode == status, run.stdout


def test_an_advisory_fault_fails_only_under_strict(tmp_path):
    arguments = ("execute", "TC_6_4_1", "--fault", "alert.contact-present")
    assert ats(*arguments, cwd=tmp_path).returncode == 0
    assert ats(*arguments, "--strict", cwd=tmp_path).returncode == 1


def test_each_case_gets_the_variation_as_it_fits_there(tmp_path):
    cases, name = ("TC_6_4_1", "TC_6_1_1_15"), "background.alert-of-other-service"
    assert ats("execute", *cases, "--fault", name, "--strict", cwd=tmp_path).returncode == 0


def test_a_resumed_run_keeps_its_fault(tmp_path):
    ats("execute", "TC_6_4_1", "--fault", "alert.unsigned", "--out", tmp_path)
    record = tmp_path / "events.jsonl"
    record.write_text(record.read_text().splitlines(keepends=True)[0])
    assert ats("execute", "--resume", tmp_path, "--fault", "tcp").returncode == 2
    run = ats("execute", "--resume", tmp_path)
    assert run.returncode == 1 and "XML signature" in run.stdout


def test_the_ue_in_another_process_has_the_fault(tmp_path):
    pixit = {
        "px_SS_SipPort": free_port(),
        "px_UT_Mode": "at",
        "px_UT_AtPort": f"tcp:127.0.0.1:{free_port()}",
        "px_UT_Command": [ATS, "ue", "--device", str(tmp_path)],
        "px_IMS_Security": "sec-agree",
        "px_MCX_Preamble": "provisioned",
    }
    (tmp_path / "pixit.toml").write_text(toml(pixit))
    command = [ATS, "ue", "--device", tmp_path, "--fault", "invite.msd-141-bytes"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as device:
        try:
            device.stdout.readline()
            run = ats("execute", "TC_21_5", "--device", tmp_path, "--out", tmp_path / "run")
        finally:
            device.terminate()
    assert run.returncode == 1
    assert "FAIL at step 6" in run.stdout and "the MSD has 141 bytes" in run.stdout
