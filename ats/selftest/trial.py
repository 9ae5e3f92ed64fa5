"""One case against one variant, and whether the result is the one that was stated for it."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, field
from functools import cache
from typing import Any

from ..campaign.catalogue import Case, Catalogue
from ..campaign.runner import Options, Runner
from ..codecs.interface import Context
from ..pixit import profile as profiles
from ..pixit.settings import from_option
from ..report.text import reason_lines
from ..runtime.clock import Clock
from .checks import Check
from .device import Mutant
from .encoding import Sent
from .judging import Judging
from .leaves import is_shown
from .probe import Objection, Probe
from .variant import Expectation, NoFault, Variant

# The simulated clock also counts real time. With a long TFE2 a busy machine cannot carry a repeat
# across the edge of its tolerance.
SETS = ("px_MCX_Preamble=provisioned", "px_TFE2=1000.0")
_UNCLAIMED = "which no step has claimed"
_NO_INSTRUMENTS = ("px_UT_Mode=reference", "px_GNSS_Mode=manual")


@dataclass(frozen=True)
class Outcome:
    case: str
    variant: str
    kind: str
    expected: Expectation
    verdict: str = "none"
    step: str = ""
    reason: str = ""
    # How the result departs from the expected one.
    problems: tuple[str, ...] = ()
    met: Mapping[Check, str] = field(default_factory=dict)
    # Only a run that is correct trips anything.
    tripped: frozenset[Check] = frozenset()
    # The place of the verdict statement that objected.
    statement: str = ""
    templates: frozenset[tuple[str, str]] = frozenset()


@cache
def _profile(catalogue: Catalogue, sets: tuple[str, ...]) -> profiles.Profile:
    return profiles.load(catalogue.parameters, None, [], [from_option(text) for text in sets])


@dataclass(frozen=True)
class Survey:
    """A run as the probe saw it."""

    case: Case
    variant: Variant
    probe: Probe

    @property
    def sent(self) -> list[Sent]:
        return self.probe.device.sent if self.probe.device else []

    @property
    def judged(self) -> list[Judging]:
        return [judging for judging in self.probe.judgings if judging.sent]

    @property
    def kinds(self) -> set[str]:
        return {judging.sent.name.kind for judging in self.probe.judgings if judging.sent}


def profile(catalogue: Catalogue, sets: Sequence[str]) -> profiles.Profile:
    return _profile(catalogue, (*SETS, *sets, *_NO_INSTRUMENTS))


def watch(catalogue: Catalogue, case: Case, variant: Variant) -> Survey:
    probe = Probe(case.id)

    def load(*arguments: Any) -> Any:
        program, test_case = catalogue.load(*arguments)
        probe.attach(program)
        return program, test_case

    def new_device(clock: Clock, settings: Mapping[str, Any], context: Context) -> Mutant:
        probe.device = Mutant(variant, clock, settings, context)
        return probe.device

    watched = copy(catalogue)
    vars(watched).update(load=load)
    options = Options(
        strict=variant.expected[case.id].unclaimed, new_device=new_device, lists_checks=False
    )
    Runner(watched, profile(catalogue, variant.sets), probe, options).run([case])
    return Survey(case, variant, probe)


def run(catalogue: Catalogue, case: Case, variant: Variant, judged: Collection[str]) -> Outcome:
    """`judged` are the kinds of message that the case judges."""
    try:
        variant = variant.made()
    except NoFault as error:
        expected, problem = variant.expected[case.id], f"no fault can be made: {error}"
        return Outcome(case.id, variant.name, variant.kind, expected, problems=(problem,))
    return outcome(watch(catalogue, case, variant), judged)


def outcome(survey: Survey, judged: Collection[str] = ()) -> Outcome:
    variant, probe = survey.variant, survey.probe
    expected = variant.expected[survey.case.id]
    objection = _decisive(probe, expected)
    problems = list(_problems(probe.verdict, objection, expected))
    if expected.rule and not _breaks_its_rule(probe, expected):
        problems.append(f"the standing rule {expected.rule} does not object")
    problems += probe.device.complaints if probe.device else []
    if probe.device and not probe.device.has_deviated({*judged, *survey.kinds}):
        problems.append(f"the {variant.kind} changed nothing")
    counted = None if problems else objection
    # Up to its message a run with a fault meets only what a run without one does.
    judgings = probe.judgings[-1:] if variant.kind == "fault" else probe.judgings
    return Outcome(
        survey.case.id,
        variant.name,
        variant.kind,
        expected,
        probe.verdict,
        objection.event["step"] if objection else "",
        "\n".join(reason_lines(objection.event)) if objection else "",
        tuple(problems),
        {check: leaf.demand for judging in judgings for _, check, leaf in judging.leaves()},
        frozenset(counted.fields.get(expected.field, ()) if counted else ()),
        objection.statement if objection else "",
        frozenset(probe.templates),
    )


def _decisive(probe: Probe, expected: Expectation) -> Objection | None:
    """Of the bad verdicts at the first step that has any, or else of the warnings, the nearest."""
    verdicts = [found for found in probe.objections if found.event["kind"] == "verdict"]
    verdicts = [found for found in verdicts if found.event["step"] == verdicts[0].event["step"]]

    def distance(found: Objection) -> tuple[bool, bool, int]:
        problems = list(_problems(expected.verdict, found, expected))
        is_its_rule = found.event.get("rule") == expected.rule
        is_elsewhere = expected.step not in ("", found.event["step"])
        return is_elsewhere, not (expected.field or is_its_rule), len(problems)

    return min(verdicts or probe.objections, key=distance, default=None)


def _breaks_its_rule(probe: Probe, expected: Expectation) -> bool:
    """Where a template has failed the step first, the rule adds only a warning."""
    return any(
        event.get("rule") == expected.rule
        and expected.step in ("", event["step"])
        and expected.unclaimed == (_UNCLAIMED in event["reason"])
        for event in (found.event for found in probe.objections)
    )


def _problems(verdict: str, objection: Objection | None, expected: Expectation) -> Iterator[str]:
    if verdict != expected.verdict:
        yield f"the verdict is {verdict}, not {expected.verdict}"
    elif not (expected.step or expected.rule):
        if objection:
            yield "there is a warning, which --strict would turn into a fail"
    elif objection is None:
        yield "there is no warning"
    elif expected.step not in ("", objection.event["step"]):
        yield f"the step is {objection.event['step']}, not {expected.step}"
    else:
        if expected.says not in "\n".join(reason_lines(objection.event)):
            yield f"the reason does not say {expected.says!r}"
        if expected.field and expected.field not in objection.fields:
            yield f"the field is {', '.join(objection.fields) or 'none'}, not {expected.field}"
        elif expected.field and not (expected.says or _names(objection, expected.field)):
            yield f"the reason does not name {expected.field}"


def _names(objection: Objection, field: str) -> bool:
    return is_shown(field, (shown["fields"] for shown in objection.event.get("differences", ())))
