"""Files the events of a case under the rows of its table."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import takewhile
from typing import Any

from .text import AROUND_THE_BODY

Event = Mapping[str, Any]


@dataclass
class Row:
    """A step, the preamble or the postamble."""

    step: str
    text: str = ""
    events: list[Event] = field(default_factory=list)

    def of(self, *kinds: str) -> list[Event]:
        return [event for event in self.events if event["kind"] in kinds]


def judged_by(event: Event) -> int | None:
    """The number of the message, if the event is a step's judgement of one."""
    is_of_step = event["step"] not in AROUND_THE_BODY and not event.get("rule")
    return event.get("about") if is_of_step and event["kind"] in ("checks", "verdict") else None


def rows(events: Sequence[Event]) -> list[Row]:
    """A message that the device sent ahead of its step goes to the step that checked it."""
    found: list[Row] = []
    latest: dict[str, Row] = {}
    unchecked: dict[int, tuple[Row, Event]] = {}
    for event in events:
        kind, step = event["kind"], event["step"]
        if kind in ("case", "case-end"):
            continue
        if step not in latest or (kind == "step" and latest[step].text):
            latest[step] = Row(step)
            found.append(latest[step])
        row = latest[step]
        if kind == "step":
            row.text = event["text"]
            continue
        if kind == "message" and event["direction"] == "in":
            unchecked[event["number"]] = row, event
        elif judged_by(event) in unchecked:
            arrived_in, message = unchecked.pop(event["about"])
            if arrived_in is not row and arrived_in.step not in AROUND_THE_BODY:
                arrived_in.events.remove(message)
                row.events.append(message)
        row.events.append(event)
    for row in found:
        row.events.sort(key=lambda event: event["time"])
    return found


def restamped(events: list[Event]) -> list[Event]:
    """Version 0.1 stamped a message of the SS with the step after the one that sent it.

    That is put right only where it is plain: so many empty steps of the SS in a row, and then a
    step that opens with just so many messages from it.
    """
    if "statements" in events[0]:
        return events
    sent_by: dict[int, str] = {}
    empty: list[str] = []
    for row in rows(events):
        if not row.events and row.text.startswith(("The SS ", "SS-UE1 ")):
            empty.append(row.step)
            continue
        messages = row.of("message")
        opening = list(takewhile(lambda message: message["direction"] == "out", messages))
        opening = [message for message in opening if not message["remark"]]
        if len(opening) == len(empty):
            sent_by |= {id(message): step for message, step in zip(opening, empty, strict=True)}
        empty = []
    return [{**e, "step": sent_by[id(e)]} if id(e) in sent_by else e for e in events]
