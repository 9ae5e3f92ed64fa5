"""Watches one run of a case: what each message is matched against, and who objects to it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from traceback import walk_stack
from types import SimpleNamespace
from typing import Any

from ..campaign.record import Event
from ..runtime.errors import source_lines
from ..runtime.program import Program
from ..runtime.values import OMIT, Record
from .checks import ADVISORY, BINDING, Check
from .device import Mutant
from .encoding import Sent, is_sip
from .judging import Judging


@dataclass
class Objection:
    """A warning, or a verdict other than pass."""

    event: Event
    # The `file:line` that raised it.
    statement: str
    # The message that was matched last, and the index of the template.
    about: tuple[Judging, int] | None

    @property
    def fields(self) -> dict[str, set[Check]]:
        return self.about[0].offended(self.about[1]) if self.about else {}


class Probe:
    def __init__(self, case: str) -> None:
        self._case, self._step = case, "preamble"
        self.verdict = "none"
        self.device: Mutant | None = None
        self.objections: list[Objection] = []
        self.judgings: list[Judging] = []
        # What the UE has sent in the test body, each with the step at that time.
        self.body: list[tuple[str, Sent]] = []
        # The step that first asks each question about what the user was shown.
        self.questions: dict[str, str] = {}
        # The file name and the name of each receive template that was evaluated.
        self.templates: set[tuple[str, str]] = set()
        # The parameters that the case has read.
        self.parameters: set[str] = set()
        # That of a message, by whether it is SIP.
        self.types: dict[bool, Any] = {}
        self._matched: tuple[Judging, int] | None = None
        self._is_guarded = False
        self._sent_before = 0

    def attach(self, program: Program) -> None:
        """Only looks on: every call goes through as it was made."""
        modules = program.modules
        self.types[True] = modules["Sip_Types"].SipMessage_Type
        self.types[False] = modules["Pc5_Types"].Datagram_Type
        watchers: dict[str, Callable[..., object]] = {
            **{p.name: partial(self.parameters.add, p.name) for p in program.parameters},
            "fx_Judging": self._judging,
            "fx_JudgingDatagram": self._judging,
            "fx_Advise": self._advising,
            "fx_AdviseDatagram": self._advising,
            **dict.fromkeys(("a_Guard", "a_Missing", "a_MissingDatagram"), self._guarding),
            "f_UT_Check": lambda question, *_: self.questions.setdefault(question, self._step),
        }
        runtime = SimpleNamespace(**vars(modules["Steps"].rt))
        runtime.match = _watched(runtime.match, self._matching)
        for module in modules.values():
            names = vars(module)
            names["rt"], file = runtime, Path(names.get("_SOURCE", "")).name
            for name in list(names):
                if name in watchers:
                    names[name] = _watched(names[name], watchers[name])
                elif name.startswith(("cr_", "cdr_")):
                    names[name] = self._noted(names[name], (file, name))

    def _noted(self, template: Callable[..., Any], name: tuple[str, str]) -> Callable[..., Any]:
        return _watched(template, lambda *_: self.templates.add(name))

    def __call__(self, event: Event) -> None:
        kind = event["kind"]
        if kind == "step":
            self._end_step()
            self._step, self._matched, self._is_guarded = event["step"], None, False
            if self.device:
                self.device.is_hasty = self._step == "postamble" and bool(self.objections)
                self.device.step(self._step)
        elif kind == "case-end":
            self._end_step()
            self.verdict = event["verdict"]
        elif "rule" in event:
            self.objections.append(Objection(event, "", None))
        elif kind == "warning" or (kind == "verdict" and event["verdict"] != "pass"):
            self.objections.append(Objection(event, _statement(), self._matched))
            self._matched = None

    def _end_step(self) -> None:
        sent = self.device.sent[self._sent_before :] if self.device else []
        self._sent_before += len(sent)
        if self._step not in ("preamble", "postamble"):
            self.body += [(self._step, message) for message in sent]

    def _guarding(self, *_: object) -> None:
        self._is_guarded = True

    def _judging(self, message: Record) -> Judging:
        in_step = tuple(judging for judging in self.judgings if judging.step == self._step)
        if known := next((judging for judging in in_step if judging.message is message), None):
            return known
        sent = self.device.sent if self.device else []
        origin = next((s for s in reversed(sent) if _mark(s.value) == _mark(message)), None)
        if origin:
            # An unclaimed message may be judged after a later one.
            later = sent[sent.index(origin) + 1 :]
            in_step = tuple(judging for judging in in_step if judging.sent not in later)
        type_ = self.types[is_sip(message)]
        new = Judging(self._case, self._step, message, type_, self._is_guarded, origin, in_step)
        self.judgings.append(new)
        self._is_guarded = False
        return new

    def _advising(self, what: str, message: Record, template: Any) -> None:
        self._add(self._judging(message), template, ADVISORY)

    def _matching(self, value: Any, template: Any) -> None:
        last = self.judgings[-1] if self.judgings else None
        if last is None or last.step != self._step:
            return
        if value is last.message:
            self._add(last, template, BINDING)
        elif last.is_sip and value is last.message.method and not last.templates:
            # The method is matched ahead of the rest, which a wrong one keeps from being matched.
            self._add(last, Record(method=template), BINDING)

    def _add(self, judging: Judging, template: Any, force: str) -> None:
        self._matched = judging, judging.add(template, force)


def _mark(message: Record) -> object:
    """What a message as it was sent has in common with itself as it was read."""
    if not is_sip(message):
        return OMIT if message.monp is OMIT else message.monp.messageName
    via = message.headers.via
    return message.method, message.statusCode, OMIT if via is OMIT else via[0].branch


def _statement() -> str:
    """Events are emitted from within the statement that causes them."""
    for frame, line in walk_stack(None):
        if "_HOOKS" in frame.f_globals:
            return f"{Path(frame.f_code.co_filename).name}:{line}"
        if places := source_lines([(frame, line)]):
            return Path(places[0]).name
    return ""


def _watched(function: Callable[..., Any], watch: Callable[..., object]) -> Callable[..., Any]:
    def call(*arguments: Any) -> Any:
        watch(*arguments)
        return function(*arguments)

    return call
