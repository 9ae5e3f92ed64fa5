"""What judging a case takes, live or from a capture: the external functions that need no bench."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from ..codecs.sip import message as sip
from ..codecs.sip.agreement import offers
from ..codecs.sip.dialog import own_tag, token
from ..ptcs.claims import Claims
from ..ptcs.referee import Referee
from ..runtime import ANY, Record, Verdict, compare, setverdict
from ..runtime.program import Program
from ..runtime.types import Type
from ..runtime.verdicts import worded
from . import checks, matchers
from .journal import Journal


class Assessor:
    def __init__(self, journal: Journal, strict: bool, lists_checks: bool = True) -> None:
        self._journal, self._strict, self._lists_checks = journal, strict, lists_checks
        self.claims, self.datagram_claims = Claims(), Claims()
        self.datagram_claims.presume(ANY)
        self.referee = Referee(strict, journal.emit, lambda m: journal.number_of(m.headers))
        self._template_checks = checks.TemplateChecks()

    def _begin_step(self, step: str, text: str) -> None:
        self._journal.emit("step", step=step, text=text)
        self.referee.begin_step(step)
        self.claims.begin_step()
        self.datagram_claims.begin_step()

    def _judging(self, message: Record) -> None:
        self._journal.judging(message.headers)
        self.referee.judging(message)

    def _doubt(self, what: str, *comparison: object) -> None:
        if self._strict:
            setverdict(Verdict.FAIL, what, " (an advisory check, under --strict)", *comparison)
        else:
            self._journal.emit("warning", **worded(what, *comparison))

    def _record(self, listed: Callable[[], list[checks.Check]], about: int | None = None) -> None:
        if self._lists_checks:
            self._journal.emit("checks", about=about, checks=listed)

    def _matched(self, kind: Type, message: Any, template: Any, advisory: bool = False) -> None:
        listed = partial(self._template_checks.of, message, template, kind, advisory)
        self._record(listed, self._journal.judged)

    def _advise(self, kind: Type, what: str, message: Any, advised: Any) -> None:
        self._matched(kind, message, advised, advisory=True)
        comparison = compare(message, advised, kind)
        if comparison.differences:
            self._doubt(what, comparison)

    def _rules_held(self, scope: str) -> bool:
        held = self.referee.settle(scope)
        for message in self.referee.cleared() if scope != "message" else ():
            self._record(checks.of_rules, self._journal.number_of(message.headers))
        return held

    def functions(
        self, program: Program, values: Mapping[str, Any]
    ) -> dict[str, Callable[..., Any]]:
        emit, claims, datagram_claims = self._journal.emit, self.claims, self.datagram_claims
        message = program.modules["Sip_Types"].SipMessage_Type
        datagram = program.modules["Pc5_Types"].Datagram_Type
        announced = values["px_SS_SipPort"], values["px_SS_TlsPort"]
        return {
            "fx_Step": self._begin_step,
            "fx_Alternative": lambda step: emit("alternative", name=step),
            "fx_Skip": lambda step, why: emit("not-covered", text=why, skipped=step),
            "fx_NotCovered": lambda text: emit("not-covered", text=text),
            "fx_Warn": lambda text: emit("warning", **worded(text)),
            "fx_Doubt": self._doubt,
            "fx_Judging": self._judging,
            "fx_JudgingDatagram": lambda got: self._journal.judging(got.monp),
            "fx_Advising": partial(self.referee.judging, is_advisory=True),
            "fx_RulesHeld": self._rules_held,
            "fx_Held": lambda *words: self._record(partial(checks.of_statement, *words)),
            "fx_Matched": partial(self._matched, message),
            "fx_MatchedDatagram": partial(self._matched, datagram),
            "fx_Advise": partial(self._advise, message),
            "fx_AdviseDatagram": partial(self._advise, datagram),
            "f_Claim": claims.add,
            "f_ClaimNext": partial(claims.add, once=True),
            "f_ClaimNothing": claims.withdraw,
            "f_ClaimDatagrams": datagram_claims.add,
            "fx_Presume": claims.presume,
            "fx_ClaimOnOrder": claims.prepare,
            "fx_Nearest": partial(claims.nearest, kind="method"),
            "fx_NearestDatagram": partial(datagram_claims.nearest, kind="messageName"),
            "fx_Summary": lambda got: f"a SIP {sip.summary(got)}",
            "fx_Seconds": str,
            "fx_Decimal": lambda number: f"{number:.7f}".rstrip("0").rstrip("."),
            "fx_Token": token,
            "fx_OwnTag": own_tag,
            "fx_ServerPort": lambda listed: next((e.port_s for e in offers(listed).values()), 0),
            "fx_SameUri": matchers.same_uri,
            "fx_SameWord": matchers.same_word,
            # For copies of the released eCall templates.
            "fx_SameMechanisms": matchers.mechanisms,
            "fx_UriWith": partial(matchers.uri_with, announced=announced),
            "fx_Fresh": matchers.fresh,
            "fx_Cid": matchers.cid,
            "fx_Near": matchers.near,
            "fx_Coded": matchers.coded,
        }
