"""The notation of the fault tables."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace

from ...rules.table import RULES
from ..stated import STATED
from ..variant import Expectation, Mutation, Variant


@dataclass(frozen=True)
class Fault:
    mutations: tuple[Mutation, ...]
    field: str
    says: str
    sets: tuple[str, ...]
    verdict: str = "fail"
    # By default the step that judges the message, in every stated case that has the message.
    step: str = ""
    cases: Collection[str] = STATED
    advisory: Collection[str] = ()
    rule: str = ""

    def breaking(self, rule: str) -> "Fault":
        return replace(self, rule=rule)

    def only_in(self, *cases: str) -> "Fault":
        return replace(self, cases=cases)

    def at_step(self, step: str, verdict: str = "fail") -> "Fault":
        return replace(self, step=step, verdict=verdict)

    def advisory_in(self, *cases: str) -> "Fault":
        return replace(self, advisory=cases)

    def expectation(self, case: str) -> Expectation:
        advisory = case in self.advisory
        verdict = "pass" if advisory else self.verdict
        return Expectation(verdict, self.step, self.field, self.says, advisory, self.rule)


# For a fault that begins with an action which the full preamble has too.
PROVISIONED = "px_MCX_Preamble=provisioned"

Table = Mapping[str, Fault]


def fails(*mutations: Mutation, field: str = "", says: str = "", given: str = "") -> Fault:
    """The field is that of the last mutation that has one. `given` holds parameter settings."""
    field = field or next((m.field for m in reversed(mutations) if m.field), "")
    if not (field or says):
        raise ValueError("a fault must state the field, or words of the reason")
    return Fault(mutations, field, says, tuple(given.split()))


def malformed(*mutations: Mutation, says: str) -> Fault:
    return fails(*mutations, field="defects", says=says)


def breaks(rule: str, *mutations: Mutation) -> Fault:
    """For what a standing rule finds, and no template."""
    is_advisory = next(known.advisory for known in RULES if known.id == rule)
    return Fault(mutations, "", "", (), advisory=STATED * is_advisory, rule=rule)


def warns(*mutations: Mutation, field: str = "", says: str = "", given: str = "") -> Fault:
    return fails(*mutations, field=field, says=says, given=given).advisory_in(*STATED)


def advised(table: Table) -> Table:
    return {name: fault.advisory_in(*STATED) for name, fault in table.items()}


def variants(kind: str, *tables: Table, given: str = "") -> Iterator[Variant]:
    """The faults of one kind of message. A later table overrules an earlier one."""
    for name, fault in {name: fault for table in tables for name, fault in table.items()}.items():
        expected = {case: fault.expectation(case) for case in fault.cases}
        sets = (*given.split(), *fault.sets)
        yield Variant(f"{kind}.{name}", "fault", expected, fault.mutations, (kind,), sets)
