import json
import os
import subprocess

import junitparser
import pytest
from lxml import html
from support import foreign as f
from support.lab import Lab, Phone
from support.outside import ats, tool

HOSTILE = "<script>document.title='x'</script>{{7*7}}%s\u202e"
SECRETS = {
    "px_AuthK": "a1b2c3d4e5f60718293a4b5c6d7e8f90",
    "px_MCX_User_A_password": "hunter-22",
    "px_MCX_CSK": "ab" * 16,
}


@pytest.fixture(scope="module")
def passed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("passed")
    sets = [f"--set={name}={value}" for name, value in SECRETS.items()]
    run = ats(
        "execute",
        "--all",
        "--out",
        folder,
        "--set=pc_eCall_Manual=false",
        "--set=px_PC5_Link=framed",
        *sets,
    )
    assert run.returncode == 0
    (folder / "terminal").write_text(run.stdout)
    return folder


@pytest.fixture(scope="module")
def failed(tmp_path_factory):
    with Lab(tmp_path_factory.mktemp("failed"), px_DeviceName=HOSTILE) as lab:
        phone = Phone(lab, "TCP")
        cancel = phone.message(f.alert_info("true", client=HOSTILE.replace("<", "&lt;")))
        phone.play(
            alert_cancel=lambda: phone.send(
                cancel.replace("Max-F", f"Subject: \x1b[2J{HOSTILE}\r\nMax-F")
            )
        )
    return lab.folder / "run"


def test_the_report_of_a_pass(passed):
    text = " ".join(html.parse(passed / "report.html").getroot().text_content().split())
    suite = json.loads((passed / "result.json").read_text())["suite"]
    for expected in (
        "demonstration",
        suite,
        "pc_eCall_Manual is false",
        "Radio signalling",
        "VIN ATSREFERENCE00001",
        "reference UE",
        "Timer t_Latest",
    ):
        assert expected in text


def test_no_secret_is_in_any_file(passed):
    for path in passed.iterdir():
        content = path.read_bytes().lower()
        for secret in SECRETS.values():
            assert (
                secret.encode() not in content and secret.encode().hex().encode() not in content
            ), path


def test_in_chromium_the_mismatch_is_marked_and_a_device_s_text_is_text(failed, tmp_path):
    flags = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-component-update --disable-sync"
    command = [
        tool("chromium"),
        *flags.split(),
        *["--no-sandbox"] * (os.geteuid() == 0),
        f"--user-data-dir={tmp_path}",
        "--dump-dom",
    ]
    page = html.fromstring(
        subprocess.run(
            [*command, (failed / "report.html").as_uri()],
            capture_output=True,
            timeout=120,
            check=True,
        ).stdout
    )
    assert page.findtext(".//title") == "Conformance test report"
    assert not page.xpath("//script | //link | //*[@src] | //a[not(starts-with(@href, '#'))]")
    assert "<script>document.title" in page.text_content() and not {"\x1b", "\u202e"} & set(
        page.text_content()
    )
    [opened] = page.xpath("//details[@open]")
    marked = [mark.text.split(":")[0] for mark in opened.iter("mark")]
    assert marked == ["alertInd", "clientId", "defects"]
    assert "CipherValue" in opened.text_content()


@pytest.mark.parametrize("run", ["passed", "failed"])
def test_tshark_dissects_the_capture(run, request):
    folder = request.getfixturevalue(run)
    fields = [
        word
        for name in ("frame.comment", "sip.CSeq", "_ws.malformed", "_ws.expert.severity")
        for word in ("-e", name)
    ]
    checks = [
        word for name in ("ip", "udp", "tcp") for word in ("-o", f"{name}.check_checksum:TRUE")
    ]
    lines = subprocess.run(
        [tool("tshark"), "-r", folder / "capture.pcapng", *checks, "-T", "fields", *fields],
        capture_output=True,
        text=True,
        check=True,
    ).stdout
    rows = [line.split("\t") for line in lines.splitlines()]
    messages = [
        e
        for e in map(json.loads, (folder / "events.jsonl").read_text().splitlines())
        if e["kind"] == "message"
    ]
    assert [row[0] for row in rows] == [f"{e['case']} step {e['step']}" for e in messages]
    assert [bool(row[1]) for row in rows] == [e["protocol"] == "SIP" for e in messages]
    # 8388608 is the severity of an error, such as a wrong checksum.
    assert not any(row[2] or "8388608" in row[3] for row in rows)


def outcomes(folder):
    [suite] = junitparser.JUnitXml.fromfile(str(folder / "junit.xml"))
    return {case.name: [type(result).__name__ for result in case.result] for case in suite}


def test_junit(passed, failed, tmp_path):
    assert outcomes(passed)["IMS.TC_21_1"] == ["Skipped"] and outcomes(passed)["IMS.TC_21_5"] == []
    assert outcomes(failed) == {"MCData.TC_6_4_1": ["Failure"]}
    with Lab(tmp_path, px_GuardTime=0.1) as lab:
        lab.play()
    assert outcomes(tmp_path / "run") == {"MCData.TC_6_4_1": ["Error"]}


def test_the_record_alone_gives_the_same_reports(failed, tmp_path):
    (tmp_path / "events.jsonl").write_bytes((failed / "events.jsonl").read_bytes())
    assert ats("report", tmp_path).returncode == 0
    assert {p.name: p.read_bytes() for p in tmp_path.iterdir()} == {
        p.name: p.read_bytes() for p in failed.iterdir()
    }


@pytest.mark.parametrize(
    "content",
    ["", "nonsense\n", '{"kind": "run", "format": 2}\n', '{"kind": "run", "format": 1}\n'],
)
def test_a_damaged_record(tmp_path, content):
    (tmp_path / "events.jsonl").write_text(content)
    run = ats("report", tmp_path)
    assert run.returncode == 2 and "events.jsonl" in run.stderr
