"""Test components (clause 21): each is a coroutine with its own variables, ports and verdict.

Components take turns, and one gives up its turn only by awaiting. Nothing can therefore change
while an `alt` tries its branches, which is what a snapshot asks for.
"""

from __future__ import annotations

from collections.abc import Callable, Coroutine, Generator
from types import CoroutineType, SimpleNamespace, coroutine
from typing import TYPE_CHECKING, Any

from .errors import TtcnError, describe, source_lines
from .values import Verdict

if TYPE_CHECKING:
    from .alternatives import Default
    from .executor import Executor, TestCaseRun
    from .ports import Port
    from .timers import Timer

# What a coroutine yields: wait until something changes, or let the others run first.
WAIT, YIELD = "wait", "yield"

_current: Component | None = None


class Stop(BaseException):
    """Unwinds the behaviour of a component that has ended itself."""


class OnStart:
    """A default argument of a started behaviour, which the new component evaluates."""

    def __init__(self, evaluate: Callable[[], Any]) -> None:
        self.evaluate = evaluate


class Component:
    def __init__(
        self, executor: Executor, test: TestCaseRun | None, name: str, alive: bool = False
    ) -> None:
        self.executor, self.test, self.name = executor, test, name
        self.members = SimpleNamespace()
        self.verdict = Verdict.NONE
        self.ports: list[Port] = []
        self.timers: list[Timer] = []
        self.defaults: list[Default] = []
        # From `setencode`: the encoding by the name of a type.
        self.encodings: dict[str, str] = {}
        self.is_killed = False
        self.was_started = False
        self.is_waiting = False
        self.turns = 0
        self.types: list[Callable[[Any], None]] = []
        self._survives = alive
        self._behaviour: Coroutine[Any, Any, Any] | None = None

    def __repr__(self) -> str:
        return self.name

    def initialise(self, component_type: Callable[[Any], None]) -> None:
        """Runs the declarations of the component type as this component."""
        global _current
        caller, _current = _current, self
        try:
            component_type(self.members)
        finally:
            _current = caller

    def start(self, behaviour: Callable[..., Any], *arguments: Any) -> None:
        """Lets the component run `behaviour(*arguments)`, a plain or an async function."""
        if self.is_killed or self.running():
            state = "has ended and is not alive" if self.is_killed else "is already running"
            raise TtcnError(f"cannot start component {self.name}: it {state}")

        async def run() -> None:
            result = behaviour(*(a.evaluate() if type(a) is OnStart else a for a in arguments))
            if isinstance(result, CoroutineType):
                await result
            if self.test and self is self.test.mtc:
                # PTCs run in parallel, so those just started get a turn before all ends.
                await suspend(YIELD)

        self._behaviour = run()
        self.was_started = True
        self.executor.schedule(self)

    def running(self) -> bool:
        return self._behaviour is not None

    def alive(self) -> bool:
        return not self.is_killed

    def done(self) -> bool:
        return self.is_killed or (self.was_started and not self.running())

    def killed(self) -> bool:
        return self.is_killed

    def stop(self) -> None:
        self._interrupt(kill=False)

    def kill(self) -> None:
        self._interrupt(kill=True)

    def _interrupt(self, kill: bool) -> None:
        caller = current()
        self._survives &= not kill
        if caller is not self:
            self.end()
        if caller is self or caller.is_killed:
            raise Stop

    def wake(self) -> None:
        """Has a waiting component take a new snapshot."""
        if self.is_waiting:
            self.is_waiting = False
            self.executor.schedule(self)

    def step(self) -> None:
        """Runs the behaviour until it awaits or ends."""
        global _current
        if self._behaviour is None:
            return
        _current = self
        try:
            request = self._behaviour.send(None)
        except (StopIteration, Stop):
            _current = None
            self.end()
        except Exception as error:
            _current = None
            self.fail(describe(error))
        else:
            _current = None
            if request is WAIT:
                self.is_waiting = True
            else:
                self.executor.schedule(self)

    def set_verdict(self, verdict: Verdict, reason: str = "", **details: Any) -> None:
        self.verdict = max(self.verdict, verdict)
        self.executor.emit(
            "verdict", component=self.name, verdict=str(verdict), reason=reason, **details
        )

    def fail(self, reason: str) -> None:
        """A dynamic error ends the whole test case (24.1)."""
        self.set_verdict(Verdict.ERROR, reason)
        self.end(kill=True)
        if self.test:
            self.test.mtc.end()

    def end(self, kill: bool = False) -> None:
        if self.is_killed:
            return
        behaviour, self._behaviour = self._behaviour, None
        # A component that is ended in mid-turn unwinds by `Stop` instead.
        if behaviour is not None and _current is not self:
            behaviour.close()
        self.is_waiting = False
        self.executor.unschedule(self)
        self.was_started = True
        self.defaults.clear()
        if kill or not self._survives:
            self.is_killed = True
            for timer in list(self.timers):
                timer.stop()
            for port in self.ports:
                port.release()
        self.executor.component_ended(self)

    def waiting_at(self) -> str | None:
        """The TTCN-3 line at which the behaviour is suspended."""
        frames = []
        link: Any = self._behaviour
        while frame := getattr(link, "cr_frame", None):
            frames.append((frame, frame.f_lineno))
            link = link.cr_await
        places = source_lines(frames)
        return places[-1] if places else None


def current() -> Component:
    """The component whose turn it is."""
    if _current is None:
        raise TtcnError("this operation needs a running component")
    return _current


def running_component() -> Component | None:
    """As `current`, but None while module constants are evaluated."""
    return _current


def members() -> Any:
    """The variables, timers and ports of the current component."""
    return (_current or current()).members


def inherit(component_type: Callable[[Any], None]) -> None:
    """Runs the declarations of a parent type, once however often it is extended."""
    component = current()
    if component_type not in component.types:
        component.types.append(component_type)
        component_type(component.members)


def referenced(component: Component | None) -> Component:
    if component is None:
        raise TtcnError("the component reference is null")
    if not isinstance(component, Component):
        raise TtcnError("the component reference is unbound")
    return component


@coroutine
def suspend(request: object) -> Generator[object, None, None]:
    yield request


async def breathe() -> None:
    """Called in each round of a `while` loop, so that a busy loop starves nobody."""
    component = current()
    component.turns += 1
    if component.turns % 256 == 0:
        await suspend(YIELD)


def at_once(call: Coroutine[Any, Any, Any]) -> Any:
    """The result of a function that is called where nothing may block (16.1.4)."""
    try:
        while call.send(None) is YIELD:
            pass
    except StopIteration as finished:
        return finished.value
    call.close()
    raise TtcnError("a function called from a template, guard or initial value must not block")
