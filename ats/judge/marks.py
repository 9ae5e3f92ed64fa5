"""What a capture that `ats` wrote says of its run, beside the packets."""

import json
import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ..capture.reader import CaptureError
from ..report.capture import MARK, SHARED_PARAMETER


class Action(NamedTuple):
    name: str
    # None if the run ended before the upper tester answered.
    done: float | None
    outcome: str


class Span(NamedTuple):
    """One case. `body` is when its first step began; None if the preamble did not complete."""

    start: float
    body: float | None
    end: float
    actions: list[Action]


@dataclass
class Marks:
    parameters: dict[str, Any] = field(default_factory=dict)
    # The names of the keys that the run was given. It had the defaults of all others.
    secrets: list[str] = field(default_factory=list)
    spans: dict[str, Span] = field(default_factory=dict)


def _time(value: Any) -> float:
    if not math.isfinite(value):
        raise ValueError(value)
    return float(value)


def read(comments: Iterable[str], name: str) -> Marks | None:
    marks, found = Marks(), [text.removeprefix(MARK) for text in comments if text.startswith(MARK)]
    try:
        for mark in map(json.loads, found):
            if "case" in mark:
                body = None if mark["body"] is None else _time(mark["body"])
                actions = [
                    Action(str(action), None if done is None else _time(done), str(outcome))
                    for action, done, outcome in mark["actions"]
                ]
                span = Span(_time(mark["start"]), body, _time(mark["end"]), actions)
                marks.spans[mark["case"]] = span
            else:
                given = mark["parameters"].items()
                marks.parameters = {k: v for k, v in given if SHARED_PARAMETER.fullmatch(k)}
                marks.secrets = list(map(str, mark["secrets"]))
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError):
        raise CaptureError(f"{name}: the comments that ats wrote into it are damaged") from None
    return marks if found else None
