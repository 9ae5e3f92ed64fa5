"""One test case against a capture."""

from collections.abc import Callable
from math import inf
from typing import Any

from ..campaign import matchers
from ..campaign.assessor import Assessor
from ..campaign.catalogue import Case, Catalogue
from ..campaign.checks import Check
from ..campaign.journal import Journal
from ..campaign.matchers import Unknown
from ..campaign.record import Event
from ..ports import control
from ..ports.driver import GNSS_PORT_TYPE, UT_PORT_TYPE
from ..ports.pc5 import port as pc5
from ..ports.sip import port as sip
from ..ptcs.ss_ue1 import Peer
from ..runtime import Record, Verdict
from ..runtime.executor import Executor
from .clock import TraceClock
from .player import NotInCapture, Player
from .recording import Recorder
from .settings import Settings
from .trace import Trace
from .user import AbsentUser

# Seconds by which the record's times may be off.
_ROUNDING = 0.001
# What a float loses of a time of day.
_AT_ONCE = 0.5e-6


class _Inlet:
    """A port through which nothing leaves."""

    def __init__(self) -> None:
        self.deliver: Callable[[str, Any], None] = lambda *_: None

    def open(self, deliver: Callable[[str, Any], None]) -> None:
        self.deliver = deliver

    def send(self, type_name: str, value: Any) -> None:
        pass

    def close(self) -> None:
        self.deliver = lambda *_: None


class Replay:
    def __init__(
        self,
        case: Case,
        trace: Trace,
        settings: Settings,
        add: Callable[[Event], None],
        strict: bool,
    ) -> None:
        self._case, self._settings, self._add, self._trace = case, settings, add, trace
        self._span = span = trace.marks.spans.get(case.id) if trace.marks else None
        self._is_absent = bool(trace.marks and trace.marks.spans and span is None)
        start, self._end = (span.start, span.end) if span else (-inf, trace.capture.end)
        passages = trace.passages(settings.keyring(), start, span.end if span else inf)
        self._clock = clock = TraceClock(span.start if span else trace.start)
        self._journal = Journal(self._sift, clock.elapsed, case)
        self._assessor = assessor = Assessor(self._journal, strict)
        self._recorder = Recorder(self._journal)
        self._player = Player(
            iter(()) if self._is_absent else passages,
            clock,
            assessor.claims,
            assessor.referee,
            self._recorder,
            is_whole=span is not None,
        )
        ready = (span.body or inf) if span else self._player.registered_at()
        self._user, self._gnss = (AbsentUser(clock, span, self._asked, ready) for _ in range(2))
        # The steps of which a part is not covered, each with whether the screen is all that it is.
        self._gaps: dict[str, bool] = {}
        self._said: set[str] = set()
        self._verdict: Verdict | None = None

    # What the capture cannot show

    def _not_covered(self, text: str, is_screen: bool = False) -> None:
        step = self._journal.step
        self._gaps[step] = self._gaps.get(step, True) and is_screen
        if (text := f"step {step}: {text}") not in self._said:
            self._said.add(text)
            self._journal.emit("not-covered", text=text)

    def _observed(self) -> str:
        arrived = self._journal.arrivals
        return f"in this step the UE sent {f'only {arrived}' if arrived else 'nothing'}"

    def _asked(self, question: str) -> None:
        self._not_covered(f"what the user was shown ({question})", is_screen=True)

    def _occurs(self, request: Record) -> bool:
        if not (found := self._player.counterpart(request) is not None):
            self._not_covered(f"the answer to a {request.method} that the network did not send")
        return found

    def _sift(self, event: Event) -> None:
        """A check of something unknown has not held."""
        if event["kind"] == "step":
            self._player.step = self._user.step = event["step"]
        elif event["kind"] == "checks":
            listed: list[Check] = [] if self._gaps.get(event["step"]) else event["checks"]()
            event["checks"] = []
            for check in listed:
                if why := Unknown.reason_in(check["expected"] + check["received"]):
                    self._not_covered(f"{check['field']}: {why}")
                else:
                    event["checks"].append(check)
            if not event["checks"]:
                return
        self._add(event)

    def _bench_functions(self) -> dict[str, Callable[..., Any]]:
        player, journal, assessor = self._player, self._journal, self._assessor
        peer = Peer(self._settings.values | {"px_PC5_UE_Address": ""})

        def near(axis: str, degrees: float, tolerance: float) -> matchers.Rule:
            if self._settings.knows_position:
                return matchers.near(axis, degrees, tolerance)
            return matchers.Rule(Unknown("px_GNSS_Location1 is not set"), lambda _: True)

        def not_covered(text: str) -> None:
            # Those of the preamble are about a bench.
            if journal.step != "preamble":
                journal.emit("not-covered", text=text)

        return {
            "fx_NotCovered": not_covered,
            "fx_Near": near,
            "fx_DeviceActed": self._user.device_acted,
            "fx_MayBeOn": lambda: False,
            "fx_Observed": self._observed,
            "fx_Stall": self._observed,
            "fx_Checklist": lambda: None,
            "fx_Unsettled": lambda: 0.0,
            "fx_CloseNetwork": lambda: None,
            "fx_StartSsNw": lambda component, _: player.start(component),
            "fx_StartSsUe": lambda component: component.start(peer.run, assessor.datagram_claims),
            "fx_ClaimedCall": lambda: matchers.claimed_call(player.sorter.claimed_calls),
            "fx_AliasTag": lambda service: matchers.alias_tag(player.published, service),
            "fx_AsSent": player.as_sent,
            "fx_Occurs": self._occurs,
            "fx_IsOwnRun": lambda: self._span is not None,
            "fx_IsCovered": lambda: journal.step not in self._gaps,
        }

    # Running

    def run(self, catalogue: Catalogue) -> None:
        case, journal, values = self._case, self._journal, self._settings.values
        journal.begin(self._clock.in_capture)
        for text in self._settings.caveats:
            journal.emit("not-covered", text=text)
        program, test_case = catalogue.load(case, values)
        program.externals |= self._assessor.functions(program, values) | self._bench_functions()
        sidelink = _Inlet()
        self._player.on_datagram = lambda datagram: sidelink.deliver(pc5.DATAGRAM, datagram)
        adapters: dict[str, Any] = {
            sip.PORT_TYPE: _Inlet,
            control.PORT_TYPE: _Inlet,
            pc5.PORT_TYPE: lambda: sidelink,
            UT_PORT_TYPE: lambda: self._user,
            GNSS_PORT_TYPE: lambda: self._gnss,
        }
        executor = Executor(self._clock, journal.emit, adapters)
        executor.begin(test_case, (), inf, self._ended)
        try:
            self._play()
        except NotInCapture as cause:
            self._give_up(executor, str(cause))
        self._player.step, self._player.sorter.is_closed = "postamble", True
        self._assessor.referee.only_warn()
        journal.step = "postamble"
        while self._span is None and self._player.next:
            self._clock.move_to(self._player.next.time)
            self._player.play()
        self._recorder.close()
        self._conclude()

    def _ended(self, verdict: Verdict) -> None:
        self._verdict = verdict

    def _play(self) -> None:
        clock, player = self._clock, self._player
        if self._is_absent:
            raise NotInCapture("the run that wrote this capture did not have this case")
        while self._verdict is None:
            due, coming = clock.next_due(), player.next
            if due is not None and due <= clock.in_capture + _AT_ONCE:
                clock.call_next()
            elif player.follow_case():
                continue
            elif coming and (due is None or coming.time <= due):
                clock.move_to(coming.time)
                player.play()
            elif due is not None and due <= self._end + _ROUNDING:
                clock.call_next()
            else:
                raise NotInCapture("the capture ends before this step does")

    def _give_up(self, executor: Executor, cause: str) -> None:
        if executor.test is None:
            return
        journal = self._journal
        for step in (step for step in journal.unchecked if step not in self._gaps):
            journal.emit("not-covered", text=f"step {step}: the capture does not get through it")
        executor.abort(Verdict.INCONC, f"{cause}; {self._observed()}")

    def _conclude(self) -> None:
        verdict, journal = self._verdict or Verdict.NONE, self._journal
        unshown = [step for step, is_screen in self._gaps.items() if not is_screen]
        if verdict <= Verdict.PASS and unshown:
            verdict = Verdict.INCONC
            reason = f"nothing was wrong, but step {', '.join(unshown)} is only partly covered"
            journal.emit("verdict", verdict="inconc", reason=reason)
        journal.settled_steps |= self._gaps.keys()
        journal.end(verdict)
