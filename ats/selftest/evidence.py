"""Holds what the trials have tripped against all the checks that there are."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from . import checks
from .checks import BENCH, UNCLAIMED, Check
from .trial import Outcome


@dataclass
class Coverage:
    # Each check with what it demands, or for a statement its line of source.
    checks: dict[Check, str] = field(default_factory=dict)
    # The names of the faults that trip each check.
    trips: dict[Check, list[str]] = field(default_factory=dict)
    # The receive templates that no run evaluated, whose leaves are therefore not among the checks.
    unreached: list[str] = field(default_factory=list)
    # In words: the cases that could not be run, and the steps with a verdict that nothing fails.
    unproved: list[str] = field(default_factory=list)

    @property
    def gaps(self) -> list[str]:
        """A statement that can only give inconc fails no device, so it needs no fault."""
        untripped = (c for c in self.checks if c not in self.trips and c.force != BENCH)
        return [
            *self.unproved,
            *(f"no fault trips {check}" for check in untripped),
            *(f"no run reaches the template {template}" for template in self.unreached),
        ]


def coverage(
    results: Sequence[Outcome], sources: Sequence[Path], with_rules: bool = False
) -> Coverage:
    """The leaves that the runs met, and the statements and templates in `sources`."""
    found, statements = Coverage(), checks.statements(sources)
    by_place = {check.what: check for check in statements}
    rules = checks.rules() if with_rules else {}
    by_rule = {(check.what, check.force == UNCLAIMED): check for check in rules}
    for outcome in results:
        for check, demand in outcome.met.items():
            found.checks.setdefault(check, demand)
        rule = by_rule.get((outcome.expected.rule, outcome.expected.unclaimed))
        others = () if outcome.problems else filter(None, [by_place.get(outcome.statement), rule])
        for check in (*outcome.tripped, *others):
            found.trips.setdefault(check, []).append(outcome.variant)
    found.checks |= statements | rules
    evaluated = {template for outcome in results for template in outcome.templates}
    found.unreached = [
        f"{template[1]} at {place}"
        for place, template in checks.receive_templates(sources).items()
        if template not in evaluated
    ]
    return found
