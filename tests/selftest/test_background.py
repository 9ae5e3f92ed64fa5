"""Background traffic reaches each step boundary, and a wrong answer of the SS is noticed."""

import json

import pytest
from support.outside import ats

from ats.campaign.catalogue import Catalogue
from ats.ptcs.ss_nw import notifier, services
from ats.selftest.proof import Proof


@pytest.mark.parametrize(
    ("case", "name", "method", "steps"),
    [
        # Steps with no wait between them are one boundary, which is recorded under the last.
        ("TC_6_4_1", "options", "OPTIONS", ["2", "3", "5", "postamble"]),
        ("TC_21_5", "options", "OPTIONS", ["2", "4", "6", "8", "10", "11", "14", "postamble"]),
        ("TC_21_5", "update", "UPDATE", ["10", "11", "14"]),
    ],
)
def test_it_comes_at_each_boundary(tmp_path, case, name, method, steps):
    run = ats("execute", case, "--fault", f"background.{name}", "--strict", "--out", tmp_path)
    events = map(json.loads, (tmp_path / "events.jsonl").read_text().splitlines())
    assert run.returncode == 0, run.stdout
    assert [event["step"] for event in events if event.get("summary") == method] == steps


def problems_of(name):
    catalogue = Catalogue()
    proof = Proof(catalogue, catalogue.find("TC_6_1_1_16")[0])
    return next(proof.run(proof.plan([name]))).problems


def test_a_refusal_is_noticed(monkeypatch):
    monkeypatch.setattr(services.Services, "_options", lambda ss, seen: ss._link.answer(seen, 403))
    assert "the SS answered 403 Forbidden (OPTIONS)" in problems_of("background.options")[0]


def test_a_missing_notify_is_noticed(monkeypatch):
    monkeypatch.setattr(notifier.Notifier, "_notify", lambda *_: None)
    assert "no NOTIFY for message-summary" in problems_of("background.message-summary")[0]


def test_a_ue_in_another_process_cannot_see_steps():
    run = ats("ue", "--fault", "background.options")
    assert run.returncode == 2 and "between steps" in run.stderr
