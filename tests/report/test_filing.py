import gzip
import json

import pytest
from report.records import failure, held, made_up, message
from support.outside import ROOT

from ats.report.filing import rows
from ats.report.run import Run


def filed(events, case_id="A.TC_1"):
    found = rows(Run(events).events[case_id])
    return {r.step: [e["summary"] for e in r.of("message")] for r in found if r.of("message")}


def of_the_first_release(*body):
    events = made_up(*body)
    del events[1]["statements"]
    return events


def test_a_stored_record_gets_the_messages_of_the_ss_under_their_own_steps():
    stored = gzip.decompress((ROOT / "tests/released/format1/run/events.jsonl.gz").read_bytes())
    found = filed(map(json.loads, stored.splitlines()), "MCVideo.TC_7_3_1")
    assert found["7"] == ["GROUP EMERGENCY ALERT ACK"] and "8" not in found
    assert found["12"] == ["GROUP EMERGENCY ALERT CANCEL ACK"]


def test_an_old_record_is_put_right_only_where_that_is_plain():
    steps = [("1", "The SS answers 200"), ("2", "The SS sends BYE"), ("3", "The UE answers")]
    sent = [message(1, "200", "out"), message(2, "BYE", "out"), message(3, "OK")]
    assert filed(of_the_first_release(*steps, *sent)) == {"1": ["200"], "2": ["BYE"], "3": ["OK"]}
    assert filed(of_the_first_release(*steps, *sent[1:])) == {"3": ["BYE", "OK"]}
    assert filed(made_up(*steps, *sent)) == {"3": ["200", "BYE", "OK"]}


@pytest.mark.parametrize(
    ("judgement", "step"), [(held(1), "2"), (failure(1), "2"), (failure(1) | {"rule": "r"}, "1")]
)
def test_a_message_that_came_early_is_under_the_step_that_judged_it(judgement, step):
    events = made_up(("1", "Make it send"), message(1, "MESSAGE"), ("2", "It sends"), judgement)
    assert filed(events) == {step: ["MESSAGE"]}


def test_a_step_in_a_loop_has_the_checks_of_its_own_round():
    run = Run(made_up(("1", "Again"), held(None), ("1", "Again"), held(None), held(None)))
    assert json.loads(run.result.encode()) == run.result.data
    assert [len(step["checks"]) for step in run.cases[0]["steps"]] == [1, 2]
