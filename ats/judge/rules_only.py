"""The standing rules alone, over all that the device sent. Here a breach of one is a fail."""

from collections.abc import Callable
from pathlib import Path

from ..campaign import checks
from ..campaign.catalogue import Case
from ..campaign.journal import Journal
from ..campaign.record import Event
from ..codecs.sip import message as sip
from ..ptcs.referee import worded
from ..rules.history import History
from ..rules.table import breaches
from ..runtime import Verdict
from .clock import TraceClock
from .recording import Recorder
from .settings import Settings
from .trace import Trace

_TEXT = "Each SIP message of the device keeps the standing rules"
RULES = Case(
    "Capture.Rules",
    "Capture",
    "Rules",
    {"title": "The standing rules", "purpose 1": "1", "statement 1": f"{_TEXT}."},
    Path(),
)


def judge_rules(
    trace: Trace, settings: Settings, add: Callable[[Event], None], strict: bool
) -> None:
    clock = TraceClock(trace.start)
    journal = Journal(add, clock.elapsed, RULES)
    journal.begin(trace.start)
    for text in trace.capture.remarks:
        journal.emit("not-covered", text=text)
    journal.emit("step", step="1", text=_TEXT)
    history, record = History(is_whole=False), Recorder(journal)
    verdict, judged, told = Verdict.NONE, 0, set[tuple[str, str]]()
    for passage in trace.passages(settings.keyring()):
        clock.move_to(passage.time)
        message = passage.value
        if passage.remark or not passage.is_sip or passage.direction == "out":
            record(passage, False)
            if passage.is_sip and not passage.remark:
                history.sent(message, passage.time)
            continue
        seen = history.place(message, passage.flow, passage.time)
        broken = [
            b for b in breaches(seen, history) if (b.rule.id, sip.summary(message)) not in told
        ]
        history.received(seen)
        judged += 1
        record(passage, bool(broken))
        for breach in broken:
            told.add((breach.rule.id, sip.summary(message)))
            words = worded(breach, message, f" in frame {passage.captured.frame}")
            if strict or not breach.rule.advisory:
                verdict = Verdict.FAIL
                journal.emit("verdict", verdict="fail", about=journal.messages, **words)
            else:
                journal.emit("warning", about=journal.messages, **words)
    record.close()
    if not judged:
        verdict = Verdict.INCONC
        journal.emit("verdict", verdict="inconc", reason="no whole SIP message is from the device")
    elif verdict is Verdict.NONE:
        verdict = Verdict.PASS
        journal.emit("checks", about=None, checks=checks.of_rules(f"none in {judged} messages"))
        journal.emit("verdict", verdict="pass", reason="")
    journal.end(verdict)
