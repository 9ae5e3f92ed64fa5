"""One case's part of the run record: stamps each event with its time, case and step."""

from collections import Counter, deque
from collections.abc import Callable
from typing import Any

from ..runtime.values import Verdict
from ..ue.agent import PRODUCT
from .catalogue import Case
from .record import Event

_NOTICES_QUOTED = 3


class Journal:
    def __init__(
        self, add: Callable[[Event], None], seconds: Callable[[], float], case: Case
    ) -> None:
        self._add, self._seconds, self._case = add, seconds, case
        self.step = "preamble"
        # Those that passed, or that the set-up leaves out.
        self.settled_steps: set[str] = set()
        self.messages = 0
        self._is_ours = False
        self._recent: deque[tuple[object, int]] = deque(maxlen=100)
        self.judged: int | None = None
        self._arrived: Counter[str] = Counter()
        self._notices: list[str] = []

    def begin(self, at: float) -> None:
        """`at` is the time of day."""
        case = self._case
        told = {"purposes": case.purposes, "statements": case.statements, "notes": case.notes}
        self.emit("case", title=case.title, at=at, **told)

    @property
    def unchecked(self) -> list[str]:
        """The steps of the test purposes that are not settled."""
        steps = (step for listed in self._case.purposes.values() for step in listed)
        return [step for step in dict.fromkeys(steps) if step not in self.settled_steps]

    def end(self, verdict: Verdict, interrupted: bool = False) -> None:
        if verdict is Verdict.PASS and self.unchecked:
            verdict, reason = (
                Verdict.ERROR,
                f"the case ended without checking step {self.unchecked[0]}",
            )
            self.emit("verdict", verdict="error", reason=reason)
        self.emit("case-end", verdict=str(verdict), interrupted=interrupted)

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
        stamp = {"time": round(self._seconds(), 6), "case": self._case.id, "step": self.step}
        self._add({"kind": kind, **stamp, **data})

    def judging(self, identity: object) -> None:
        """Names the message that the next differences are about, by a part that it alone has."""
        self.judged = self.number_of(identity)

    def number_of(self, identity: object) -> int:
        return next((number for known, number in self._recent if known is identity), self.messages)

    @property
    def arrivals(self) -> str:
        """What came in during this step."""
        counts = self._arrived.most_common(5)
        return ", ".join(text + f" ({n} times)" * (n > 1) for text, n in counts)

    def observed(self, where: str) -> str:
        """That, and what the SS did about it."""
        seen = f"the SS got only {self.arrivals}" if self.arrivals else "nothing arrived"
        notices = list(dict.fromkeys(self._notices))[-_NOTICES_QUOTED:]
        return "; ".join([f"{seen} at {where}", *notices])


def _names_reference_ue(headers: Any) -> bool:
    return any((item.name, item.content) == ("user-agent", PRODUCT) for item in headers.other)
