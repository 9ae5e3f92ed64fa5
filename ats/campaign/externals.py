"""The external functions of the suites that work the live bench. `ats judge` has its own."""

from collections.abc import Callable
from typing import Any

from ..ptcs.ss_nw.network import Network
from ..runtime.components import Component
from . import matchers
from .assessor import Assessor
from .journal import Journal
from .simulator import Simulator


def bench_functions(
    simulator: Simulator, journal: Journal, assessor: Assessor
) -> dict[str, Callable[..., Any]]:
    def network() -> Network:
        assert simulator.network
        return simulator.network

    def observed(where: str) -> str:
        unanswered = simulator.network.registrar.unanswered if simulator.network else ""
        return "; ".join(filter(None, [journal.observed(where), unanswered]))

    def note_checklist() -> None:
        journal.emit("checklist", items=network().preamble.checklist.rows())

    def start_network(component: Component, service: str) -> None:
        network().preamble.await_service(service)
        network().attach(assessor.claims, assessor.referee)
        component.start(network().run)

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
        component.start(simulator.peer().run, assessor.datagram_claims)

    return {
        "fx_StartSsNw": start_network,
        "fx_StartSsUe": start_peer,
        "fx_CloseNetwork": close_network,
        "fx_Checklist": note_checklist,
        "fx_Stall": stall,
        "fx_Observed": lambda: observed(simulator.where),
        "fx_Unsettled": lambda: network().preamble.unsettled_for(),
        "fx_DeviceActed": simulator.device_acted,
        "fx_MayBeOn": lambda: simulator.instruments.may_be_on,
        "fx_ClaimedCall": lambda: matchers.claimed_call(network().sorter.claimed_calls),
        "fx_AliasTag": lambda service: matchers.alias_tag(network().services.published, service),
        "fx_AsSent": lambda message: message,
        "fx_Occurs": lambda message: True,
        "fx_IsOwnRun": lambda: True,
        "fx_IsCovered": lambda: True,
    }
