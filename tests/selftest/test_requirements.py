"""The table of conformance requirements. The whole selftest holds it to the suite's checks."""

import os
import re
from collections import Counter
from pathlib import Path
from types import SimpleNamespace

import pytest

from ats.selftest import requirements
from ats.selftest.checks import ADVISORY, BINDING, Check

_CLAUSE = re.compile(
    r"\[TS ?([\d.]+),? clause ([\d.]+)\](.*?)(?=\[TS ?\d|\n[\d.]+\s+Test (?:description|[Pp]urpose)|\Z)",
    re.S,
)


def test_it_has_every_shall_that_the_cases_quote():
    folder = os.environ.get("ATS_SPECIFICATIONS") or pytest.skip("ATS_SPECIFICATIONS is not set")
    quoted = {
        f"TS {number} {clause}": len(re.findall(r"\bshall\b", text))
        for path in Path(folder).glob("*.txt")
        for number, clause, text in _CLAUSE.findall(path.read_text())
    }
    listed = Counter()
    for row in requirements.table():
        listed[row["source"]] += row["shalls"]
    assert dict(listed) == quoted


def test_a_duty_whose_check_cannot_fail_a_device_is_a_gap():
    ties = ["2 body.info", "2 body.in", "2 headers.to", "5 body.info", "rule gone", "fault a.b"]
    row = {"source": "TS 1", "item": "4", "state": "checked", "cases": ["C"], "tie": ties}
    trips = [Check(BINDING, "body.info.params", "C", "2"), Check(ADVISORY, "headers.to", "C", "2")]
    missed = SimpleNamespace(case="C", variant="a.b", verdict="pass", problems=())
    gaps = requirements.gaps([row], [missed], SimpleNamespace(trips=trips))
    assert list(gaps) == [f"TS 1 item 4: {tie} fails no device in C" for tie in ties[1:]]
