"""Snapshots, defaults and interleaving (clause 20).

An `alt` is this loop, in generated and in hand-written code alike:

    while snapshot():
        if message := port.receive(...):
            ...
        elif timer.timeout():
            ...
        elif await otherwise():
            continue
        break
"""

from collections.abc import Awaitable, Callable, Coroutine
from dataclasses import dataclass
from enum import Enum
from typing import Any

from .components import WAIT, current, suspend
from .errors import TtcnError
from .timers import Timer
from .values import bound


class Outcome(Enum):
    """How an altstep ended. One in which no branch fired returns None."""

    DONE = "done"
    REPEAT = "repeat"
    BREAK = "break"


@dataclass(eq=False, repr=False)
class Default:
    altstep: Callable[..., Awaitable[Outcome | None]]
    arguments: tuple[Any, ...]

    def __repr__(self) -> str:
        return f"default {self.altstep.__name__}"


def snapshot() -> bool:
    """Fixes which timers have expired. Queues and components cannot change within a turn."""
    component = current()
    if component.timers:
        now = component.executor.clock.seconds()
        for timer in component.timers:
            if timer.deadline <= now and not timer.expired:
                timer.expire()
    return True


async def otherwise(defaults: bool = True) -> bool:
    """No branch fired: tries the defaults, else waits. True means: take a new snapshot."""
    if defaults and (active := current().defaults):
        for default in reversed(active):
            if outcome := await default.altstep(*default.arguments):
                return outcome is Outcome.REPEAT
    await suspend(WAIT)
    return True


def as_behaviour(altstep: Callable[..., Awaitable[Outcome | None]]) -> Callable[..., Any]:
    """An altstep that is started on a component stands in an `alt` of its own (21.3.2)."""

    async def behaviour(*arguments: Any) -> None:
        while snapshot():
            outcome = await altstep(*arguments)
            if outcome is not Outcome.REPEAT and (outcome or not await otherwise()):
                break

    return behaviour


def activate(altstep: Callable[..., Awaitable[Outcome | None]], *arguments: Any) -> Default:
    default = Default(altstep, arguments)
    for argument in arguments:
        if isinstance(argument, Timer):
            argument.is_kept = True
    current().defaults.append(default)
    return default


def deactivate(default: Default | None) -> None:
    if bound(default) is None:
        return
    if default not in current().defaults:
        raise TtcnError("the default is not active on this component")
    current().defaults.remove(default)


def deactivate_all() -> None:
    current().defaults.clear()


# What a branch of an interleave yields: it has come to a receiving statement, or tried it in vain.
_REACHED, _MISSED = "reached", "missed"


async def reached() -> None:
    await suspend(_REACHED)


async def missed() -> bool:
    await suspend(_MISSED)
    return True


async def interleave(
    *branches: Callable[[], Coroutine[Any, Any, Outcome | None]], defaults: bool = True
) -> None:
    """Runs each branch once. At each receiving statement any other branch may go first (20.4)."""
    pending = [branch() for branch in branches]
    try:
        for branch in pending:
            await _resume(branch)
        while pending and snapshot():
            for branch in pending:
                result = await _resume(branch)
                if result is Outcome.BREAK:
                    return
                if result is None:
                    pending.remove(branch)
                if result is not _MISSED:
                    break
            else:
                if not await otherwise(defaults):
                    return
    finally:
        for branch in pending:
            branch.close()


async def _resume(branch: Coroutine[Any, Any, Outcome | None]) -> object:
    try:
        while (request := branch.send(None)) not in (_REACHED, _MISSED):
            await suspend(request)
    except StopIteration as finished:
        return finished.value
    return request
