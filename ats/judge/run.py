"""The run record of a capture."""

from collections.abc import Callable, Sequence
from contextlib import closing

from ..campaign.catalogue import Case, Catalogue
from ..campaign.record import Event
from ..campaign.runner import Options, Runner
from ..pixit.profile import Profile
from .replay import Replay
from .rules_only import RULES, judge_rules
from .settings import Settings
from .trace import Trace


def judge(
    catalogue: Catalogue,
    profile: Profile,
    trace: Trace,
    cases: Sequence[Case],
    add: Callable[[Event], None],
    strict: bool,
) -> None:
    """With no case, by the standing rules alone. It closes the trace."""
    with closing(trace):
        settings = Settings(profile, trace)
        device = ", ".join(sorted(trace.parties.hosts))
        Runner(catalogue, settings.profile, add, Options(strict=strict)).announce(
            cases or [RULES],
            device="capture",
            clock="real",
            capture={"name": trace.path.name, "sha256": trace.capture.sha256, "ue": device},
        )
        if not cases:
            judge_rules(trace, settings, add, strict)
        for case in cases:
            if obstacle := case.obstacle(profile):
                add({"kind": "not-run", "case": case.id, "reason": obstacle})
            else:
                Replay(case, trace, settings, add, strict).run(catalogue)
        add({"kind": "run-end", "interrupted": False})
