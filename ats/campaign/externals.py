"""The external functions of the suites."""

from collections.abc import Callable
from functools import partial
from typing import Any

from ..codecs.sip import message as sip
from ..codecs.sip.agreement import offers
from ..ports.sip.endpoint import token
from ..runtime import Verdict, compare, setverdict
from ..runtime.components import Component
from ..runtime.program import Program
from ..runtime.verdicts import worded
from . import matchers
from .journal import Journal
from .simulator import Simulator


def externals(
    program: Program, simulator: Simulator, journal: Journal, strict: bool
) -> dict[str, Callable[..., Any]]:
    def doubt(what: str, *comparison: object) -> None:
        if strict:
            setverdict(Verdict.FAIL, what, " (an advisory check, under --strict)", *comparison)
        else:
            journal.emit("warning", **worded(what, *comparison))

    def advise(module: str, type_name: str, what: str, message: Any, advised: Any) -> None:
        comparison = compare(message, advised, getattr(program.modules[module], type_name))
        if comparison.differences:
            doubt(what, comparison)

    def start_network(component: Component, service: str) -> None:
        assert simulator.network
        simulator.network.preamble.await_service(service)
        component.start(simulator.network.run)

    def close_network() -> None:
        simulator.close_network()

    def stall() -> str:
        assert simulator.network
        checklist = simulator.network.preamble.checklist
        journal.emit("checklist", items=checklist.rows())
        if not checklist.service:
            return journal.observed(simulator.where)
        left = [str(row["text"]) for row in checklist.rows() if not row["done"]]
        missing = ", ".join(left[:3]) + f" and {len(left) - 3} more" * (len(left) > 3)
        noted = journal.observed("").partition("; ")[2]
        cause = f"{noted}; otherwise {checklist.advice()}" if noted else checklist.advice()
        last = f"last sent to {simulator.where}: {checklist.last_sent}"
        return f"not done: {missing}; {last}; likely cause: {cause}"

    def start_peer(component: Component) -> None:
        component.start(simulator.peer().run)

    return {
        "fx_Step": lambda step, text: journal.emit("step", step=step, text=text),
        "fx_Alternative": lambda step: journal.emit("alternative", name=step),
        "fx_Skip": lambda step, why: journal.emit("not-covered", text=why, skipped=step),
        "fx_NotCovered": lambda text: journal.emit("not-covered", text=text),
        "fx_Warn": lambda text: journal.emit("warning", **worded(text)),
        "fx_Judging": lambda message: journal.judging(message.headers),
        "fx_JudgingDatagram": lambda datagram: journal.judging(datagram.monp),
        "fx_DeviceActed": simulator.device_acted,
        "fx_MayBeOn": lambda: simulator.instruments.may_be_on,
        "fx_Doubt": doubt,
        "fx_Advise": partial(advise, "Sip_Types", "SipMessage_Type"),
        "fx_AdviseDatagram": partial(advise, "Pc5_Types", "Datagram_Type"),
        "fx_Observed": lambda: journal.observed(simulator.where),
        "fx_Summary": lambda message: f"a SIP {sip.summary(message)}",
        "fx_Decimal": lambda number: f"{number:.7f}".rstrip("0").rstrip("."),
        "fx_Token": token,
        "fx_ServerPort": lambda listed: next((end.port_s for end in offers(listed).values()), 0),
        "fx_SameUri": matchers.same_uri,
        "fx_SameWord": matchers.same_word,
        "fx_SameMechanisms": matchers.mechanisms,
        "fx_UriWith": matchers.uri_with,
        "fx_Fresh": matchers.fresh,
        "fx_Cid": matchers.cid,
        "fx_Near": matchers.near,
        "fx_Coded": matchers.coded,
        "fx_StartSsNw": start_network,
        "fx_CloseNetwork": close_network,
        "fx_Stall": stall,
        "fx_StartSsUe": start_peer,
    }
