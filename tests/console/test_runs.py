"""The console as the operator's stand-in, and as the parent of a run."""

import json
import signal
import socket
from pathlib import Path

import pytest
from support.console import PASSWORD, Console, handset, until, write_device
from support.outside import ats, free_port
from twisted.internet.defer import Deferred

from ats.console import child
from ats.ports.upper_tester.console import ConsoleDriver, Link
from ats.ports.upper_tester.operator import wording
from ats.runtime import clock as clocks

CASE = "MCData.TC_6_4_1"


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    with Console(tmp_path_factory.mktemp("bench")) as console:
        yield console
    assert "Traceback" not in console.stderr


@pytest.fixture
def console(shared):
    yield shared
    shared.stop()


def test_the_run_folder_is_that_of_execute(console):
    (console.root / "click.py").write_text("raise SystemExit(9)")
    run = console.start("", "IMS.TC_21_6")
    assert ats("execute", "IMS.TC_21_6", "--out", console.root / "plain").returncode == 0
    result, plain = console.result(run), console.result("plain")
    assert result["cases"][0]["verdict"] == "pass" and result.keys() == plain.keys()
    files = [{path.name for path in (console.root / name).iterdir()} for name in (run, "plain")]
    assert files[0] == files[1]
    heads = [
        console.events(name, "run")[0] | {"started": 0, "secrets": 0} for name in (run, "plain")
    ]
    assert heads[0] == heads[1]


def test_mode_at_falls_back_on_the_console_and_a_no_fails(console):
    pixit = write_device(console.root / "modem", px_UT_Mode="at")
    # The reference UE's modem takes several connections.
    with handset(console.root / "modem", pixit) as press:
        run = console.start("modem", CASE)
        first = console.prompt("Send an MCData emergency alert")
        assert console.post("start", device="", cases=[CASE]).status == 409
        press("alert-send", "service=mcdata")
        number = console.prompt("Did the device show")["number"]
        assert console.post("answer", run=run, number=first["number"], reply="yes").status == 409
        assert console.post("answer", run="runs/other", number=number, reply="yes").status == 409
        statuses = [
            console.post("answer", run=run, number=number, reply=r).status
            for r in ("late", "no", "yes")
        ]
        assert statuses == [400, 200, 409]
        [case] = console.result(run)["cases"]
    assert (case["verdict"], case["steps"][-1]["step"]) == ("fail", "3")


def test_the_sign_in_prompt_holds_no_password_and_can_be_given_more_time(console):
    write_device(console.root / "full", px_MCX_Preamble="full", px_SS_HttpPort=free_port())
    run = console.start("full", CASE)
    console.post(
        "answer", run=run, number=console.prompt("Switch the device on")["number"], reply="yes"
    )
    prompt = console.prompt("sign in as")
    until(lambda: console.prompt("sign in as")["left"] < child.PROMPT_SECONDS - 0.5)
    longer = json.loads(console.post("answer", run=run, number=prompt["number"], reply="wait").text)
    assert longer["prompt"]["left"] > child.PROMPT_SECONDS - 0.5
    assert "hunter2" not in json.dumps([prompt, console.get("rows", run=run)])
    assert (
        wording("own-action", {"user": "a", "password": PASSWORD})
        == "own-action user=a password=(secret)"
    )


@pytest.mark.parametrize(
    "ending, is_prompting", [(signal.SIGINT, True), (signal.SIGKILL, True), (signal.SIGKILL, False)]
)
def test_a_run_ends_with_the_console(tmp_path, ending, is_prompting):
    write_device(tmp_path / "acme")
    with Console(tmp_path) as console:
        run = console.start("acme", CASE)
        pid = console.process.pid
        [run_pid] = Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
        if is_prompting:
            console.prompt("Switch the device on")
        console.process.send_signal(ending)
        assert console.process.wait() == (0 if ending == signal.SIGINT else -ending)

    def is_gone():
        try:
            return Path(f"/proc/{run_pid}/stat").read_text().rpartition(")")[2].split()[0] == "Z"
        except OSError:
            return True

    assert is_gone() if ending == signal.SIGINT else until(is_gone)
    assert console.events(run, "run-end")[0]["interrupted"]
    assert (tmp_path / run / "report.html").exists() and "Traceback" not in console.stderr


def test_a_prompt_that_nobody_answers_is_inconclusive(tmp_path, monkeypatch):
    write_device(tmp_path / "acme")
    monkeypatch.setattr(child, "PROMPT_SECONDS", 0.05)

    async def main(clock):
        await child.Child(clock, tmp_path / "run", [CASE, f"--device={tmp_path}/acme"]).ended

    clocks.run(main)
    [case] = json.loads((tmp_path / "run" / "result.json").read_text())["cases"]
    assert case["verdict"] == "inconc" and "did not answer in time" in case["steps"][0]["reason"]


def test_an_answer_that_crosses_the_next_prompt_is_dropped():
    async def main(clock):
        ours, theirs = socket.socketpair()
        link, driver = Link(clock.reactor, ours, list, list), ConsoleDriver(clock, theirs)
        answered = Deferred()
        driver.perform("alert-send", {}, lambda answer: None)
        link.send(number=1, reply="yes")
        driver.device_acted()
        driver.perform("saw-alert", {}, answered.callback)
        driver.device_acted()
        link.send(number=2, reply="unsure")
        try:
            return await answered
        finally:
            driver.close()

    assert clocks.run(main)[:2] == ("broken", "the operator could not tell")
