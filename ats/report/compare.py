"""What changed between two runs: verdicts, warnings and the device's messages."""

import json
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from . import filing
from .fields import Fields, fields_of, kind_of, steady_sentence
from .run import Event, Run
from .text import AROUND_THE_BODY, step_name

ABSENT = "(absent)"
NOT_RUN = "not run"
# From best to worst. Unlike in TTCN-3, to lose a pass for no verdict is to get worse.
_ORDER = ("pass", "none", "inconc", "fail", "error")


class VerdictChange(NamedTuple):
    case: str
    before: str
    after: str
    is_worse: bool
    notes: list[str]


class Place(NamedTuple):
    case: str
    step: str
    message: str = ""


class FieldChange(NamedTuple):
    field: str
    before: str
    after: str


@dataclass(eq=False)
class _Sent:
    step: str
    fields: Fields
    # By a step, which pins it there. Other traffic falls into whichever step is under way.
    is_judged: bool


# The grounds on which two messages of a kind are taken for the same one, the surest first.
_GROUNDS: tuple[Callable[[_Sent, _Sent], bool], ...] = (
    lambda a, b: a.step == b.step and a.fields == b.fields,
    lambda a, b: a.step == b.step and a.is_judged and b.is_judged,
    lambda a, b: a.fields == b.fields,
    lambda a, b: a.step == b.step,
    lambda a, b: not (a.is_judged and b.is_judged) and "postamble" not in (a.step, b.step),
)
# Of one kind in one case. Pairing takes the square of it.
MAX_COMPARED = 200


class Comparison:
    """The same change in many places is one entry, with those places."""

    def __init__(self, before: Run, after: Run) -> None:
        self.verdicts: list[VerdictChange] = []
        # The first part of a key says whether it is new, or else gone.
        self.warnings: dict[tuple[bool, str], list[Place]] = {}
        self.messages: dict[tuple[bool, str], list[Place]] = {}
        self.fields: dict[FieldChange, list[Place]] = {}
        # A parameter that only one version of ats has is no choice of the user's.
        self.set_up = [c for c in _changes(_set_up(before), _set_up(after)) if ABSENT not in c]
        self.shared = 0
        self.too_many: list[Place] = []
        # A capture begins and ends anywhere, so what it lacks there says nothing.
        is_capture = "capture" in (before.head["device"], after.head["device"])
        self._partial = set(AROUND_THE_BODY) if is_capture else set()
        old, new = _cases(before), _cases(after)
        for case_id in old | new:
            self._compare_verdicts(case_id, old.get(case_id), new.get(case_id))
            if all("steps" in cases.get(case_id, ()) for cases in (old, new)):
                self.shared += 1
                self._compare_warnings(case_id, before.events[case_id], after.events[case_id])
                self._compare_messages(case_id, before.events[case_id], after.events[case_id])

    @property
    def got_worse(self) -> bool:
        return any(change.is_worse for change in self.verdicts)

    def _compare_verdicts(self, case_id: str, old: Event | None, new: Event | None) -> None:
        if not old or not new:
            before, after = (case["verdict"] if case else NOT_RUN for case in (old, new))
            self.verdicts.append(VerdictChange(case_id, before, after, False, []))
            return
        purposes = [
            (name, verdict, new["purposes"][name])
            for name, verdict in old["purposes"].items()
            if new["purposes"].get(name, verdict) != verdict
        ]
        was, now = _problem(old), _problem(new)
        if old["verdict"] == new["verdict"] and not purposes and _gist(was) == _gist(now):
            return
        is_worse = _ORDER.index(new["verdict"]) > _ORDER.index(old["verdict"])
        is_worse |= any(change[1:] == ("pass", "fail") for change in purposes)
        notes = ["test purpose {}: {} -> {}".format(*change) for change in purposes]
        notes += [f"{when} {text}" for when, text in (("before,", was), ("after,", now)) if text]
        self.verdicts.append(
            VerdictChange(case_id, old["verdict"], new["verdict"], is_worse, notes)
        )

    def _compare_warnings(self, case_id: str, before: list[Event], after: list[Event]) -> None:
        old, new = _warnings(before), _warnings(after)
        for is_new, own, other, others in ((True, new, old, before), (False, old, new, after)):
            reached = {event["step"] for event in others}
            for key, (step, text) in own.items():
                # A warning has not gone just because the case stopped short of it.
                if key not in other and (is_new or step in reached):
                    self.warnings.setdefault((is_new, text), []).append(Place(case_id, step))

    def _compare_messages(self, case_id: str, before: list[Event], after: list[Event]) -> None:
        old, new = _sent(before), _sent(after)
        reached = {e["step"] for e in before} & {e["step"] for e in after}
        # A step that stops at a wrong message does not come to its later ones.
        stopped = {
            e["step"] for e in (*before, *after) if e["kind"] == "verdict" and e.get("differences")
        }
        whole = reached - stopped - self._partial
        for kind in old | new:
            olds, news = (
                [sent for sent in side.get(kind, []) if sent.step in reached or not sent.is_judged]
                for side in (old, new)
            )
            if max(len(olds), len(news)) > MAX_COMPARED:
                self.too_many.append(Place(case_id, "", kind))
                olds, news = olds[:MAX_COMPARED], news[:MAX_COMPARED]
            paired = set()
            for a, b in _pairs(olds, news):
                paired |= {a, b}
                for change in _changes(a.fields, b.fields):
                    self.fields.setdefault(change, []).append(Place(case_id, b.step, kind))
            for is_new, own, other in ((True, news, olds), (False, olds, news)):
                for sent in own:
                    is_repeat = not sent.is_judged and any(o.fields == sent.fields for o in other)
                    if sent not in paired and sent.step in whole and not is_repeat:
                        place = Place(case_id, sent.step)
                        self.messages.setdefault((is_new, kind), []).append(place)


def _cases(run: Run) -> dict[str, Event]:
    """A case that was due, but that the run did not come to, has the verdict none."""
    found: dict[str, Event] = {case["id"]: case for case in run.cases}
    for entry in run.result.data["not_run"]:
        if entry["applicable"]:
            found[entry["id"]] = {"verdict": "none", "purposes": {}, "reason": entry["reason"]}
    return found


def _problem(case: Event) -> str:
    for step in case.get("steps", ()):
        if "reason" in step:
            return f"at {step_name(step['step'])}: {_named(step)}"
    return str(case.get("reason", ""))


def _named(finding: Event) -> str:
    """Its reason and its fields. The values are left to the comparison of the messages."""
    paths = [" > ".join(difference["path"]) for difference in finding.get("differences", ())]
    reason = str(finding["reason"]).partition("\n")[0]
    return reason + f" ({'; '.join(paths)})" * any(paths)


def _gist(text: str) -> str:
    """After a silence comes a list of whatever else arrived."""
    return steady_sentence(text.partition("; the SS got only")[0])


def _warnings(events: list[Event]) -> dict[tuple[str, str], tuple[str, str]]:
    """A standing rule is broken in whichever step is under way, so that is no part of its key."""
    return {
        ("" if e.get("rule") else e["step"], _gist(_named(e))): (e["step"], _named(e))
        for e in events
        if e["kind"] == "warning"
    }


def _set_up(run: Run) -> Fields:
    head = run.head
    facts: dict[str, Any] = {f"ats {key}": head[key] for key in ("version", "suite")}
    facts |= {"--strict": head["strict"], **head["parameters"]}
    return {name: json.dumps(value, ensure_ascii=False) for name, value in facts.items()}


def _changes(before: Fields, after: Fields) -> Iterator[FieldChange]:
    for name in before | after:
        if before.get(name) != after.get(name):
            yield FieldChange(name, before.get(name, ABSENT), after.get(name, ABSENT))


def _sent(events: list[Event]) -> dict[str, list[_Sent]]:
    """The device's messages by kind, each once for a step however often it was repeated."""
    judged = set(map(filing.judged_by, events))
    found: dict[str, dict[object, _Sent]] = {}
    for row in filing.rows(events):
        for message in row.of("message"):
            remark = message["remark"] or ""
            if message["direction"] == "in" and not remark.startswith(("retrans", "incomplete")):
                fields = fields_of(message)
                sent = found.setdefault(kind_of(message), {}).setdefault(
                    (row.step, frozenset(fields.items())),
                    _Sent(row.step, fields, False),
                )
                sent.is_judged |= message["number"] in judged
    return {kind: list(listed.values()) for kind, listed in found.items()}


def _pairs(before: list[_Sent], after: list[_Sent]) -> Iterator[tuple[_Sent, _Sent]]:
    taken: set[_Sent] = set()
    for is_same in _GROUNDS:
        likely = [
            (a, b)
            for a in before
            for b in after
            if a not in taken and b not in taken and is_same(a, b)
        ]
        likely.sort(key=lambda pair: len(pair[0].fields.items() ^ pair[1].fields.items()))
        for a, b in likely:
            if not {a, b} & taken:
                taken |= {a, b}
                yield a, b
