"""Runs cases one after the other against one device."""

import signal
from collections.abc import Sequence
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
from . import instruments
from .bench import Bench, NewDevice
from .catalogue import Case, Catalogue
from .externals import externals
from .journal import Journal
from .record import FORMAT, Record

# In one case. It bounds the record and the queues when a sender floods the bench.
MAX_MESSAGES = 10_000


class Runner:
    def __init__(
        self, catalogue: Catalogue, profile: Profile, record: Record, strict: bool
    ) -> None:
        self._catalogue, self._profile, self._record, self._strict = (
            catalogue,
            profile,
            record,
            strict,
        )
        self._executor: Executor | None = None
        self._interrupted = False
        self.new_device: NewDevice = Device

    def run(self, cases: Sequence[Case], real_time: bool) -> None:
        clocks.run(
            lambda clock: self._run(clock, cases), self._profile.is_reference and not real_time
        )

    async def _run(self, clock: Clock, cases: Sequence[Case]) -> None:
        profile = self._profile
        self._record.add(
            {
                "kind": "run",
                "format": FORMAT,
                "version": __version__,
                "started": datetime.now(UTC).isoformat(),
                "device": "reference" if profile.is_reference else "external",
                "clock": clock.kind,
                "strict": self._strict,
                "parameters": profile.shown(),
            }
        )
        self._upper_tester = instruments.upper_tester(clock, profile.values)
        self._gnss = instruments.gnss(clock, profile.values)
        stops = (signal.SIGINT, signal.SIGTERM)
        before = [
            signal.signal(s, lambda *_: clock.reactor.callFromThread(self._interrupt))
            for s in stops
        ]
        try:
            for case in cases:
                if (
                    obstacle := "the run was interrupted"
                    if self._interrupted
                    else case.obstacle(profile)
                ):
                    self._record.add(
                        {
                            "kind": "not-run",
                            "case": case.id,
                            "title": case.title,
                            "reason": obstacle,
                        }
                    )
                else:
                    await self._run_case(clock, case)
        finally:
            for driver in filter(None, (self._upper_tester, self._gnss)):
                driver.close()
            for stop, handler in zip(stops, before, strict=True):
                signal.signal(stop, handler)
        self._record.add({"kind": "run-end"})

    def _interrupt(self) -> None:
        self._interrupted = True
        if self._executor:
            self._executor.abort(Verdict.INCONC, "the run was interrupted")

    async def _run_case(self, clock: Clock, case: Case) -> None:
        journal = Journal(self._record, clock, case.id)
        journal.emit("case", title=case.title, purposes=case.purposes, notes=case.notes)

        def emit(kind: str, **data: Any) -> None:
            if kind != "message" or journal.messages <= MAX_MESSAGES:
                journal.emit(kind, **data)
            if kind == "message" and journal.messages == MAX_MESSAGES:
                reason = f"the bench was flooded with more than {MAX_MESSAGES} messages"
                clock.later(0, lambda: executor.abort(Verdict.INCONC, reason))

        bench = Bench(self._profile.values, clock, emit)
        try:
            (bench.open_sidelink if "sidelink" in case.notes else bench.open_network)()
            bench.connect(self._upper_tester, self._gnss, self.new_device)
            program, test_case = self._catalogue.load(case, bench.values)
            program.externals = externals(program, bench, journal, self._strict)
            executor = self._executor = Executor(clock, emit, bench.adapters)
            verdict = await executor.run_test_case(test_case)
        except CannotListen as error:
            verdict = Verdict.INCONC
            journal.emit(
                "verdict", verdict="inconc", reason=f"{error}; `ats doctor` checks the bench"
            )
        finally:
            self._executor = None
            await bench.close()
        skipped = sorted(
            {s for steps in case.purposes.values() for s in steps} - journal.settled_steps
        )
        if verdict is Verdict.PASS and skipped:
            verdict = Verdict.ERROR
            journal.emit(
                "verdict",
                verdict="error",
                reason=f"the case ended without checking step {skipped[0]}",
            )
        journal.emit("case-end", verdict=str(verdict))
