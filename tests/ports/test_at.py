"""The AT driver, against a modem that frames its answers as V.250 does."""

import json
import subprocess

import pytest
from support.equipment import Equipment, act
from support.lab import toml
from support.outside import ATS, ats, free_port
from twisted.internet.task import deferLater

from ats.campaign.catalogue import Catalogue
from ats.ports.driver import Answer, Driver
from ats.ports.upper_tester.at import AtDriver
from ats.ports.upper_tester.at_syntax import COMMANDS, PARAMETERS
from ats.runtime import clock as clocks

OK = "\r\nOK\r\n"


@pytest.fixture(params=["tcp", "serial"])
def bench(request, tmp_path):
    """Runs `play(driver, modem)`. A reply is text, or a function of the modem; the rest is OK."""

    def run(play, *replies, timeout=30, **commands):
        async def main(clock):
            script = iter(replies)

            def obey(line):
                reply = next(script, OK)
                reply(modem) if callable(reply) else modem.say(reply)

            link = tmp_path / "modem" if request.param == "serial" else None
            modem = Equipment(clock, link, b"\r", obey)
            own = {name.replace("_", "-"): texts for name, texts in commands.items()}
            driver = AtDriver(clock, modem.target, timeout, None, own)
            try:
                return await play(driver, modem), modem.heard
            finally:
                driver.close()
                modem.close()

        return clocks.run(main)

    return run


def doing(*actions):
    async def play(driver, modem):
        return [(await act(driver, action))[:2] for action in actions]

    return play


def after(seconds, text):
    def reply(modem):
        def say():
            modem.heard.append("(result)")
            modem.say(text)

        modem.clock.later(seconds, say)

    return reply


YES = ("yes", "")


def test_each_result_code(bench):
    results = {
        "AT+CECALL=3\r\r\n+CREG: 1\r\n\r\nRING\r\n\r\nOK\r\n": None,
        "\0\xff\r\n\0OK\r\n": None,
        "AT+CECALL=3\r2\r0\r": None,
        "\r\nCONNECT 9600\r\n": None,
        "\r\n4\r\n\r\nOK\r\n": None,
        "\r\nOK\r\n\r\nNO CARRIER\r\n": None,
        "0\r3\r": None,
        "\r\nNO CARRIER\r\nAT+CECALL=3\r\r\nOK\r\n": None,
        "\r\n0\r\n\r\nERROR\r\n": "ERROR",
        **{"3\r": "NO CARRIER", "4\r": "ERROR", "7\r": "BUSY", "8\r": "NO ANSWER"},
        **{
            f"\r\n{word}\r\n": word
            for word in (
                "NO CARRIER",
                "BUSY",
                "NO ANSWER",
                "NO DIALTONE",
                "+CME ERROR: 3",
                "+CMS ERROR: 500",
            )
        },
    }
    answers, _ = bench(doing(*["ecall-automatic"] * len(results)), *results)
    assert answers == [
        ("no", f"AT+CECALL=3 was answered {word}") if word else YES for word in results.values()
    ]


def test_the_end_of_a_call_does_not_answer_power_off(bench):
    def reply(modem):
        modem.say("\r\nNO CARRIER\r\n")
        after(0.15, OK)(modem)

    assert bench(doing("power-off", "power-on"), reply) == (
        [YES, YES],
        ["AT+CFUN=0", "(result)", "AT+CFUN=1"],
    )


def test_commands_go_in_turn_until_one_is_refused(bench):
    answers, heard = bench(
        doing("ecall-manual"),
        after(0.1, OK),
        "\r\nERROR\r\n",
        ecall_manual=["AT+CATM=1", "wait 0.01", "AT+X", "AT+CECALL=2"],
    )
    assert (answers, heard) == (
        [("no", "AT+X was answered ERROR")],
        ["AT+CATM=1", "(result)", "AT+X"],
    )


def test_the_result_of_a_cancelled_command_is_awaited_and_answers_nothing(bench):
    async def play(driver, modem):
        given_up = act(driver, "ecall-manual")
        while not modem.heard:
            await deferLater(modem.clock.reactor, 0.01)
        driver.cancel()
        return (await act(driver, "power-off")).outcome, given_up.called

    assert bench(play, after(0.2, "\r\nNO CARRIER\r\n")) == (
        ("yes", False),
        ["AT+CECALL=2", "(result)", "AT+CFUN=0"],
    )


def test_a_late_result_does_not_answer_the_next_command(bench):
    async def play(driver, modem):
        first = await act(driver, "power-on")
        after(0.05, OK)(modem)
        return first, await act(driver, "power-off")

    (first, second), heard = bench(play, "", "\r\nERROR\r\n", timeout=0.5)
    assert first.outcome == "broken" and "did not answer AT+CFUN=1" in first.detail
    assert (second.outcome, heard) == ("no", ["AT+CFUN=1", "(result)", "AT+CFUN=0"])


def test_a_command_that_is_never_answered_does_not_end_the_run(bench):
    answers, heard = bench(doing("power-on", "power-off", "power-off"), "", timeout=0.4)
    assert [outcome for outcome, _ in answers] == ["broken", "broken", "yes"]
    assert heard == ["AT+CFUN=1", "AT", "AT+CFUN=0"]


def vanishes(modem):
    modem.vanish(0.1)


def test_a_port_that_vanishes_after_power_off_and_starts_up_deaf(bench):
    answers, heard = bench(doing("power-off", "power-on"), OK, vanishes, "")
    assert (answers, heard) == ([YES, YES], ["AT+CFUN=0", "AT+CFUN=1", "AT", "AT", "AT+CFUN=1"])


def test_a_restart_is_not_repeated(bench):
    assert bench(doing("power-on"), vanishes, power_on=["AT+CFUN=1,1", "AT+CATM=1"]) == (
        [YES],
        ["AT+CFUN=1,1", "AT", "AT+CATM=1"],
    )


def test_an_ecall_is_not_repeated(bench):
    answers, heard = bench(doing("ecall-manual", "power-off"), vanishes)
    assert [outcome for outcome, _ in answers] == ["broken", "yes"]
    assert heard == ["AT+CECALL=2", "AT", "AT+CFUN=0"]


def test_a_port_that_stays_away(bench):
    [(outcome, detail)], _ = bench(doing("power-on"), Equipment.close, timeout=0.3)
    assert outcome == "broken" and "did not come back within 0.3 s" in detail


@pytest.mark.parametrize("target", ["/dev/no-such-modem", None])
def test_a_modem_that_is_not_there(target):
    line = target or f"tcp:127.0.0.1:{free_port()}"
    answer = clocks.run(lambda clock: act(AtDriver(clock, line, 60, None), "power-on"))
    assert answer.outcome == "broken" and "cannot open" in answer.detail


@pytest.mark.parametrize("action", ["alert-send", "power-on"])
def test_an_action_without_a_command_falls_back(action):
    class Other(Driver):
        def perform(self, action, arguments, done):
            done(Answer("yes", action))

    answer = clocks.run(
        lambda clock: act(AtDriver(clock, "/dev/null", 60, Other(), {"power-on": ()}), action)
    )
    assert answer.detail == action


def test_the_parameters_default_to_the_standard_commands():
    defaults = {parameter.name: parameter.default() for parameter in Catalogue().parameters}
    assert {action: defaults[name] for action, name in PARAMETERS.items()} == {
        action: (command,) for action, command in COMMANDS.items()
    }


def test_a_run_switches_the_modem_off_first_and_uses_its_own_commands(tmp_path):
    pixit = {
        "px_SS_SipPort": free_port(),
        "px_SS_HttpPort": free_port(),
        "px_IMS_Security": "sec-agree",
        "px_SettleTime": 0.1,
        "px_UT_Mode": "at",
        "px_UT_AtPort": f"tcp:127.0.0.1:{free_port()}",
        "px_UT_AtPowerOff": ["AT+CFUN=4"],
        "px_UT_AtEcallAutomatic": ["AT+CATM=1", "AT^CRASH"],
    }
    (tmp_path / "pixit.toml").write_text(toml(pixit))
    with subprocess.Popen([ATS, "ue", "--device", tmp_path], stdout=subprocess.PIPE) as device:
        try:
            device.stdout.readline()
            run = ats("execute", "TC_21_5", "--device", tmp_path, "--out", tmp_path / "run")
        finally:
            device.terminate()
    assert run.returncode == 0, run.stdout
    events = map(json.loads, (tmp_path / "run" / "events.jsonl").read_text().splitlines())
    assert [event["action"] for event in events if event["kind"] == "prompt"] == [
        "power-off",
        "power-on",
        "ecall-automatic",
        "power-off",
    ]
