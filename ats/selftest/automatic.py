"""The faults that follow from what a correct run of a case has judged."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

from ..runtime.templates import ANY
from ..runtime.types import Type
from ..runtime.values import OMIT, Record
from . import offences
from .checks import ADVISORY, Check
from .conduct import denies
from .delivery import ABSENT, LATE
from .encoding import Sent, decoded, is_sip
from .faults import off_network, sip
from .faults.table import Table
from .judging import Judging
from .leaves import Turn
from .trial import Survey
from .variant import Expectation, Variant

# Whole bodies and what the codecs work out are no fields that a device sets.
_DERIVED = ("octets", "contentLength", "defects", "remarks", "host", "time", "degrees")


def _fault(survey: Survey, sent: Sent, suffix: str, expected: Expectation, **more: Any) -> Variant:
    under = survey.variant
    is_alone = all(s.name.number == 1 for s in survey.sent if s.name.kind == sent.name.kind)
    return Variant(
        f"{sent.name}{suffix}" + f"@{under.name}" * (under.kind != "baseline"),
        "fault",
        {survey.case.id: expected},
        targets=(sent.name.kind,),
        sets=under.sets,
        number=0 if is_alone else sent.name.number,
        under=under,
        **more,
    )


def _objection(step: str, is_advisory: bool, field: str = "", says: str = "") -> Expectation:
    return Expectation("pass" if is_advisory else "fail", step, field, says, is_advisory)


def _on_the_wire(judged: Judging) -> Table:
    """For the leaves that no value of a field offends."""
    if not judged.is_sip:
        return {**off_network.UNREADABLE, "type-other": off_network.ANOTHER_TYPE}
    is_response = judged.message.method is OMIT
    name, table = (
        ("request-instead", sip.RESPONSE) if is_response else ("method-wrong", sip.REQUEST)
    )
    is_refer = judged.message.headers.cseq.method == "REFER"
    return {**sip.ANY_MESSAGE, name: sip.another_method(is_response) if is_refer else table[name]}


def of_leaves(survey: Survey) -> Iterator[tuple[Check, Variant]]:
    for judged in survey.judged:
        assert judged.sent
        by_field = {fault.field: (name, fault) for name, fault in _on_the_wire(judged).items()}
        first = {check: (index, leaf) for index, check, leaf in reversed(list(judged.leaves()))}
        paths: Counter[str] = Counter()
        for check, (index, leaf) in reversed(first.items()):
            paths[leaf.path] += 1
            again = f"~{paths[leaf.path]}" * (paths[leaf.path] > 1)
            expected = _objection(judged.step, check.force == ADVISORY, leaf.path)
            if leaf.path in by_field:
                name, fault = by_field[leaf.path]
                # An advisory template has no words of its own for a wrong method.
                expected = replace(expected, says=fault.says * (not expected.advisory))
                suffix, how = f".{name}{again}", {"mutations": fault.mutations}
                yield check, _fault(survey, judged.sent, suffix, expected, **how)
            else:
                find = partial(offences.offending, judged, index, leaf)
                suffix = f":{leaf.path}{again}"
                yield check, _fault(survey, judged.sent, suffix, expected, find=find)


def of_silence(survey: Survey) -> Iterator[Variant]:
    """A message that is absent or late, and a user who is shown nothing."""
    for judged in survey.judged:
        assert judged.sent
        expected = _objection(judged.step, not judged.is_binding)
        yield _fault(survey, judged.sent, ".absent", expected, mutations=(ABSENT,))
        if judged.is_guarded:
            expected = replace(expected, says="within")
            yield _fault(survey, judged.sent, ".late", expected, mutations=(LATE,))
    for question, step in survey.probe.questions.items():
        stated = {survey.case.id: _objection(step, False, says=question)}
        sets = survey.variant.sets
        yield Variant(f"{question}.denied", "fault", stated, (denies(question),), sets=sets)


def of_fields(survey: Survey) -> Iterator[Variant]:
    """Each field of each message, changed and left out. Nothing is known of what they will do."""
    for step, sent in survey.probe.body:
        type_ = survey.probe.types[is_sip(sent.value)]
        expected = _objection(step, False)
        yield _fault(survey, sent, "=omit", expected, mutations=(ABSENT,))
        for path, way, old in _fields(decoded(sent), type_, "", ()):
            changes = {"other": next(offences.others(old, way[-1]), None)}
            changes["omit"] = (lambda _: OMIT) if way[-1].is_optional else None
            for name, change in changes.items():
                if change:
                    find = partial(offences.if_sendable, sent, offences.edit(way, change))
                    yield _fault(survey, sent, f":{path}={name}", expected, find=find)


def _fields(
    value: Any, type_: Type, path: str, way: tuple[Turn, ...]
) -> Iterator[tuple[str, tuple[Turn, ...], Any]]:
    if way:
        yield path.lstrip("."), way, value
    if type(value) is Record:
        for name, part in vars(value).items():
            if part is not OMIT and name not in _DERIVED:
                turn = Turn(name, ANY, type_.fields[name], name in type_.optional)
                yield from _fields(part, turn.type, f"{path}.{name}", (*way, turn))
    elif isinstance(value, tuple) and type_.element:
        for index, part in enumerate(value):
            turn = Turn(index, ANY, type_.element)
            yield from _fields(part, turn.type, f"{path}[{index}]", (*way, turn))
