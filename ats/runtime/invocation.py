"""`call` on a component: starting a behaviour and waiting for its result (21.3.10)."""

from collections.abc import Callable
from dataclasses import dataclass
from types import CoroutineType
from typing import Any

from .alternatives import otherwise, snapshot
from .components import Component
from .errors import TtcnError
from .references import Cell, Reference
from .timers import LocalTimers, Timer
from .values import Verdict


@dataclass
class Ending:
    # "return", "stop" or "timeout"
    how: str = "stop"
    value: Any = None
    verdict: Verdict = Verdict.NONE


async def call_component(
    component: Component,
    behaviour: Callable[..., Any],
    *arguments: Any,
    timeout: float | None = None,
    catches: tuple[str, ...] = (),
) -> Ending:
    ending = Ending()
    # `out` and `inout` arguments change only if the behaviour runs to its end.
    copies = [Cell(given.value) if isinstance(given, Reference) else given for given in arguments]

    async def run(*actual: Any) -> None:
        result = behaviour(*actual)
        ending.value = await result if isinstance(result, CoroutineType) else result
        ending.how = "return"

    component.start(run, *copies)
    with LocalTimers() as timers:
        guard = timers.own(Timer("call"))
        if timeout is not None:
            guard.start(timeout)
        while snapshot() and component.running():
            if guard.timeout():
                component.stop()
                ending.how = "timeout"
            else:
                await otherwise(defaults=False)
    if ending.how == "return":
        ending.verdict = component.verdict
        for given, copy in zip(arguments, copies, strict=True):
            if given is not copy:
                given.value = copy.value
    elif ending.how not in catches:
        raise TtcnError(f"the call on {component} ended by {ending.how}, which is not caught")
    return ending
