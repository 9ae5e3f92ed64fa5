"""Runs test cases and control parts: whose turn it is, and when a test case is over."""

from __future__ import annotations

import os
from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from math import inf
from typing import TYPE_CHECKING, Any

from .clock import Call, Clock, cancel
from .components import WAIT, Component, current, suspend
from .errors import TtcnError, describe
from .ports import Adapter
from .values import Verdict

if TYPE_CHECKING:
    from twisted.internet.defer import Deferred

Emit = Callable[..., None]
ComponentType = Callable[[Any], None]

# Turns taken before sockets and timers are looked at again.
_TURNS_PER_SLICE = 200
MAX_COMPONENTS = 10_000


@dataclass(frozen=True)
class TestCase:
    name: str
    behaviour: Callable[..., Any]
    runs_on: Callable[[], ComponentType]
    system: Callable[[], ComponentType]
    attributes: Mapping[str, str]

    __test__ = False


class TestCaseRun:
    __test__ = False

    def __init__(self, executor: Executor, case: TestCase) -> None:
        self.case = case
        self.mtc = Component(executor, self, "mtc")
        self.system = Component(executor, self, "system")
        self.ptcs: list[Component] = []
        self.verdict: Verdict | None = None
        self.guard: Call | None = None
        self.on_end: Callable[[Verdict], None] = lambda verdict: None


class Executor:
    """`emit(kind, **data)` gets every event. `adapters` are keyed by the name of a port type."""

    def __init__(
        self,
        clock: Clock,
        emit: Emit,
        adapters: Mapping[str, Callable[[], Adapter]] | None = None,
        loopback: bool = False,
    ) -> None:
        self.clock, self.emit = clock, emit
        self.adapters = adapters or {}
        self.loopback = loopback
        self.test: TestCaseRun | None = None
        self._control: Component | None = None
        self._on_control_end: Callable[[Verdict], None] = lambda verdict: None
        self._ready: deque[Component] = deque()
        self._slice_due = False

    def run_test_case(self, case: TestCase, *arguments: Any) -> Deferred[Verdict]:
        from twisted.internet.defer import Deferred

        finished: Deferred[Verdict] = Deferred()
        self.begin(case, arguments, inf, self._outside_turn(finished))
        return finished

    def run_control(self, control: Callable[[], Any]) -> Deferred[Verdict]:
        """Gives the worst verdict of the test cases that the control part executed."""
        from twisted.internet.defer import Deferred

        finished: Deferred[Verdict] = Deferred()
        self.begin_control(control, self._outside_turn(finished))
        return finished

    def begin_control(self, control: Callable[[], Any], on_end: Callable[[Verdict], None]) -> None:
        self._on_control_end = on_end
        self._control = Component(self, None, "control")
        self._control.start(control)

    def _outside_turn(self, finished: Deferred[Verdict]) -> Callable[[Verdict], None]:
        def report(verdict: Verdict) -> None:
            self.clock.later(0, lambda: finished.callback(verdict))

        return report

    def begin(
        self,
        case: TestCase,
        arguments: tuple[Any, ...],
        timeout: float,
        on_end: Callable[[Verdict], None],
    ) -> None:
        test = self.test = TestCaseRun(self, case)
        test.on_end = on_end
        self.emit("testcase", name=case.name)
        try:
            test.system.initialise(case.system())
            test.mtc.initialise(case.runs_on())
        except Exception as error:
            test.mtc.fail(describe(error))
            return
        if timeout != inf:
            reason = f"the test case did not end within {timeout} s"
            test.guard = self.clock.later(timeout, lambda: test.mtc.fail(reason))
        test.mtc.start(case.behaviour, *arguments)

    def abort(self, verdict: Verdict, reason: str) -> None:
        """Ends the running test case from outside."""
        if self.test:
            self.test.mtc.set_verdict(verdict, reason)
            self.test.mtc.end()

    def schedule(self, component: Component) -> None:
        self._ready.append(component)
        if not self._slice_due:
            self._slice_due = True
            self.clock.later(0, self._slice)

    def unschedule(self, component: Component) -> None:
        if component in self._ready:
            self._ready.remove(component)

    def catch_up(self) -> None:
        """Gives the components that are ready their turns at once. Only the reactor may call it."""
        for _ in range(_TURNS_PER_SLICE):
            if not self._ready:
                break
            self._ready.popleft().step()

    def _slice(self) -> None:
        self.catch_up()
        self._slice_due = bool(self._ready)
        if self._ready:
            self.clock.later(0, self._slice)
        else:
            self._detect_deadlock()

    def _detect_deadlock(self) -> None:
        test = self.test
        stuck = test.mtc if test else self._control
        if stuck is None or (test and test.guard):
            return
        for component in (stuck, *(test.ptcs if test else ())):
            if any(not timer.expired for timer in component.timers):
                return
            if any(port.adapter for port in component.ports):
                return
        cause = "deadlock: every component waits, and no timer or mapped port can wake one"
        place = stuck.waiting_at()
        stuck.fail(f"{place}: {cause}" if place else cause)

    def component_ended(self, component: Component) -> None:
        test = component.test
        if test is None:
            self._control = None
            self._on_control_end(component.verdict)
        elif component is test.mtc:
            self._finish(test)
        elif not test.mtc.is_killed:
            for other in (test.mtc, *test.ptcs):
                other.wake()

    def _finish(self, test: TestCaseRun) -> None:
        cancel(test.guard)
        for component in (*test.ptcs, test.system):
            component.end(kill=True)
        test.verdict = max(component.verdict for component in (test.mtc, *test.ptcs))
        self.test = None
        self.emit("testcase-end", name=test.case.name, verdict=str(test.verdict))
        test.on_end(test.verdict)


def running_test() -> TestCaseRun:
    test = current().test
    if test is None:
        raise TtcnError("this operation is allowed only within a test case")
    return test


def _is_here(host: str | None) -> bool:
    return host in (None, "localhost", "127.0.0.1", "::1") or host == os.uname().nodename


async def execute(
    case: TestCase, *arguments: Any, timeout: float | None = None, host: str | None = None
) -> Verdict:
    """The `execute` statement (26.1)."""
    control = current()
    if control.test:
        raise TtcnError("a test case can be executed only from the control part")
    if timeout is not None and not 0 <= timeout < inf:
        raise TtcnError(f"{timeout} is no possible timeout")
    if not _is_here(host):
        control.set_verdict(Verdict.ERROR, f'cannot execute {case.name} on the host "{host}"')
        return Verdict.ERROR
    verdicts: list[Verdict] = []

    def on_end(verdict: Verdict) -> None:
        verdicts.append(verdict)
        control.wake()

    control.executor.begin(case, arguments, inf if timeout is None else timeout, on_end)
    while not verdicts:
        await suspend(WAIT)
    control.verdict = max(control.verdict, verdicts[0])
    return verdicts[0]


def create(
    component_type: ComponentType,
    name: str | None = None,
    alive: bool = False,
    host: str | None = None,
) -> Any:
    test = running_test()
    if not _is_here(host):
        raise TtcnError(f'cannot create a component on the host "{host}"')
    if len(test.ptcs) >= MAX_COMPONENTS:
        raise TtcnError(f"a test case may create at most {MAX_COMPONENTS} components")
    component = Component(test.mtc.executor, test, name or f"ptc{len(test.ptcs) + 1}", alive)
    test.ptcs.append(component)
    component.initialise(component_type)
    return component


def ptcs() -> list[Component]:
    """What `any component` and `all component` range over."""
    test = running_test()
    if current() is not test.mtc:
        raise TtcnError("only the MTC may use 'any component' and 'all component'")
    return test.ptcs


def any_component(state: str) -> bool:
    return any(getattr(ptc, state)() for ptc in ptcs())


def all_component(operation: str) -> bool:
    if operation == "done":
        return not any(ptc.running() for ptc in ptcs())
    if operation == "running":
        return all(ptc.running() for ptc in ptcs() if ptc.was_started)
    return all([getattr(ptc, operation)() for ptc in ptcs()])  # noqa: C419


def no_members(members: Any) -> None:
    """The component type of a test case that names none."""


def mtc() -> Component:
    return running_test().mtc


def system() -> Component:
    return running_test().system
