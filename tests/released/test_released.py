"""What users wrote for the first release, or stored with it, goes on working."""

import gzip
import json
import shutil
from pathlib import Path

import pytest
from support.interface import interface
from support.outside import ROOT, ats

HERE = Path(__file__).parent


@pytest.mark.parametrize("name", ["written", "workbook", "handset"])
def test_a_device_folder_selects_the_same_cases(name):
    folder = HERE / "format1" / name
    listed = ats("list", "--json", "--device", folder)
    assert listed.stderr == ""
    selected = [case["id"] for case in json.loads(listed.stdout) if case["applicable"]]
    assert selected == (folder / "applicable.txt").read_text().split()


def within(old, new):
    """Whether `new` has all of `old`; it may have more fields."""
    if isinstance(old, dict):
        return all(key in new and within(value, new[key]) for key, value in old.items())
    if isinstance(old, list):
        return len(old) == len(new) and all(map(within, old, new))
    return old == new


def test_a_run_folder_opens_whole(tmp_path):
    run = shutil.copytree(HERE / "format1" / "run", tmp_path / "run")
    record = gzip.decompress((run / "events.jsonl.gz").read_bytes())
    (run / "events.jsonl").write_bytes(record)
    stored = json.loads((run / "result.json").read_text())
    (run / "result.json").unlink()
    assert ats("report", run).returncode == 0
    assert within(stored, json.loads((run / "result.json").read_text()))
    page = (run / "report.html").read_text()
    assert "Table 6.4.1.3.3-7" in page and "GROUP EMERGENCY ALERT CANCEL ACK" in page
    assert (run / "events.jsonl").read_bytes() == record


def test_the_library_keeps_each_name_with_its_parameters_and_fields():
    released = set((HERE / "library.txt").read_text().splitlines())
    assert released - set(interface(ROOT / "ats" / "suites" / "common")) == set()


def test_cases_that_claim_nothing_still_get_their_messages(tmp_path):
    run = ats("execute", "Lab.*", "--suite", HERE / "suite", "--strict", cwd=tmp_path)
    assert run.returncode == 0 and "2 pass" in run.stdout, run.stdout
