"""Runs cases one after the other against one device."""

import signal
import time
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

from .. import __version__
from ..pixit.profile import Profile
from ..ports.sip.transport import CannotListen
from ..runtime import clock as clocks
from ..runtime.clock import Clock
from ..runtime.executor import Executor
from ..runtime.values import Verdict
from ..ue.device import Device
from . import warming
from .assessor import Assessor
from .backlog import Backlog
from .catalogue import Case, Catalogue
from .externals import bench_functions
from .instruments import Instruments
from .journal import Journal
from .record import FORMAT, Event
from .resume import seal_secrets
from .simulator import NewDevice, Simulator

# In one case. It bounds the record and the queues when a sender floods the bench.
MAX_MESSAGES = 10_000
_INTERRUPTED = "the run was interrupted"


@dataclass
class Options:
    strict: bool = False
    real_time: bool = False
    # Whether the record lists the checks that have held.
    lists_checks: bool = True
    new_device: NewDevice = Device
    # Puts a prompt and its hint before the operator.
    say: Callable[[str, str], None] = print


class Runner:
    def __init__(
        self, catalogue: Catalogue, profile: Profile, add: Callable[[Event], None], options: Options
    ) -> None:
        self._catalogue, self._profile, self._add, self._options = catalogue, profile, add, options
        self._skips_idle = profile.is_reference and not options.real_time
        self._running: tuple[Executor, Simulator] | None = None
        self._interrupts = 0

    def announce(self, cases: Sequence[Case], **more: Any) -> None:
        """The first event of a record."""
        profile = self._profile
        self._add(
            {
                "kind": "run",
                "format": FORMAT,
                "version": __version__,
                "suite": self._catalogue.source_hash,
                "started": datetime.now(UTC).isoformat(timespec="seconds"),
                "device": "reference" if profile.is_reference else "external",
                "clock": "simulated" if self._skips_idle else "real",
                "strict": self._options.strict,
                "planned": {case.id: case.title for case in cases},
                "parameters": profile.shown(),
                "given": list(profile.given),
                "placeholders": profile.placeholders_in_use(),
                "secrets": seal_secrets(profile),
                **more,
            }
        )

    def run(self, cases: Sequence[Case], may_be_on: bool = False) -> None:
        """`may_be_on`: an earlier run may have left the device switched on."""
        clocks.run(lambda clock: self._run(clock, cases, may_be_on), self._skips_idle)

    async def _run(self, clock: Clock, cases: Sequence[Case], may_be_on: bool) -> None:
        instruments = Instruments(clock, self._profile, self._options.say, may_be_on)
        stops = (signal.SIGINT, signal.SIGTERM)
        before = [
            signal.signal(s, lambda *_: clock.reactor.callFromThread(self.interrupt)) for s in stops
        ]
        try:
            for case in cases:
                if obstacle := case.obstacle(self._profile):
                    self._add({"kind": "not-run", "case": case.id, "reason": obstacle})
                elif not self._interrupts:
                    await self.run_case(clock, instruments, case, self._options.new_device)
        finally:
            instruments.close()
            for stop, handler in zip(stops, before, strict=True):
                signal.signal(stop, handler)
        self._add({"kind": "run-end", "interrupted": bool(self._interrupts)})

    def interrupt(self) -> None:
        """The first call lets the case run its postamble; the second ends it at once."""
        self._interrupts += 1
        if self._running:
            executor, simulator = self._running
            if self._interrupts > 1 or not simulator.control.interrupt(_INTERRUPTED):
                executor.clock.later(0, lambda: executor.abort(Verdict.INCONC, _INTERRUPTED))

    async def run_case(
        self, clock: Clock, instruments: Instruments, case: Case, new_device: NewDevice
    ) -> None:
        # Time is skipped only with the reference UE in this process, where nobody waits for us.
        is_awaited = not self._skips_idle
        journal = Journal(Backlog(self._add, clock.reactor, is_awaited).add, clock.seconds, case)
        journal.begin(time.time())

        def emit(kind: str, **data: Any) -> None:
            if kind != "message" or journal.messages < MAX_MESSAGES:
                journal.emit(kind, **data)
                if kind == "message" and journal.messages == MAX_MESSAGES:
                    simulator.control.interrupt(
                        f"the bench was flooded with {MAX_MESSAGES} messages"
                    )

        simulator = Simulator(self._profile.values, clock, emit, instruments)
        try:
            if is_awaited:
                warming.warm(case, self._profile.values)
            simulator.open("sidelink" in case.notes, new_device)
            program, test_case = self._catalogue.load(case, simulator.values)
            assessor = Assessor(journal, self._options.strict, self._options.lists_checks)
            program.externals |= assessor.functions(program, simulator.values)
            program.externals |= bench_functions(simulator, journal, assessor)
            own_ports = self._catalogue.adapters(simulator.values, clock.reactor)
            executor = Executor(clock, emit, simulator.adapters | own_ports)
            simulator.drive(executor)
            self._running = executor, simulator
            with warming.short_pauses() if is_awaited else nullcontext():
                verdict = await executor.run_test_case(test_case)
        except CannotListen as error:
            verdict = Verdict.INCONC
            journal.emit(
                "verdict", verdict="inconc", reason=f"{error}; `ats doctor` checks the bench"
            )
        finally:
            self._running = None
            await simulator.close()
        journal.end(verdict, interrupted=bool(self._interrupts) and verdict is Verdict.INCONC)
