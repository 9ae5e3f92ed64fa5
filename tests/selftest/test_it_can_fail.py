"""The self-test must notice a suite that is too lax, too strict, or has a check with no fault."""

import json
import shutil
import subprocess
import sys
from dataclasses import replace

import pytest
from support.outside import ROOT

from ats.campaign.catalogue import Catalogue, shipped_files
from ats.rules.table import RULES
from ats.selftest import checks, evidence, library, trial, wire
from ats.selftest.delivery import delivery
from ats.selftest.edits import change
from ats.selftest.faults import faults
from ats.selftest.proof import Proof
from ats.selftest.variant import Expectation, Variant
from ats.selftest.variations import variations

ALERT = "MCData.TC_6_4_1"


def selftest_with(tmp_path, file, old, new, *arguments, status=1):
    """Runs the command on a copy of the suite with one change."""
    suites = shutil.copytree(ROOT / "ats" / "suites", tmp_path / "suites")
    text = (suites / file).read_text()
    assert old in text
    (suites / file).write_text(text.replace(old, new, 1))
    program = (
        f"import ats.cli, ats.suites; ats.suites.__file__ = {str(suites / 'x')!r}; ats.cli.main()"
    )
    run = subprocess.run(
        [sys.executable, "-c", program, "selftest", "--jobs=1", "--out", tmp_path, *arguments],
        capture_output=True,
        text=True,
    )
    assert run.returncode == status, run.stdout + run.stderr
    assert ("not correct</span>" in (tmp_path / "validation.html").read_text()) == bool(status)
    return json.loads((tmp_path / "validation.json").read_text())


def wrong(summary):
    return {run["variant"]: run["problems"] for run in summary["runs"] if not run["ok"]}


def test_a_weakened_template(tmp_path):
    edit = (
        "common/Mcx_Templates.ttcn",
        "explicit := true, params := ?",
        "explicit := ?, params := ?",
    )
    summary = selftest_with(tmp_path, *edit, ALERT, "--fault", "alert.[er]*-missing")
    assert wrong(summary) == {"alert.explicit-missing": ["the verdict is pass, not fail"]}
    assert len(summary["runs"]) > 1


def test_a_check_that_became_advisory(tmp_path):
    edit = ("mcptt/MCPTT_TC_6_1_1_15.ttcn", "(mcptt, false), true)", "(mcptt, false), false)")
    summary = selftest_with(tmp_path, *edit, "TC_6_1_1_15", "--fault", "alert.trigger-missing")
    assert wrong(summary) == {"alert.trigger-missing": ["the verdict is pass, not fail"]}


@pytest.mark.parametrize(
    ("tolerance", "named"),
    [
        ("0.00018", {"alert.longitude-just-above", "alert.longitude-just-below"}),
        ("0.00013", {"longitude-highest", "longitude-lowest"}),
    ],
)
def test_another_tolerance(tmp_path, tolerance, named):
    edit = ("mcptt/Originated_Alert.ttcn", "0.00016", tolerance)
    summary = selftest_with(tmp_path, *edit, "TC_6_1_1_15", "--fault", "*longitude*")
    assert wrong(summary) and wrong(summary).keys() <= named


def test_a_new_field_gets_a_fault_of_its_own(tmp_path):
    edit = (
        "mcptt/MCPTT_TC_6_1_1_16.ttcn",
        "contentType := omit",
        "contentType := omit, expires := omit",
    )
    summary = selftest_with(tmp_path, *edit, "TC_6_1_1_16", status=0)
    assert [(c["step"], c["faults"]) for c in summary["checks"] if "expires" in c["what"]] == [
        ("2", ["notice-ok:headers.expires"]),
        ("5", ["cancel-notice-ok:headers.expires"]),
    ]


def test_new_statements_and_templates(tmp_path):
    source = tmp_path / "New.ttcn"
    source.write_text(
        """module New {
          // setverdict(fail) in a comment
          template (present) integer cr_Unused := 1
          function f(verdicttype v) {
            log("setverdict(fail)"); setverdict(pass);
            setverdict(fail, "a");
            setverdict (v);
            setverdict(inconc);
            fx_Doubt("b");
          }
        }"""
    )
    coverage = evidence.coverage([], [source])
    assert checks.Check(checks.BENCH, "New.ttcn:8") in coverage.checks
    assert coverage.gaps == [
        "no fault trips the binding verdict statement at New.ttcn:6",
        "no fault trips the binding verdict statement at New.ttcn:7",
        "no fault trips the advisory verdict statement at New.ttcn:9",
        "no run reaches the template cr_Unused at New.ttcn:3",
    ]


@pytest.fixture(scope="module")
def catalogue():
    return Catalogue()


@pytest.fixture(scope="module")
def named(catalogue):
    return Proof(catalogue, catalogue.find(ALERT)[0]).find


@pytest.fixture(scope="module")
def outcome_of(catalogue):
    return lambda variant: trial.run(catalogue, catalogue.find(ALERT)[0], variant, ())


@pytest.mark.parametrize(
    "idle",
    [
        change("headers.maxForwards", lambda _: 70),
        wire.head(rb"^No-Such-Field", b""),
        # It alters the preamble alone.
        wire.head(rb"^Supported: path", b"k: path"),
        delivery(lambda parcel: parcel.send()),
        wire.shows(rb"\[::1\]"),
    ],
)
def test_a_variation_that_changes_nothing(outcome_of, idle):
    outcome = outcome_of(Variant("idle", "variation", {ALERT: Expectation()}, (idle,)))
    assert (outcome.verdict, outcome.problems) == ("pass", ("the variation changed nothing",))


@pytest.mark.parametrize(
    ("name", "misstated", "problem"),
    [
        ("alert.uri-wrong", {"step": "5"}, "the step is 2, not 5"),
        ("alert.uri-wrong", {"rule": "ack-via"}, "the standing rule ack-via does not object"),
        (
            "alert.max-forwards-zero",
            {"field": "requestUri"},
            "the field is headers.maxForwards, not requestUri",
        ),
        ("alert.max-forwards-zero", {"says": "Via"}, "the reason does not say 'Via'"),
        ("alert.max-forwards-zero", {"verdict": "inconc"}, "the verdict is fail, not inconc"),
        (
            "alert.contact-present",
            {"step": ""},
            "there is a warning, which --strict would turn into a fail",
        ),
        ("tcp", {"step": "2", "advisory": True}, "there is no warning"),
    ],
)
def test_a_result_other_than_the_stated_one_trips_nothing(
    outcome_of, named, name, misstated, problem
):
    variant = named(name)
    outcome = outcome_of(
        replace(variant, expected={ALERT: replace(variant.expected[ALERT], **misstated)})
    )
    assert outcome.problems == (problem,)
    assert evidence.coverage([outcome], shipped_files()).trips == {}


def test_a_fault_trips_only_the_field_that_it_names(outcome_of, named):
    # A wrong key offends the content, the protection and the list of defects.
    outcome = outcome_of(named("alert.alert-ind-wrong-key"))
    assert [check.what for check in outcome.tripped] == ["body.info.params.alertInd.protection"]


def test_a_rule_that_has_gone_lax(catalogue, monkeypatch):
    lax = [
        rule._replace(test=lambda *_: None) if rule.id == "protected" else rule for rule in RULES
    ]
    monkeypatch.setattr("ats.rules.table.RULES", lax)
    proof = Proof(catalogue, catalogue.find(ALERT)[0])
    outcomes = list(proof.run(proof.plan(["alert.from-server-port", "background.unprotected"])))
    assert [outcome.problems[-1] for outcome in outcomes] == [
        "the standing rule protected does not object"
    ] * 2
    gaps = evidence.coverage(outcomes, [], with_rules=True).gaps
    assert sum("the standing rule protected," in gap for gap in gaps) == 2


def test_each_name_is_used_once():
    names = [variant.name for variant in (*faults(), *variations())]
    assert len(names) == len(library.variants())
