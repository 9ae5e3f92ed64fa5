"""The external functions of the suites."""

from collections.abc import Callable
from typing import Any

from ..codecs.sip import message as sip
from ..codecs.sip import uri
from ..ptcs.ss_nw.network import Network
from ..runtime import Matcher, Verdict, compare, setverdict
from ..runtime.components import Component
from ..runtime.program import Program
from ..runtime.verdicts import worded
from .bench import Bench
from .journal import Journal


class SameUri(Matcher):
    def __init__(self, expected: str) -> None:
        self._expected = expected

    def matches(self, value: Any) -> bool:
        return uri.equivalent(self._expected, value)

    def __str__(self) -> str:
        return self._expected


def externals(
    program: Program, bench: Bench, journal: Journal, strict: bool
) -> dict[str, Callable[..., Any]]:
    def advise(what: str, message: Any, advised: Any) -> None:
        comparison = compare(message, advised, program.modules["Sip_Types"].SipMessage_Type)
        if comparison.differences and strict:
            setverdict(Verdict.FAIL, what, " (an advisory check, under --strict)", comparison)
        elif comparison.differences:
            journal.emit("warning", **worded(what, comparison))

    def start_network(component: Component) -> None:
        component.start(Network(bench.values, bench.sip).run)

    return {
        "fx_Step": lambda step, text: journal.emit("step", step=step, text=text),
        "fx_NotCovered": lambda text: journal.emit("not-covered", text=text),
        "fx_Warn": lambda text: journal.emit("warning", **worded(text)),
        "fx_Observed": lambda: journal.observed(bench.where),
        "fx_Summary": lambda message: f"a SIP {sip.summary(message)}",
        "fx_SameUri": SameUri,
        "fx_Advise": advise,
        "fx_StartSsNw": start_network,
    }
