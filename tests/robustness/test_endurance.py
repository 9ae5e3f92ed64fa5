"""Cases in one process leave nothing behind. bench/endurance.py runs a thousand."""

import json
import os
import subprocess
import sys

import pytest
from support.outside import ROOT

# In a process of its own, where no other test's sockets and children count.
PROGRAM = """
import json, socket, subprocess, sys
from robustness.leaks import SETTINGS, Endurance
kept = []
def leak(run):
    if len(run.stocks) == 1:
        kept.append({leak})
run = Endurance((*SETTINGS, *sys.argv[1:]), leak)
run.run({count})
print(json.dumps([run.verdicts, run.wrong, run.leaks()]))
"""


def endure(count, *settings, leak=None):
    program = PROGRAM.format(count=count, leak=leak)
    run = subprocess.run(
        [sys.executable, "-c", program, *settings],
        env=os.environ | {"PYTHONPATH": str(ROOT / "tests")},
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert run.returncode == 0, run.stderr
    return json.loads(run.stdout)


@pytest.mark.parametrize("settings", [(), ("px_PC5_Link=framed", "px_IMS_Security=digest")])
def test_passed_and_failed_cases_leave_nothing_behind(settings):
    verdicts, wrong, leaks = endure("3 * len(run.catalogue.cases)", *settings)
    assert (wrong, leaks) == ([], [])
    assert verdicts["pass"] == 2 * verdicts["fail"] > 0


@pytest.mark.parametrize(
    "leak",
    [
        "socket.socket()",
        "run.clock.later(1e6, print)",
        "run.clock.reactor.callLater(1e6, print)",
        "subprocess.Popen(['true'])",
    ],
)
def test_a_leak_is_seen(leak):
    assert [number for number, _ in endure(2, leak=leak)[2]] == [2]
