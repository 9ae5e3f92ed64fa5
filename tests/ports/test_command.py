import os
import sys

import pytest
from twisted.internet.defer import Deferred

from ats.ports.command import CommandDriver
from ats.runtime import clock as clocks


def perform(command, timeout=60, **arguments):
    async def main(clock):
        answer = Deferred()
        CommandDriver(clock, command, timeout).perform("act", arguments, answer.callback)
        return await answer

    return clocks.run(main)


@pytest.mark.parametrize(("status", "outcome"), [(0, "yes"), (1, "no"), (2, "broken")])
def test_exit_status(status, outcome):
    assert perform(["sh", "-c", f"exit {status}"]).outcome == outcome


def test_arguments_pass_through_no_shell():
    answer = perform(
        [sys.executable, "-c", "import sys; sys.exit(repr(sys.argv[1:]))"], a="$(x); y"
    )
    assert answer.detail.endswith("['act', 'a=$(x); y']")


def test_a_missing_program():
    assert perform(["/no/such"]).detail == "cannot start /no/such: No such file or directory"


def test_a_program_that_hangs_is_ended():
    answer = perform(["sh", "-c", "echo $$; exec sleep 60"], timeout=1)
    assert "did not end within 1 s" in answer.detail
    with pytest.raises(ProcessLookupError):
        os.kill(int(answer.detail.split()[-1]), 0)
