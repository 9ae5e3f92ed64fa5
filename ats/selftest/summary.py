"""`validation.json`: the outcomes and the coverage as plain data, for the report."""

from collections.abc import Sequence
from dataclasses import asdict
from datetime import UTC, datetime
from typing import Any

from .. import __version__
from . import requirements
from .checks import ADVISORY, BENCH, BINDING, LEAF, RULE, STATEMENT, UNCLAIMED
from .evidence import Coverage
from .trial import SETS, Outcome
from .variant import Expectation

FORMAT = 1


def of_plan(case: str, variant: str, kind: str, expectation: Expectation) -> dict[str, Any]:
    expected = asdict(expectation)
    return {
        "case": case,
        "variant": variant,
        "kind": kind,
        "expected": expected.pop("verdict"),
        **{f"expected_{name}": value for name, value in expected.items()},
    }


def of_run(outcome: Outcome) -> dict[str, Any]:
    return {
        **of_plan(outcome.case, outcome.variant, outcome.kind, outcome.expected),
        "got": outcome.verdict,
        "ok": not outcome.problems,
        "step": outcome.step,
        "reason": outcome.reason,
        "problems": list(outcome.problems),
    }


def of_all(
    outcomes: Sequence[Outcome],
    coverage: Coverage,
    suite: str,
    scope: str,
    sets: Sequence[str],
    duties: Sequence[requirements.Row],
) -> dict[str, Any]:
    """`scope` says what was left out, if anything."""
    runs = [of_run(outcome) for outcome in outcomes]
    checks = [
        {
            "kind": check.kind,
            **check._asdict(),
            "demand": demand,
            "faults": sorted(set(coverage.trips.get(check, ()))),
        }
        for check, demand in coverage.checks.items()
    ]
    gaps = [*coverage.gaps, *requirements.gaps(duties, outcomes, coverage)]
    return {
        "format": FORMAT,
        "version": __version__,
        "suite": suite,
        "finished": datetime.now(UTC).isoformat(timespec="seconds"),
        "settings": [*SETS, *sets],
        "scope": scope,
        "ok": all(run["ok"] for run in runs) and not gaps,
        "run_counts": _run_counts(runs),
        "check_counts": _check_counts(checks),
        "gaps": gaps,
        "requirements": list(duties),
        "shall_counts": _shall_counts(duties),
        "runs": runs,
        "checks": checks,
    }


def _shall_counts(duties: Sequence[requirements.Row]) -> dict[str, int]:
    states = dict.fromkeys(row["state"] for row in duties)
    return {state: sum(r["shalls"] for r in duties if r["state"] == state) for state in states}


def _run_counts(runs: list[dict[str, Any]]) -> list[dict[str, Any]]:
    titles = {"fault": "Faults", "variation": "Legal variations", "baseline": "Unchanged UE"}
    return [
        {
            "title": title,
            "names": len({run["variant"] for run in listed}),
            "runs": len(listed),
            "correct": sum(run["ok"] for run in listed),
        }
        for kind, title in titles.items()
        if (listed := [run for run in runs if run["kind"] == kind])
    ]


def _check_counts(checks: list[dict[str, Any]]) -> list[dict[str, Any]]:
    titles = {
        (LEAF, BINDING): "Template fields that can fail a device",
        (LEAF, ADVISORY): "Advisory template fields",
        (STATEMENT, BINDING): "Verdict statements that can fail a device",
        (STATEMENT, ADVISORY): "Advisory verdict statements",
        (STATEMENT, BENCH): "Verdict statements that give only inconc",
        (RULE, BINDING): "Standing rules that can fail a device",
        (RULE, ADVISORY): "Advisory standing rules",
        (RULE, UNCLAIMED): "Standing rules on unclaimed messages",
    }
    return [
        {"title": title, "checks": len(listed), "tripped": sum(bool(c["faults"]) for c in listed)}
        for key, title in titles.items()
        if (listed := [c for c in checks if (c["kind"], c["force"]) == key])
    ]
