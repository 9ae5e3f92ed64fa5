"""Watches one run of a case: what each message is matched against, and who objects to it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from traceback import walk_stack
from types import SimpleNamespace
from typing import Any

from ..campaign.record import Event
from ..runtime.errors import source_lines
from ..runtime.program import Program
from ..runtime.templates import ANY_OR_OMIT
from ..runtime.values import OMIT, Record
from .checks import ADVISORY, BINDING, Check
from .leaves import Leaf, Missing, examine


@dataclass
class Objection:
    """A warning, or a verdict other than pass."""

    event: Event
    # The `file:line` that raised it.
    statement: str
    # The offended fields of the template that was matched last, each with the checks that it trips.
    fields: dict[str, set[Check]] = field(default_factory=dict)


class Probe:
    def __init__(self, case: str) -> None:
        self._case, self._step = case, "preamble"
        self.verdict = "none"
        self.objections: list[Objection] = []
        # Each with what it demanded when it was first met.
        self.checks: dict[Check, str] = {}
        # The file name and the name of each receive template that was evaluated.
        self.templates: set[tuple[str, str]] = set()
        self._message: Record | None = None
        self._type: Any = None
        self._demanded: set[tuple[str, str]] = set()
        self._offended: dict[str, set[Check]] = {}

    def attach(self, program: Program) -> None:
        """Only looks on: every call goes through as it was made."""
        modules = program.modules
        sip, pc5 = modules["Sip_Types"].SipMessage_Type, modules["Pc5_Types"].Datagram_Type
        watchers: dict[str, Callable[..., None]] = {
            "fx_Judging": lambda message: self._judging(message, sip),
            "fx_JudgingDatagram": lambda message: self._judging(message, pc5),
            "fx_Advise": self._advising,
            "fx_AdviseDatagram": self._advising,
        }
        runtime = SimpleNamespace(**vars(modules["Steps"].rt))
        runtime.match = _watched(runtime.match, self._matching)
        for module in modules.values():
            names = vars(module)
            names["rt"] = runtime
            for name in list(names):
                if name in watchers:
                    names[name] = _watched(names[name], watchers[name])
                elif name.startswith(("cr_", "cdr_")):
                    names[name] = self._noted(names[name], (Path(names["_SOURCE"]).name, name))

    def _noted(self, template: Callable[..., Any], name: tuple[str, str]) -> Callable[..., Any]:
        return _watched(template, lambda *_: self.templates.add(name))

    def __call__(self, event: Event) -> None:
        kind = event["kind"]
        if kind == "step":
            self._step, self._message, self._offended = event["step"], None, {}
        elif kind == "case-end":
            self.verdict = event["verdict"]
        elif kind == "warning" or (kind == "verdict" and event["verdict"] != "pass"):
            # Events are emitted from within the statement that causes them.
            places = source_lines(walk_stack(None))
            statement = Path(places[0]).name if places else ""
            self.objections.append(Objection(event, statement, self._offended))
            self._offended = {}

    def _judging(self, message: Record, type_: Any) -> None:
        if message is not self._message:
            self._message, self._type, self._demanded = message, type_, set()

    def _advising(self, what: str, message: Record, template: Any) -> None:
        self._examine(message, template, ADVISORY)

    def _matching(self, value: Any, template: Any) -> None:
        message = self._message
        if message is None:
            return
        if value is message:
            self._examine(message, template, BINDING)
        elif "method" in vars(message) and value is message.method:
            # The method is matched ahead of the rest, which a wrong one keeps from being matched.
            self._examine(message, Record(method=template), BINDING)

    def _examine(self, message: Record, template: Any, force: str) -> None:
        self._offended, kind = {}, _kind(message, template)
        demanded = set()
        for found in examine(message, template, self._type):
            if isinstance(found, Missing):
                self._offended.setdefault(found.path, set())
            elif not self._is_settled(found):
                demanded.add((found.path, found.demand))
                check = Check(force, found.path, self._case, self._step, kind, found.basis)
                self.checks.setdefault(check, found.demand)
                if not found.holds:
                    self._offended.setdefault(found.path, set()).add(check)
        self._demanded |= demanded

    def _is_settled(self, leaf: Leaf) -> bool:
        """Whether an earlier template has demanded the same of this very message."""
        if leaf.demand == "present" and any(
            path.startswith(f"{leaf.path}.") and not demand.endswith("ifpresent")
            for path, demand in self._demanded
        ):
            return True
        return (leaf.path, leaf.demand) in self._demanded


def _kind(message: Record, template: Any) -> str:
    """The kind of message that is awaited."""
    if "method" not in vars(message):
        return "datagram"
    method = vars(template).get("method", ANY_OR_OMIT) if type(template) is Record else None
    method = method if method is OMIT or isinstance(method, str) else message.method
    return "response" if method is OMIT else str(method)


def _watched(function: Callable[..., Any], watch: Callable[..., object]) -> Callable[..., Any]:
    def call(*arguments: Any) -> Any:
        watch(*arguments)
        return function(*arguments)

    return call
