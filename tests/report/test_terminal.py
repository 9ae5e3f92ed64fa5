import sys

import pytest
from report.records import failure, made_up, message

from ats.report.result import Result
from ats.report.terminal import Terminal

LONG = [
    part
    for n in range(1, 41)
    for part in ((str(n), f"Row {n}."), message(n, f"INFO-{n}-" + "x" * 90))
]
WARNING = {"kind": "warning", "reason": "doubtful"}


@pytest.fixture
def shown(capsys):
    def show(events, verbose=False):
        result = Result()
        terminal = Terminal(result, verbose)
        for event in events:
            result(event)
            terminal(event)
        return capsys.readouterr().out

    return show


def test_even_a_long_case_passes_in_25_lines(shown):
    events = made_up(*LONG, ("postamble", "Off"), device="reference")
    text = shown(events)
    # The last line, which names the report, is the command's.
    assert len(text.splitlines()) < 25 and "steps 17 to 40" in text and "INFO" not in text
    text = shown(events, verbose=True)
    assert all(f"Row {n}.\n" in text and f"INFO-{n}-" in text for n in range(1, 41))
    assert text.count("x…\n") == 40


def test_a_warning_shows_under_its_step(shown):
    lines = shown(made_up(*LONG[:60], WARNING, *LONG[60:])).splitlines()
    assert "Row 30." in lines[lines.index(" " * 13 + "warning    doubtful") - 1]


def test_a_failing_step_shows_its_messages_and_the_early_one_that_failed(shown):
    text = shown(made_up(*LONG, failure(about=39), verdict="fail"))
    assert [n for n in range(1, 41) if f"INFO-{n}-" in text] == [39, 40]
    assert text.index("Row 40.") < text.index("(step 39)") < text.index("FAIL at step 40")


def test_a_flood_is_cut_short(shown):
    flood = [message(n, "OPTIONS") for n in range(1, 501)]
    text = shown(made_up(("1", "Wait"), *flood, failure(), verdict="fail"))
    assert text.count("OPTIONS") == 60 and "440 earlier lines" in text


def test_the_status_line_is_for_a_terminal_and_keeps_away_from_a_prompt(shown, monkeypatch):
    prompt = {"kind": "prompt", "to": "user", "action": "power-on"}
    answer = {**prompt, "kind": "answer"}
    events = made_up(("1", "Go"), prompt, message(1, "REGISTER"), answer, message(2, "PUBLISH"))
    assert "\r" not in shown(events)
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    text = shown(events)
    assert "PUBLISH\x1b[0m\r\x1b[K" in text and "REGISTER" not in text


def test_a_run_from_a_capture_says_so(shown):
    text = shown(made_up(verdict="none", device="capture", capture={"name": "a\x1b.pcap"}))
    assert "from the capture a\\x1b.pcap" in text and "1 none (from a capture)" in text
