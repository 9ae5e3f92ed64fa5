"""One case against one variant, and whether the result is the one that was stated for it."""

import re
from collections.abc import Iterator, Mapping
from copy import copy
from dataclasses import dataclass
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
from .probe import Objection, Probe
from .variant import Expectation, Variant

# The simulated clock also counts real time. With a long TFE2 a busy machine cannot carry a repeat
# across the edge of its tolerance.
SETS = ("px_MCX_Preamble=provisioned", "px_TFE2=1000.0")


@dataclass(frozen=True)
class Outcome:
    case: str
    variant: str
    kind: str
    expected: Expectation
    verdict: str
    step: str
    reason: str
    # How the result departs from the expected one.
    problems: tuple[str, ...]
    met: Mapping[Check, str]
    # Only a run that is correct trips anything.
    tripped: frozenset[Check]
    statement: str
    templates: frozenset[tuple[str, str]]


@cache
def _profile(catalogue: Catalogue, sets: tuple[str, ...]) -> profiles.Profile:
    return profiles.load(catalogue.parameters, None, [], [from_option(text) for text in sets])


def run(catalogue: Catalogue, case: Case, variant: Variant) -> Outcome:
    probe, devices = Probe(case.id), []

    def load(*arguments: Any) -> Any:
        program, test_case = catalogue.load(*arguments)
        probe.attach(program)
        return program, test_case

    def new_device(clock: Clock, settings: Mapping[str, Any], context: Context) -> Mutant:
        devices.append(Mutant(variant, clock, settings, context))
        return devices[-1]

    watched = copy(catalogue)
    vars(watched).update(load=load)
    profile = _profile(catalogue, (*SETS, *variant.sets))
    Runner(watched, profile, probe, Options(new_device=new_device)).run([case])

    expected = variant.expected[case.id]
    objection = _decisive(probe, expected)
    problems = list(_problems(probe.verdict, objection, expected))
    if not (devices and devices[0].has_deviated):
        problems.append(f"the {variant.kind} changed nothing")
    counted = None if problems else objection
    return Outcome(
        case.id,
        variant.name,
        variant.kind,
        expected,
        probe.verdict,
        objection.event["step"] if objection else "",
        "\n".join(reason_lines(objection.event)) if objection else "",
        tuple(problems),
        probe.checks,
        frozenset(counted.fields.get(expected.field, ()) if counted else ()),
        counted.statement if counted else "",
        frozenset(probe.templates),
    )


def _decisive(probe: Probe, expected: Expectation) -> Objection | None:
    """The first bad verdict; failing that the first warning, by choice at the expected step."""
    verdicts = [found for found in probe.objections if found.event["kind"] == "verdict"]
    at_step = [found for found in probe.objections if found.event["step"] == expected.step]
    return next(iter(verdicts or at_step or probe.objections), None)


def _problems(verdict: str, objection: Objection | None, expected: Expectation) -> Iterator[str]:
    if verdict != expected.verdict:
        yield f"the verdict is {verdict}, not {expected.verdict}"
    elif not expected.step:
        if objection:
            yield "there is a warning, which --strict would turn into a fail"
    elif objection is None:
        yield "there is no warning"
    elif objection.event["step"] != expected.step:
        yield f"the step is {objection.event['step']}, not {expected.step}"
    else:
        if expected.says not in "\n".join(reason_lines(objection.event)):
            yield f"the reason does not say {expected.says!r}"
        if expected.field and expected.field not in objection.fields:
            yield f"the field is {', '.join(objection.fields) or 'none'}, not {expected.field}"
        elif expected.field and not (expected.says or _names(objection, expected.field)):
            yield f"the reason does not name {expected.field}"


def _names(objection: Objection, field: str) -> bool:
    """Whether a difference that the user is shown lies on the field's path."""
    path = re.sub(r"\[[^\]]*\]", "", field).split(".")
    shown = (
        [name for name in difference["fields"] if isinstance(name, str)]
        for difference in objection.event.get("differences", ())
    )
    return any(names and names[: len(path)] == path[: len(names)] for names in shown)
