"""Holds the table of conformance requirements, `suites/requirements.toml`, against a selftest."""

import tomllib
from collections.abc import Iterator, Sequence
from importlib.resources import files
from typing import Any

from .checks import BINDING, RULE
from .evidence import Coverage
from .trial import Outcome

Row = dict[str, Any]
_STATES = {"checks": "checked", "internal": "internal", "unexercised": "not exercised"}


def table() -> list[Row]:
    """One row for each duty. Its `tie` is the list of its checks, or the reason for having none."""
    clauses = tomllib.loads(files("ats").joinpath("suites/requirements.toml").read_text())["clause"]
    rows = []
    for clause in clauses:
        for duty in clause["duties"]:
            [key] = duty.keys() & _STATES.keys()
            rows.append(
                {
                    "source": clause["source"],
                    "item": duty["item"],
                    "duty": duty["duty"],
                    "shalls": duty.get("shalls", 1),
                    "cases": duty.get("cases", clause["cases"]),
                    "state": _STATES[key],
                    "tie": duty[key],
                }
            )
    return rows


def gaps(rows: Sequence[Row], outcomes: Sequence[Outcome], coverage: Coverage) -> Iterator[str]:
    """Each check that a duty names, and that has not failed a device in this selftest."""
    tripped = [check for check in coverage.trips if check.force == BINDING]
    failed = {(o.case, o.variant) for o in outcomes if o.verdict == "fail" and not o.problems}

    def holds(case: str, tie: str) -> bool:
        kind, _, name = tie.partition(" ")
        if kind == "fault":
            return (case, name) in failed
        if kind == "rule":
            return any((check.kind, check.what) == (RULE, name) for check in tripped)
        here = (check.what for check in tripped if (check.case, check.step) == (case, kind))
        return any(path == name or path.startswith((f"{name}.", f"{name}[")) for path in here)

    for row in (row for row in rows if row["state"] == "checked"):
        for case, tie in ((case, tie) for case in row["cases"] for tie in row["tie"]):
            if not holds(case, tie):
                yield f"{row['source']} item {row['item']}: {tie} fails no device in {case}"
