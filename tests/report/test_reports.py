import hashlib
import json
import os
import subprocess

import junitparser
import pytest
from lxml import etree, html
from report.chromium import Chromium
from report.records import case_of, events_of, from_capture, written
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


def page_of(folder):
    return html.parse(folder / "report.html").getroot()


def words(element):
    return " ".join(" ".join(element.itertext()).split())


def steps_of(section):
    return {words(part.find("*/b")): part for part in section.find_class("part")}


def test_each_step_lists_the_checks_that_held(passed):
    cases = {case["id"]: case for case in json.loads((passed / "result.json").read_text())["cases"]}
    for case in cases.values():
        assert case["statements"].keys() == case["purposes"].keys()
        assert all(step["checks"] for step in case["steps"] if step["verdict"] == "pass")
    case = cases["MCData.TC_6_4_1"]
    assert {
        "field": "mcdata-info > mcdata-Params > alert-ind",
        "expected": "false, encrypted",
        "received": "false, encrypted",
        "basis": "TS 36.579-7 Table 6.4.1.3.3-7",
        "advisory": False,
    } in case["steps"][4]["checks"]
    section = page_of(passed).get_element_by_id(case["id"])
    assert case["statements"]["2"] in words(section)
    for step in case["steps"]:
        shown = steps_of(section)[f"Step {step['step']}"].xpath(".//table//tr[td]")
        assert sorted((words(row[0]), row.find("*/i") is not None) for row in shown) == sorted(
            (check["field"], check["advisory"]) for check in step["checks"]
        )


def test_a_failed_check_stands_in_its_step(failed):
    step = steps_of(page_of(failed))["Step 5"]
    assert "alert-ind false, " in words(step.find_class("box")[0])


def test_a_preamble_is_folded_to_its_checklist_and_open_where_it_stalled(passed, tmp_path):
    section = page_of(passed).get_element_by_id("MCData.TC_6_4_1")
    preamble = steps_of(section)["Preamble"]
    assert preamble.tag == "details" and preamble.get("open") is None
    assert "CSK upload" in words(preamble.getnext())
    cut = [words(arrow) for arrow in preamble.find_class("arrow") if "user-profile" in words(arrow)]
    assert cut and all(text.endswith("… [through the proxy]") for text in cut)
    with Lab(tmp_path, px_GuardTime=0.1) as lab:
        lab.play()
    preamble = steps_of(page_of(tmp_path / "run"))["Preamble"]
    assert preamble.get("open") is not None
    assert "SIP registration not done" in words(preamble.getnext())
    assert outcomes(tmp_path / "run") == {"MCData.TC_6_4_1": ["Error"]}


def test_a_passing_case_is_short_on_the_terminal(passed):
    blocks = (passed / "terminal").read_text().split("\n\n")
    sizes = [len(block.splitlines()) for block in blocks if "  PASS" in block]
    # A run of one case has four lines more.
    assert len(sizes) >= 9 and max(sizes) + 4 <= 25


def test_in_chromium_it_filters_and_prints_whole_and_fetches_nothing(passed, failed, tmp_path):
    events = events_of(passed)
    other = [{**event, "case": "Acme.TC_1"} for event in case_of(events_of(failed))]
    kept = [*case_of(events, "IMS.TC_21_5"), *other]
    folder = written(tmp_path / "run", [events[0], *kept, events[-1]])
    assert ats("report", folder).returncode == 0

    def visible(selector, what="id"):
        found = f"[...document.querySelectorAll('{selector}')]"
        return browser.value(f"{found}.filter(e => e.checkVisibility()).map(e => e.{what})")

    with Chromium(tool("chromium"), tmp_path / "profile") as browser:
        browser.call("Network.enable")
        browser.open(folder / "report.html")
        requests = [e for e in browser.events if e.get("method") == "Network.requestWillBeSent"]
        assert len(requests) == 1
        assert visible(".case") == ["IMS.TC_21_5", "Acme.TC_1"]
        browser.click("[for=show-pass]")
        assert visible(".case") == visible(".verdicts a", "text") == ["IMS.TC_21_5"]
        browser.click("[for=show-fail]")
        assert visible(".case") == visible(".verdicts a", "text") == ["Acme.TC_1"]
        plain = browser.pdf()
        browser.click("[for=every-check]")
        full = browser.pdf()
    plain, full = (
        subprocess.check_output([tool("pdftotext"), "-", "-"], input=pdf).decode()
        for pdf in (plain, full)
    )
    digest = hashlib.sha256((folder / "events.jsonl").read_bytes()).hexdigest()
    assert all(digest in sheet for sheet in plain.split("\f")[:-1])
    for expected in ("ats reference UE", "ats 0.", "pc_eCall_Manual", "Signature", "MSD version"):
        assert expected in plain
    assert "Via > branch" in full and "Via > branch" not in plain


def test_a_run_from_a_capture_says_so_in_every_file(passed, tmp_path):
    folder = written(tmp_path, from_capture(events_of(passed), f"trial{HOSTILE[:9]}.pcap"))
    assert ats("report", folder).returncode == 0
    device = json.loads((folder / "result.json").read_text())["device"]
    assert (device["kind"], device["capture"]["ue"]) == ("capture", "192.0.2.7")
    text = words(page_of(folder))
    assert "from the capture trial<script>d.pcap" in text and "ab" * 32 in text
    assert "not reached" not in text and "Not covered: the screen" in text
    assert outcomes(folder) == {"MCData.TC_6_4_1": ["Skipped"]}
    assert "from a capture" in etree.parse(folder / "junit.xml").find("testsuite").get("name")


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


def test_junit(passed, failed):
    assert outcomes(passed)["IMS.TC_21_1"] == ["Skipped"] and outcomes(passed)["IMS.TC_21_5"] == []
    assert outcomes(failed) == {"MCData.TC_6_4_1": ["Failure"]}
    root = etree.parse(passed / "junit.xml").getroot()
    # All that Jenkins' junit-10 schema allows there.
    assert set(root.attrib) <= {"name", "time", "tests", "failures", "errors"}
    assert root[0].get("skipped") == "1"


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
