"""The AT, SCPI and NMEA drivers, against fake instruments and gpsd."""

import json
import os
import pty
import socket
import subprocess
import threading
import time
import tty

import pytest
from support.lab import Lab
from support.outside import free_port, tool
from twisted.internet.defer import Deferred

from ats.ports.driver import Answer, Driver
from ats.ports.gnss.nmea import NmeaDriver
from ats.ports.gnss.scpi import ScpiDriver
from ats.ports.upper_tester.at import AtDriver
from ats.runtime import clock as clocks

PLACE = {"latitude": "-33.5", "longitude": "-70.25", "height": "30"}


def perform(make, *actions):
    async def main(clock):
        driver, answers = make(clock), []
        for action in actions:
            answered = Deferred()
            driver.perform(action, PLACE, answered.callback)
            answers.append(await answered)
        driver.close()
        return answers

    return clocks.run(main)


def serve(read, write, replies, heard):
    for ending, reply in replies:
        data = b""
        while not data.endswith(ending):
            data += read(100)
        heard.append(data)
        write(reply(data))


@pytest.fixture(params=["tcp", "serial"])
def instrument(request):
    """Starts a fake that gives the replies in turn. Yields its line, and what it heard."""

    def start(*replies):
        heard = []
        if request.param == "serial":
            ours, theirs = pty.openpty()
            tty.setraw(theirs)
            target = os.ttyname(theirs)

            def run():
                serve(lambda n: os.read(ours, n), lambda data: os.write(ours, data), replies, heard)
        else:
            server = socket.create_server(("127.0.0.1", 0))
            target = f"tcp:127.0.0.1:{server.getsockname()[1]}"

            def run():
                with server, server.accept()[0] as link:
                    serve(link.recv, link.sendall, replies, heard)
                    link.recv(1)

        threading.Thread(target=run, daemon=True).start()
        return target, heard

    return start


def test_at_commands_with_echo_unsolicited_lines_and_errors(instrument):
    target, heard = instrument(
        (b"\r", lambda echo: echo + b"\r\n+CREG: 1\r\n\r\nRING\r\n\r\nOK\r\n"),
        (b"\r", lambda echo: b"\r\n+CME ERROR: 3\r\n"),
        (b"\r", lambda echo: b"\r\nOK\r\n"),
    )
    answers = perform(
        lambda clock: AtDriver(clock, target, 60, None),
        "power-on",
        "reset-time-and-location",
        "ecall-automatic",
    )
    assert heard == [b"AT+CFUN=1\r", b"AT+CUTCR\r", b"AT+CECALL=3\r"]
    assert [answer.outcome for answer in answers] == ["yes", "no", "yes"]
    assert answers[1].detail == "AT+CUTCR was answered +CME ERROR: 3"


def test_an_action_without_an_at_command_falls_back():
    class Other(Driver):
        def perform(self, action, arguments, done):
            done(Answer("yes", action))

    assert (
        perform(lambda clock: AtDriver(clock, "/dev/null", 60, Other()), "alert-send")[0].detail
        == "alert-send"
    )


@pytest.mark.parametrize("target", ["/dev/no-such-modem", None])
def test_a_modem_that_is_not_there(target):
    [answer] = perform(
        lambda clock: AtDriver(clock, target or f"tcp:127.0.0.1:{free_port()}", 60, None),
        "power-on",
    )
    assert answer.outcome == "broken" and "cannot open" in answer.detail


def test_a_silent_modem(instrument):
    target, _ = instrument((b"\r", lambda echo: echo))
    assert (
        "did not answer"
        in perform(lambda clock: AtDriver(clock, target, 0.2, None), "power-on")[0].detail
    )


@pytest.mark.parametrize(
    ("error", "outcome"), [(b'+0,"No error"', "yes"), (b'-113,"Undefined header"', "broken")]
)
def test_scpi(instrument, error, outcome):
    target, heard = instrument((b"ERR?\n", lambda _: b"1\n" + error + b"\n"))
    [answer] = perform(
        lambda clock: ScpiDriver(clock, target, 60, ["POS {longitude},{latitude},{height}"]),
        "set-position",
    )
    assert heard == [b"*CLS\nPOS -70.25,-33.5,30\n*OPC?\nSYST:ERR?\n"]
    assert answer.outcome == outcome


def test_nmea_down_a_serial_line():
    ours, theirs = pty.openpty()

    async def main(clock):
        feed, written = NmeaDriver(clock, os.ttyname(theirs)), Deferred()
        feed.perform(
            "set-position", PLACE, lambda answer: clock.later(0.1, lambda: written.callback(None))
        )
        await written
        feed.close()

    clocks.run(main)
    assert b",3330.00000,S,07015.00000,W," in os.read(ours, 1000)


def test_gpsd_reads_our_position(tmp_path):
    program, feed, port = tool("gpsd"), free_port(), free_port()
    place = {"px_GNSS_Location1_Latitude": -33.8688, "px_GNSS_Location1_Longitude": 151.2093}
    with Lab(
        tmp_path,
        "TC_6_1_1_15",
        px_GNSS_Mode="nmea",
        px_GNSS_Port=f"tcp:127.0.0.1:{feed}",
        px_GNSS_SettleTime=0,
        **place,
    ) as lab:
        lab.action("power-on")
        gpsd = subprocess.Popen(
            [program, "-N", "-n", "-S", str(port), f"tcp://127.0.0.1:{feed}"],
            stderr=subprocess.DEVNULL,
        )
        try:
            for _ in range(200):
                with socket.socket() as client:
                    if client.connect_ex(("127.0.0.1", port)) == 0:
                        client.settimeout(60)
                        client.sendall(b'?WATCH={"enable":true,"json":true}\n')
                        fix = next(
                            report
                            for report in map(json.loads, client.makefile())
                            if "altMSL" in report
                        )
                        break
                time.sleep(0.05)
        finally:
            gpsd.kill()
            gpsd.wait()
    assert (fix["lat"], fix["lon"], fix["altMSL"]) == pytest.approx(
        (-33.8688, 151.2093, 30), abs=1e-6
    )


def test_a_position_that_cannot_be_set_is_inconclusive(tmp_path):
    with Lab(
        tmp_path,
        "TC_6_1_1_15",
        px_GNSS_Mode="command",
        px_GNSS_Command=["sh", "-c", 'echo "$0 $1"; exit 2'],
    ) as lab:
        assert lab.play()["verdict"] == "inconc"
    assert "set-position latitude=48" in lab.output
