"""A whole run, as the reports need it: the result with each case's events beside it."""

from collections.abc import Iterable
from typing import Any

from .filing import Event, restamped
from .result import Result

__all__ = ["Event", "Run"]


class Run:
    def __init__(self, events: Iterable[Event]) -> None:
        self.result = Result()
        self.head: Event = {}
        # A case that was cut short and run again has only its last attempt here.
        self.events: dict[str, list[Event]] = {}
        for event in events:
            self.result(event)
            if event["kind"] == "run":
                self.head = event
            elif event["kind"] == "case":
                self.events[event["case"]] = [event]
            elif "time" in event:
                self.events[event["case"]].append(event)
        self.events = {case_id: restamped(own) for case_id, own in self.events.items()}

    @property
    def cases(self) -> list[dict[str, Any]]:
        return list(self.result.data["cases"])

    def duration(self, case_id: str) -> float:
        events = self.events[case_id]
        return float(events[-1]["time"] - events[0]["time"])
