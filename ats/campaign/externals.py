"""The external functions of the suites."""

from collections.abc import Callable
from functools import partial
from typing import Any

from ..codecs.sip import message as sip
from ..codecs.sip.agreement import offers
from ..codecs.sip.dialog import own_tag, token
from ..ptcs.claims import Claims
from ..ptcs.referee import Referee
from ..ptcs.ss_nw.network import Network
from ..ptcs.ss_nw.publications import Topic
from ..runtime import ANY, Record, Verdict, compare, setverdict
from ..runtime.components import Component
from ..runtime.program import Program
from ..runtime.verdicts import worded
from . import checks, matchers
from .journal import Journal
from .simulator import Simulator

_SIP, _DATAGRAM = ("Sip_Types", "SipMessage_Type"), ("Pc5_Types", "Datagram_Type")


def externals(
    program: Program, simulator: Simulator, journal: Journal, strict: bool, lists_checks: bool
) -> dict[str, Callable[..., Any]]:
    claims, datagram_claims = Claims(), Claims()
    datagram_claims.presume(ANY)
    announced = simulator.values["px_SS_SipPort"], simulator.values["px_SS_TlsPort"]
    template_checks = checks.TemplateChecks()
    referee = Referee(strict, lambda message: journal.number_of(message.headers))

    def network() -> Network:
        assert simulator.network
        return simulator.network

    def begin_step(step: str, text: str) -> None:
        journal.emit("step", step=step, text=text)
        referee.begin_step(step)
        claims.begin_step()
        datagram_claims.begin_step()

    def judging(message: Record) -> None:
        journal.judging(message.headers)
        referee.judging(message)

    def observed(where: str) -> str:
        unanswered = simulator.network.registrar.unanswered if simulator.network else ""
        return "; ".join(filter(None, [journal.observed(where), unanswered]))

    def alias_tag(service: str) -> matchers.Rule:
        published, topic = network().services.publications, Topic("presence", service, "aliases")
        return matchers.Rule("the last SIP-ETag", lambda tag: tag in published.tags(topic))

    def doubt(what: str, *comparison: object) -> None:
        if strict:
            setverdict(Verdict.FAIL, what, " (an advisory check, under --strict)", *comparison)
        else:
            journal.emit("warning", **worded(what, *comparison))

    def record(listed: Callable[[], list[checks.Check]], about: int | None = None) -> None:
        if lists_checks:
            journal.emit("checks", about=about, checks=listed)

    def matched(kind: tuple[str, str], message: Any, template: Any, advisory: bool = False) -> None:
        type_ = getattr(program.modules[kind[0]], kind[1])
        record(partial(template_checks.of, message, template, type_, advisory), journal.judged)

    def advise(kind: tuple[str, str], what: str, message: Any, advised: Any) -> None:
        matched(kind, message, advised, advisory=True)
        comparison = compare(message, advised, getattr(program.modules[kind[0]], kind[1]))
        if comparison.differences:
            doubt(what, comparison)

    def rules_held(scope: str) -> bool:
        held = referee.settle(scope)
        if scope != "message":
            for message in referee.cleared():
                record(checks.of_rules, journal.number_of(message.headers))
        return held

    def note_checklist() -> None:
        journal.emit("checklist", items=network().preamble.checklist.rows())

    def start_network(component: Component, service: str) -> None:
        network().preamble.await_service(service)
        component.start(network().run, claims, referee)

    def close_network() -> None:
        simulator.close_network()

    def stall() -> str:
        checklist = network().preamble.checklist
        note_checklist()
        if not checklist.service:
            return observed(simulator.where)
        left = [str(row["text"]) for row in checklist.rows() if not row["done"]]
        missing = ", ".join(left[:3]) + f" and {len(left) - 3} more" * (len(left) > 3)
        noted = observed("").partition("; ")[2]
        cause = f"{noted}; otherwise {checklist.advice()}" if noted else checklist.advice()
        last = f"last sent to {simulator.where}: {checklist.last_sent}"
        return f"not done: {missing}; {last}; likely cause: {cause}"

    def start_peer(component: Component) -> None:
        component.start(simulator.peer().run, datagram_claims)

    return {
        "fx_Step": begin_step,
        "fx_Alternative": lambda step: journal.emit("alternative", name=step),
        "fx_Skip": lambda step, why: journal.emit("not-covered", text=why, skipped=step),
        "fx_NotCovered": lambda text: journal.emit("not-covered", text=text),
        "fx_Warn": lambda text: journal.emit("warning", **worded(text)),
        "fx_Judging": judging,
        "fx_Advising": partial(referee.judging, is_advisory=True),
        "fx_RulesHeld": rules_held,
        "fx_Held": lambda *words: record(partial(checks.of_statement, *words)),
        "fx_Matched": partial(matched, _SIP),
        "fx_MatchedDatagram": partial(matched, _DATAGRAM),
        "fx_Checklist": note_checklist,
        "f_Claim": claims.add,
        "f_ClaimNext": partial(claims.add, once=True),
        "f_ClaimNothing": claims.withdraw,
        "f_ClaimDatagrams": datagram_claims.add,
        "fx_Presume": claims.presume,
        "fx_ClaimOnOrder": claims.prepare,
        "fx_ClaimedCall": lambda: matchers.Rule(
            "that of a claimed request", network().claimed_calls.__contains__
        ),
        "fx_Nearest": partial(claims.nearest, kind="method"),
        "fx_NearestDatagram": partial(datagram_claims.nearest, kind="messageName"),
        "fx_Unsettled": lambda: network().preamble.unsettled_for(),
        "fx_AliasTag": alias_tag,
        "fx_OwnTag": own_tag,
        "fx_Seconds": str,
        "fx_JudgingDatagram": lambda datagram: journal.judging(datagram.monp),
        "fx_DeviceActed": simulator.device_acted,
        "fx_MayBeOn": lambda: simulator.instruments.may_be_on,
        "fx_Doubt": doubt,
        "fx_Advise": partial(advise, _SIP),
        "fx_AdviseDatagram": partial(advise, _DATAGRAM),
        "fx_Observed": lambda: observed(simulator.where),
        "fx_Summary": lambda message: f"a SIP {sip.summary(message)}",
        "fx_Decimal": lambda number: f"{number:.7f}".rstrip("0").rstrip("."),
        "fx_Token": token,
        "fx_ServerPort": lambda listed: next((end.port_s for end in offers(listed).values()), 0),
        "fx_SameUri": matchers.same_uri,
        "fx_SameWord": matchers.same_word,
        "fx_SameMechanisms": matchers.mechanisms,
        "fx_UriWith": partial(matchers.uri_with, announced=announced),
        "fx_Fresh": matchers.fresh,
        "fx_Cid": matchers.cid,
        "fx_Near": matchers.near,
        "fx_Coded": matchers.coded,
        "fx_StartSsNw": start_network,
        "fx_CloseNetwork": close_network,
        "fx_Stall": stall,
        "fx_StartSsUe": start_peer,
    }
