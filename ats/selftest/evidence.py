"""Runs the trials, and holds what they tripped against all the checks that there are."""

import gc
import multiprocessing
import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path

from ..campaign.catalogue import Case, Catalogue
from . import checks, trial
from .checks import BENCH, Check
from .trial import Outcome
from .variant import Variant

Plan = Sequence[tuple[Case, Variant]]

# Workers inherit this by being forked, since mutations are closures and cannot be sent.
_job: Callable[[int], Outcome]


def plan(cases: Sequence[Case], variants: Sequence[Variant]) -> Plan:
    return [(case, v) for case in cases for v in variants if case.id in v.expected]


def _settle() -> None:
    """What a worker inherits is never garbage, and each run leaves cycles that can wait."""
    gc.freeze()
    gc.set_threshold(50_000)


def _work(index: int) -> Outcome:
    return _job(index)


def outcomes(catalogue: Catalogue, runs: Plan, jobs: int | None = None) -> Iterator[Outcome]:
    global _job

    def job(index: int) -> Outcome:
        return trial.run(catalogue, *runs[index])

    jobs = min(jobs or os.cpu_count() or 1, len(runs))
    if jobs <= 1:
        yield from map(job, range(len(runs)))
        return
    _job = job
    pool = ProcessPoolExecutor(jobs, multiprocessing.get_context("fork"), _settle)
    try:
        yield from pool.map(_work, range(len(runs)), chunksize=4)
    finally:
        pool.shutdown(cancel_futures=True)


@dataclass
class Coverage:
    # Each check with what it demands, or for a statement its line of source.
    checks: dict[Check, str] = field(default_factory=dict)
    # The names of the faults that trip each check.
    trips: dict[Check, list[str]] = field(default_factory=dict)
    # The receive templates that no run evaluated, whose leaves are therefore not among the checks.
    unreached: list[str] = field(default_factory=list)

    @property
    def gaps(self) -> list[str]:
        """A statement that can only give inconc fails no device, so it needs no fault."""
        untripped = (c for c in self.checks if c not in self.trips and c.force != BENCH)
        return [f"no fault trips {check}" for check in untripped] + [
            f"no run reaches the template {template}" for template in self.unreached
        ]


def coverage(results: Sequence[Outcome], sources: Sequence[Path]) -> Coverage:
    """The leaves that the runs met, and the statements and templates in `sources`."""
    found, statements = Coverage(), checks.statements(sources)
    by_place = {check.what: check for check in statements}
    for outcome in results:
        for check, demand in outcome.met.items():
            found.checks.setdefault(check, demand)
        for check in (*outcome.tripped, *filter(None, [by_place.get(outcome.statement)])):
            found.trips.setdefault(check, []).append(outcome.variant)
    found.checks |= statements
    evaluated = {template for outcome in results for template in outcome.templates}
    found.unreached = [
        f"{template[1]} at {place}"
        for place, template in checks.receive_templates(sources).items()
        if template not in evaluated
    ]
    return found
