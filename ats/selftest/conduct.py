"""Mutations of how the UE takes its user's actions and questions."""

from collections.abc import Awaitable, Callable, Coroutine, Mapping
from dataclasses import dataclass
from fnmatch import fnmatchcase
from typing import Any

from twisted.internet.defer import Deferred

from ..codecs.sip.flow import Flow
from ..runtime.clock import Clock
from ..runtime.values import Record
from ..ue.registration import Card
from .background import publish_settings
from .interlude import Interlude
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
    # Gives the means to send something besides, once the UE is switched on.
    aside: Callable[[], Interlude]

    def begin(self, action: str, **arguments: str) -> None:
        Deferred.fromCoroutine(self.perform(action, {**self.arguments, **arguments}))

    def pause(self, seconds: float) -> Deferred[None]:
        paused: Deferred[None] = Deferred()
        self.clock.later(seconds, lambda: paused.callback(None))
        return paused


def _on(action: str, conduct: Callable[[Errand], Awaitable[bool]]) -> Mutation:
    return Mutation(
        Stage.ACTION, lambda due: conduct(due) if fnmatchcase(due.action, action) else None
    )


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
        return await errand.perform(errand.action, errand.arguments)

    return _on(action, conduct)


def lingers(action: str, seconds: float) -> Mutation:
    """Does the action at once, but is slow to say so."""

    async def conduct(errand: Errand) -> bool:
        answer = await errand.perform(action, errand.arguments)
        await errand.pause(seconds)
        return answer

    return _on(action, conduct)


def deregisters_before(action: str) -> Mutation:
    async def conduct(errand: Errand) -> bool:
        await errand.aside().registration.register(seconds=0)
        return await errand.perform(action, errand.arguments)

    return _on(action, conduct)


def authorises_late(seconds: float) -> Mutation:
    """Registers at once, but turns each MESSAGE down until its service is authorised."""

    async def authorise(ue: Interlude) -> None:
        def refuse(request: Record, flow: Flow) -> bool:
            return request.method == "MESSAGE" and ue.agent.answer(request, flow, 480)

        ue.agent.handlers.insert(0, refuse)
        await ue.pause(seconds)
        await ue.ask(publish_settings(ue))
        ue.agent.handlers.remove(refuse)

    async def conduct(errand: Errand) -> bool:
        answer = await errand.perform("power-on", errand.arguments)
        ue = errand.aside()
        ue.begin(authorise(ue))
        return answer

    return _on("power-on", conduct)
