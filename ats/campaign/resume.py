"""What a run must have in common with the one that it carries on."""

import hashlib
import os
from collections.abc import Iterable
from typing import Any

from ..pixit.profile import Profile
from .record import Event, RecordError

_ROUNDS = 50_000


def seal_secrets(profile: Profile, salt: str | None = None) -> str:
    """Shows that a key or password has changed without giving it away."""
    salt = salt or os.urandom(8).hex()
    secrets = repr(
        [profile.values[name] for name in profile.marked("secret") if name in profile.given]
    )
    rounds = _ROUNDS if secrets != "[]" else 1
    return f"{salt}:{hashlib.pbkdf2_hmac('sha256', secrets.encode(), salt.encode(), rounds).hex()}"


def check_unchanged(run: Event, profile: Profile, suite_hash: str) -> None:
    then: dict[str, Any] = run["parameters"]
    now = profile.shown()
    changed = [
        f"{name} was {then[name]!r} and is {now.get(name)!r}"
        for name in then
        if then[name] != now.get(name)
    ]
    if seal_secrets(profile, run["secrets"].partition(":")[0]) != run["secrets"]:
        changed.append("a key or a password is not the same")
    if suite_hash != run["suite"]:
        changed.append("the test suite is not the same")
    if changed:
        raise RecordError(
            "cannot resume, since verdicts from different set-ups would be mixed:\n  "
            + "\n  ".join(changed)
        )


def finished_cases(events: Iterable[Event]) -> set[str]:
    return {
        event["case"]
        for event in events
        if event["kind"] == "case-end" and not event["interrupted"]
    }
