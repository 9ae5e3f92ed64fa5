import copy

import pytest
from report.records import events_of, failure, held, made_up, message, written
from support.outside import ats

from ats.report.compare import MAX_COMPARED, Comparison
from ats.report.run import Run

CASES = ("TC_6_4_1", "TC_5_7", "TC_21_5", "TC_21_6", "TC_7_3_1", "--set=px_PC5_Link=framed")


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("runs")
    for name in ("a", "b"):
        assert ats("execute", *CASES, "--out", folder / name).returncode == 0
    ats("execute", "TC_6_4_1", "--fault", "cancel.alert-ind-wrong", "--out", folder / "faulty")
    return folder


def compared(before, after):
    return Comparison(Run(before), Run(after))


def test_two_runs_of_one_device_show_nothing(runs):
    run = ats("compare", runs / "a", runs / "b")
    assert run.returncode == 0
    assert run.stdout.splitlines()[2:] == ["", "5 cases compared: nothing changed."]


def test_a_fault_shows_as_its_verdict_and_its_field_and_only_one_way_is_worse(runs):
    run = ats("compare", runs / "a", runs / "faulty")
    assert run.returncode == 1 and "MCData.TC_6_4_1  PASS -> FAIL  worse" in run.stdout
    assert "IMS.TC_21_5  PASS -> not run\n" in run.stdout
    found = compared(events_of(runs / "a"), events_of(runs / "faulty"))
    assert found.fields == {
        ("body > info > alertInd", "false", "true"): [("MCData.TC_6_4_1", "5", "MESSAGE")]
    }
    assert not found.messages
    back = ats("compare", runs / "faulty", runs / "a")
    assert back.returncode == 0 and "FAIL -> PASS\n" in back.stdout


def test_a_new_build_is_one_entry_and_its_name_stays_text(runs, tmp_path):
    events = copy.deepcopy(events_of(runs / "b"))
    for event in events:
        if event["kind"] == "message" and event["direction"] == "in":
            for field in event["decoded"].get("headers", {}).get("other", ()):
                field["content"] = "Acme 1.2.3.4\x1b[2J"
    run = ats("compare", runs / "a", written(tmp_path, events))
    assert run.returncode == 0 and run.stdout.count("after   Acme 1.2.3.4\\x1b[2J\n") == 1
    assert "more, which --verbose names" in run.stdout
    assert "more, which" not in ats("compare", "-v", runs / "a", tmp_path).stdout


def sending(**headers):
    return made_up(("1", "It sends"), message(1, "MESSAGE", headers=headers))


def other(name, content):
    return {"other": [{"name": name, "content": content}]}


@pytest.mark.parametrize(
    ("before", "after", "differs"),
    [
        ({"contact": [{"uri": "sip:a1@10.0.0.1:5060"}]}, {"contact": [{"uri": "sip:b2@[fe80::1]:6"}]}, False),
        ({"contact": [{"uri": "sip:10.0.0.1"}]}, {"contact": [{"uri": "sip:10.0.0.1;sos"}]}, True),
        ({"fromAddress": {"uri": "sip:a@x"}}, {"fromAddress": {"uri": "sip:b@x"}}, True),
        ({"toAddress": {"tag": "1"}}, {"toAddress": {"tag": "2"}}, False),
        ({"toAddress": {"tag": "1"}}, {"toAddress": {}}, True),
        ({"tuples": [{"id": "a"}, {"id": "b"}]}, {"tuples": [{"id": "c"}, {"id": "d"}]}, False),
        ({"tuples": [{"aliases": [{"id": "a"}]}]}, {"tuples": [{"aliases": [{"id": "b"}]}]}, True),
        ({"expires": 600000}, {"expires": 3600}, True),
        ({"supported": ["path", "gruu"]}, {"supported": ["path"]}, True),
        (other("nonce", "abc"), other("nonce", ""), True),
        (other("date", "Mon"), other("date", "Tue"), False),
        (other("x-id", "urn:urn-7:3gpp-service.a"), other("x-id", "urn:urn-7:3gpp-service.b"), True),
    ],
)  # fmt: skip
def test_what_is_random_and_what_is_not(before, after, differs):
    assert bool(compared(sending(**before), sending(**after)).fields) == differs


def test_the_timing_of_background_traffic_is_no_change():
    refresh, steps = message(1, "REGISTER", headers={"expires": 60}), [("1", "a"), ("2", "b")]
    again = {**refresh, "number": 2}
    before = made_up(steps[0], refresh, steps[1])
    found = compared(before, made_up(*steps, refresh, ("postamble", "c"), again))
    assert not (found.fields or found.messages)
    found = compared(before, made_up(*steps, message(1, "OPTIONS")))
    assert found.messages.keys() == {(True, "OPTIONS"), (False, "REGISTER")}


def test_a_capture_need_not_hold_the_postamble():
    live = made_up(("postamble", "Off"), message(1, "REGISTER"))
    assert compared(live, made_up(("postamble", "Off"))).messages
    assert not compared(live, made_up(("postamble", "Off"), device="capture", capture={})).messages


def test_judged_messages_that_swap_their_steps_are_a_change():
    def alerts(first, second):
        one, two = message(1, "MESSAGE", alert=first), message(2, "MESSAGE", alert=second)
        return made_up(("1", "a"), one, held(1), ("2", "b"), two, held(2))

    assert len(compared(alerts(True, False), alerts(False, True)).fields) == 2


def test_warnings_come_and_go_but_not_for_a_token_or_for_a_step_not_reached():
    def warned(reason, **more):
        return made_up(("1", "a"), ("2", "b"), {"kind": "warning", "reason": reason, **more})

    stale = warned("branch z9hG4bK1a881ffa317 was used 0.31 s ago")
    assert not compared(stale, warned("branch z9hG4bKf0139ea57a8 was used 0.5 s ago")).warnings
    assert [is_new for is_new, _ in compared(stale, warned("no tag")).warnings] == [True, False]
    assert not compared(stale, made_up(("1", "a"), failure(), verdict="fail")).warnings


@pytest.mark.parametrize(
    ("before", "after", "is_worse"),
    [
        ("pass", "inconc", True),
        ("pass", "none", True),
        ("inconc", "fail", True),
        ("fail", "error", True),
        ("fail", "inconc", False),
        ("none", "pass", False),
    ],
)
def test_which_way_is_worse(before, after, is_worse):
    assert compared(made_up(verdict=before), made_up(verdict=after)).got_worse == is_worse


def test_a_failing_case_is_worse_if_it_fails_a_purpose_that_it_passed():
    def failing(*body):
        events = made_up(*body, failure(), verdict="fail")
        events[1]["purposes"] = {"1": ["1"], "2": ["2"]}
        return events

    late = failing(("1", "a"), {"kind": "verdict", "verdict": "pass"}, ("2", "b"))
    assert compared(late, failing(("1", "a"))).got_worse
    assert not compared(failing(("1", "a")), late).got_worse


def test_a_run_that_was_cut_short_loses_its_pass():
    assert compared(made_up(), made_up()[:2]).got_worse


def test_a_flood_is_compared_up_to_a_limit():
    flood = made_up(*(message(n, "OPTIONS", own=n) for n in range(1, MAX_COMPARED + 2)))
    assert [place.message for place in compared(flood, flood).too_many] == ["OPTIONS"]


def test_what_cannot_be_compared(runs, tmp_path):
    run = ats("compare", runs / "a", written(tmp_path / "other", made_up()))
    assert run.returncode == 3 and "nothing to compare" in run.stdout
    run = ats("compare", runs / "a", tmp_path / "absent")
    assert run.returncode == 2 and "absent/events.jsonl: cannot read" in run.stderr
    damaged = written(tmp_path / "damaged", made_up({**message(1, "BYE"), "decoded": 7}))
    run = ats("compare", tmp_path / "other", damaged)
    assert run.returncode == 2 and "damaged/events.jsonl: an event is damaged" in run.stderr
