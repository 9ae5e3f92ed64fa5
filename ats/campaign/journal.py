"""One case's part of the run record: stamps each event with its time, case and step."""

from collections import Counter, deque
from collections.abc import Callable
from typing import Any

from ..runtime.clock import Clock
from ..ue.agent import PRODUCT
from .record import Event

_NOTICES_QUOTED = 3


class Journal:
    def __init__(self, add: Callable[[Event], None], clock: Clock, case_id: str) -> None:
        self._add, self._clock, self._case_id = add, clock, case_id
        self.step = "preamble"
        # Those that passed, or that the set-up leaves out.
        self.settled_steps: set[str] = set()
        self.messages = 0
        self._is_ours = False
        self._recent: deque[tuple[object, int]] = deque(maxlen=100)
        self.judged: int | None = None
        self._arrived: Counter[str] = Counter()
        self._notices: list[str] = []

    def emit(self, kind: str, **data: Any) -> None:
        if kind in ("testcase", "testcase-end"):
            return
        if kind == "step":
            self.step = data.pop("step")
            self._arrived.clear()
            self._notices.clear()
        elif kind == "verdict" and data["verdict"] == "pass":
            self.settled_steps.add(self.step)
        elif "skipped" in data:
            self.settled_steps.add(data["skipped"])
        elif kind == "notice":
            self._notices.append(data["text"])
        elif kind == "message":
            self.messages += 1
            data["number"] = self.messages
            if identity := data.pop("identity", None):
                self._recent.append((identity, self.messages))
            if (
                data["direction"] == "in"
                and not self._is_ours
                and data["protocol"] == "SIP"
                and _names_reference_ue(identity)
            ):
                self._is_ours = True
                self.emit("reference-ue")
            if data["direction"] == "in":
                remark = f" [{data['remark']}]" if data["remark"] else ""
                self._arrived[data["summary"] + remark] += 1
        if data.get("differences"):
            data.setdefault("about", self.judged)
        stamp = {"time": round(self._clock.seconds(), 6), "case": self._case_id, "step": self.step}
        self._add({"kind": kind, **stamp, **data})

    def judging(self, identity: object) -> None:
        """Names the message that the next differences are about, by a part that it alone has."""
        self.judged = self.number_of(identity)

    def number_of(self, identity: object) -> int:
        return next((number for known, number in self._recent if known is identity), self.messages)

    def observed(self, where: str) -> str:
        """What came in during this step, and what the SS did about it."""
        arrived = [text + f" ({n} times)" * (n > 1) for text, n in self._arrived.most_common(5)]
        seen = f"the SS got only {', '.join(arrived)}" if arrived else "nothing arrived"
        notices = list(dict.fromkeys(self._notices))[-_NOTICES_QUOTED:]
        return "; ".join([f"{seen} at {where}", *notices])


def _names_reference_ue(headers: Any) -> bool:
    return any((item.name, item.content) == ("user-agent", PRODUCT) for item in headers.other)
