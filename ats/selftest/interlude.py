"""What a mutation needs to send something besides the case, and to see the SS's answer."""

from collections.abc import Awaitable, Callable, Coroutine, Mapping
from dataclasses import dataclass
from typing import Any

from twisted.internet.defer import Deferred

from ..codecs.sip.message import summary
from ..runtime.clock import Clock, cancel
from ..runtime.values import OMIT, Record
from ..ue.agent import Agent
from ..ue.aliases import Aliases
from ..ue.ecall import Ecall
from ..ue.off_network import Sidelink
from ..ue.registration import Card, Registration
from ..ue.service import Service
from ..ue.subscription import Subscription

# Seconds in which the SS answers, also on a busy machine.
_PATIENCE = 5.0


class WrongAnswer(Exception):
    pass


class Inbox:
    """The SIP messages that the UE has taken."""

    def __init__(self) -> None:
        self.messages: list[Record] = []
        # Those of the SS by their transaction, from their arrival.
        self.requests: dict[tuple[Any, ...], Record] = {}
        self.watchers: list[Callable[[], None]] = []

    def tell(self) -> None:
        for watcher in list(self.watchers):
            watcher()


class Boundaries:
    """Plays an interlude at each step boundary. Until it is over the UE's part in the case waits.

    Steps that follow each other with nothing in between share one.
    """

    def __init__(self, clock: Clock, play: Callable[[str], Awaitable[None]]) -> None:
        self._clock, self._play = clock, play
        self._due = ""
        self.is_playing = False
        self._held: list[Callable[[], object]] = []

    def reached(self, step: str) -> None:
        if not (self._due or self.is_playing):
            self._clock.later(0, lambda: Deferred.fromCoroutine(self._run()))
        self._due = step

    async def _run(self) -> None:
        self.is_playing = True
        while self._due:
            step, self._due = self._due, ""
            await self._play(step)
        self.is_playing = False
        while self._held and not self._due:
            self._held.pop(0)()

    def unless_held(self, act: Callable[[], object], is_aside: bool = False) -> None:
        if (self._due or self.is_playing) and not is_aside:
            self._held.append(act)
        else:
            act()

    def passed(self) -> Deferred[None]:
        passed: Deferred[None] = Deferred()
        self.unless_held(lambda: None if passed.called else passed.callback(None))
        return passed


@dataclass(frozen=True)
class Interlude:
    clock: Clock
    card: Card
    inbox: Inbox
    complain: Callable[[str], None]
    # That of the case.
    service: str
    services: Mapping[str, Service]
    aliases: Mapping[str, Aliases]
    sidelink: Sidelink | None
    # The subscription to the reg event.
    own_state: Subscription | None
    call: Ecall | None
    attached: tuple[Agent, Registration] | None

    @property
    def agent(self) -> Agent:
        assert self.attached
        return self.attached[0]

    @property
    def registration(self) -> Registration:
        assert self.attached
        return self.attached[1]

    @property
    def other_service(self) -> str:
        return "mcptt" if self.service == "mcdata" else "mcdata"

    def is_released(self) -> bool:
        """Whether the SS has sent a BYE, though the UE may not have taken it yet."""
        return any(request.method == "BYE" for request in self.inbox.requests.values())

    def pause(self, seconds: float) -> Deferred[None]:
        paused: Deferred[None] = Deferred()
        self.clock.later(seconds, lambda: paused.callback(None))
        return paused

    def begin(self, doing: Coroutine[Any, Any, None]) -> None:
        async def watched() -> None:
            try:
                await doing
            except WrongAnswer as error:
                self.complain(str(error))

        Deferred.fromCoroutine(watched())

    async def ask(self, doing: Coroutine[Any, Any, Any], *statuses: int, event: str = "") -> Record:
        """Gives the last response to `doing` or, with an `event`, the NOTIFY that must follow."""
        first = len(self.inbox.messages)
        done = Deferred.fromCoroutine(doing)

        def last(holds: Callable[[Record], object]) -> Record | None:
            return next(filter(holds, reversed(self.inbox.messages[first:])), None)

        def response() -> Record | None:
            return last(lambda got: got.method is OMIT) if done.called else None

        def notify() -> Record | None:
            return last(lambda got: got.method == "NOTIFY" and got.headers.event.name == event)

        answer = await self._awaited(response, "no final response came")
        if answer.statusCode not in (statuses or (200,)):
            raise WrongAnswer(f"the SS answered {summary(answer)}")
        return await self._awaited(notify, f"no NOTIFY for {event} came") if event else answer

    async def _awaited(self, find: Callable[[], Record | None], otherwise: str) -> Record:
        over: Deferred[None] = Deferred()

        def look() -> None:
            if find() and not over.called:
                over.callback(None)

        limit = self.clock.later(_PATIENCE, lambda: over.callback(None))
        self.inbox.watchers.append(look)
        look()
        await over
        cancel(limit)
        self.inbox.watchers.remove(look)
        if (found := find()) is None:
            raise WrongAnswer(otherwise)
        return found


def demand(holds: object, what: str) -> None:
    if not holds:
        raise WrongAnswer(f"the SS's answer lacks {what}")
