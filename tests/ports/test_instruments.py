"""The position feed, against plain readers and gpsd."""

import json
import os
import pty
import socket
import subprocess
import time

import pytest
from support.equipment import Equipment, act
from support.lab import Lab, Phone, toml
from support.outside import ats, free_port, tool
from twisted.internet.defer import Deferred
from twisted.internet.task import deferLater

from ats.ports.driver import Answer, Driver
from ats.ports.gnss.nmea import NmeaDriver
from ats.ports.gnss.reader_gate import ReaderGate
from ats.runtime import clock as clocks

PLACE = {"latitude": "-33.5", "longitude": "-70.25", "height": "30"}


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


def feed_at(port):
    return {
        "px_GNSS_Mode": "nmea",
        "px_GNSS_Port": f"tcp:127.0.0.1:{port}",
        "px_GNSS_SettleTime": 0,
    }


def test_a_feed_with_no_reader_is_inconclusive_only_where_the_position_is_set(tmp_path):
    with Lab(
        tmp_path,
        "TC_6_1_1_15",
        ["TC_21_5"],
        px_GuardTime=1,
        px_SettleTime=0,
        **feed_at(free_port()),
    ) as lab:
        for _ in range(2):
            lab.action("power-on")
            Phone(lab).register()
            words = lab.next_action()
            if words != ["power-off"]:
                assert words == ["ecall-automatic"]
                lab.reply(2)
                lab.action("power-off")
        lab.play()
    answers = {(e["case"], e["action"]): e for e in lab.events("answer")}
    assert "nothing reads the NMEA feed" in answers["MCPTT.TC_6_1_1_15", "alert-send"]["detail"]
    assert answers["IMS.TC_21_5", "ecall-automatic"]["by"] == "command"
    assert [event["verdict"] for event in lab.events("case-end")] == ["inconc"] * 2


@pytest.mark.parametrize("stays", [True, False])
def test_an_action_waits_for_a_device_that_connects_after_power_on(stays):
    port, order = free_port(), []

    class User(Driver):
        def perform(self, action, arguments, done):
            order.append(action)
            done(Answer("yes"))

    async def main(clock):
        feed = NmeaDriver(clock, f"tcp:127.0.0.1:{port}")
        gate = ReaderGate(clock, User(), feed, 60, 0)
        await act(feed, "set-position", PLACE)
        await act(gate, "power-on")
        alert = act(gate, "alert-send")
        await deferLater(clock.reactor, 0.1)
        order.append("connected")
        with socket.create_connection(("127.0.0.1", port)) as reader:
            if not stays:
                reader.close()
            assert (await alert).outcome == "yes"
        feed.close()

    clocks.run(main)
    assert order == ["power-on", "connected", "alert-send"]


def test_a_serial_feed_that_vanishes_is_missed_and_comes_back(tmp_path):
    async def main(clock):
        port = Equipment(clock, tmp_path / "gps", b"\n", lambda line: None)
        feed = NmeaDriver(clock, port.target)
        await act(feed, "set-position", PLACE)
        assert not feed.unread()
        port.vanish(0.2)
        await deferLater(clock.reactor, 0.1)
        assert "the NMEA feed is down" in feed.unread()
        for _ in range(600):
            if port.heard:
                break
            await deferLater(clock.reactor, 0.05)
        assert port.heard[0].startswith("$GPRMC") and not feed.unread()
        feed.close()
        port.close()

    clocks.run(main)


def test_the_doctor_warns_of_a_feed_with_no_reader(tmp_path):
    pixit = {"px_UT_Mode": "reference", "px_GuardTime": 0.1} | feed_at(free_port())
    (tmp_path / "pixit.toml").write_text(toml(pixit))
    run = ats("doctor", "--device", tmp_path)
    assert run.returncode == 0 and "warning  nothing reads the NMEA feed" in run.stdout
