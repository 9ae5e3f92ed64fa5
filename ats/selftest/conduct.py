"""Mutations of how the UE takes its user's actions and questions."""

from collections.abc import Awaitable, Callable, Coroutine, Mapping
from dataclasses import dataclass
from typing import Any

from twisted.internet.defer import Deferred

from ..runtime.clock import Clock
from ..ue.registration import Card
from .variant import Mutation, Stage

# Seconds in which a message reaches the SS, also on a busy machine.
_MOMENT = 5.0


@dataclass(frozen=True)
class Errand:
    action: str
    arguments: Mapping[str, str]
    perform: Callable[[str, Mapping[str, str]], Coroutine[Any, Any, bool]]
    clock: Clock
    settings: Mapping[str, Any]
    card: Card

    def begin(self, action: str, **arguments: str) -> None:
        Deferred.fromCoroutine(self.perform(action, {**self.arguments, **arguments}))

    def pause(self, seconds: float) -> Deferred[None]:
        paused: Deferred[None] = Deferred()
        self.clock.later(seconds, lambda: paused.callback(None))
        return paused


def _on(action: str, conduct: Callable[[Errand], Awaitable[bool]]) -> Mutation:
    return Mutation(Stage.ACTION, lambda due: conduct(due) if due.action == action else None)


def denies(action: str) -> Mutation:
    async def conduct(errand: Errand) -> bool:
        return False

    return _on(action, conduct)


def breaks_down(action: str) -> Mutation:
    async def conduct(errand: Errand) -> bool:
        raise OSError("the user interface does not respond")

    return _on(action, conduct)


def dawdles(action: str, share: float) -> Mutation:
    """Says that the action is done, and does it after a share of the guard time."""

    async def conduct(errand: Errand) -> bool:
        errand.clock.later(errand.settings["px_GuardTime"] * share, lambda: errand.begin(action))
        return True

    return _on(action, conduct)


def runs_ahead(action: str, unasked: str, **arguments: str) -> Mutation:
    """Goes on to do something that the user has not asked for."""

    async def conduct(errand: Errand) -> bool:
        answer = await errand.perform(action, errand.arguments)
        errand.begin(unasked, **arguments)
        await errand.pause(_MOMENT)
        return answer

    return _on(action, conduct)


def hesitates(action: str) -> Mutation:
    async def conduct(errand: Errand) -> bool:
        await errand.pause(_MOMENT)
        return await errand.perform(action, errand.arguments)

    return _on(action, conduct)


def card_ahead(action: str) -> Mutation:
    """Before the action the card has met another network, and so a higher sequence number."""

    async def conduct(errand: Errand) -> bool:
        errand.card.sqn += 2**20
        return await errand.perform(action, errand.arguments)

    return _on(action, conduct)


def lingers(action: str, seconds: float) -> Mutation:
    """Does the action at once, but is slow to say so."""

    async def conduct(errand: Errand) -> bool:
        answer = await errand.perform(action, errand.arguments)
        await errand.pause(seconds)
        return answer

    return _on(action, conduct)
