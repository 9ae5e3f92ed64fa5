"""A capture's messages as events of the run record."""

from typing import Any

from ..campaign.journal import Journal
from ..codecs.json_form import to_json
from ..codecs.sip import message as sip
from ..ports.pc5.port import summary
from ..runtime.values import OMIT
from .trace import Passage

# Of one case. Beyond them only those are recorded that a step or a rule is about.
MAX_ROUTINE = 1000


class Recorder:
    def __init__(self, journal: Journal) -> None:
        self._journal = journal
        self._left_out = 0

    def __call__(self, passage: Passage, matters: bool, step: str | None = None) -> None:
        if self._journal.messages >= MAX_ROUTINE and not matters:
            self._left_out += 1
            return
        captured, value, flow = passage.captured, passage.value, passage.flow
        decoded = to_json(value)
        own: dict[str, Any]
        if passage.is_sip:
            del decoded["body"]["octets"]
            own = {"summary": sip.summary(value), "identity": value.headers}
            ends = [passage.network_host, flow.local_port], [flow.host, flow.port]
        else:
            monp = None if value.monp is OMIT else value.monp
            own = {"summary": summary(monp, value.defects), "identity": monp, "ttl": captured.ttl}
            group, sender = list(captured.target), list(captured.source)
            ends = (group, sender) if passage.direction == "in" else (sender, group)
        self._journal.emit(
            "message",
            step=step or self._journal.step,
            protocol=captured.protocol,
            direction=passage.direction,
            transport=captured.transport,
            local=ends[0],
            remote=ends[1],
            remark=passage.remark,
            frame=captured.frame,
            octets=captured.octets.hex(),
            decoded=decoded,
            **own,
        )

    def close(self) -> None:
        if self._left_out:
            text = f"{self._left_out} more messages were judged, but are left out of this record"
            self._journal.emit("notice", text=text)
