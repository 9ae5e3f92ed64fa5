"""What a breach of a standing rule earns.

In the test body it is a fail if it touches a claimed transaction, or the registration that one
rests on. Any other is a warning, also under --strict.
"""

from collections.abc import Callable
from dataclasses import asdict, dataclass
from typing import Any

from ats.codecs.sip import message as sip
from ats.codecs.sip.headers import listed
from ats.rules.history import Seen
from ats.rules.registrations import Key, key_of
from ats.rules.table import Breach
from ats.runtime import Record, Verdict
from ats.runtime.components import current
from ats.runtime.executor import Emit
from ats.runtime.mismatch import Difference


@dataclass
class _Charge:
    breach: Breach
    message: Record
    # The registrations of which one must bear a claimed transaction; None if it is claimed itself.
    harms: set[Key] | None
    is_advisory: bool
    is_judged: bool = False
    is_warned_of: bool = False


class Referee:
    def __init__(self, strict: bool, emit: Emit, number_of: Callable[[Record], int | None]) -> None:
        """`number_of` gives a message's number in the run record."""
        self._strict, self._emit, self._number_of = strict, emit, number_of
        self._step = "preamble"
        self._charges: list[_Charge] = []
        self._rested_on: set[Key | None] = set()
        self._warned: set[tuple[str, str]] = set()
        self._has_failed = False
        # The claimed messages that break no rule, until a step takes them, and then until it ends.
        self._blameless: list[Record] = []
        self._cleared: list[Record] = []

    def begin_step(self, step: str) -> None:
        self._step = step

    def note(self, seen: Seen, breaches: list[Breach], is_claimed: bool) -> None:
        if self._step == "postamble":
            return
        message, keys = seen.message, {seen.key} if seen.key else set()
        if message.method == "REGISTER":
            keys |= set(map(key_of, listed(message.headers.contact)))
        if is_claimed:
            self._rested_on |= keys
            self._blameless += [message] * (not breaches)
        for breach in breaches:
            charge = _Charge(breach, message, None if is_claimed else keys, breach.rule.advisory)
            harms = message.method == "REGISTER" or breach.rule.harms_registration
            counts = is_claimed or (harms and self._step != "preamble")
            if counts:
                self._charges.append(charge)
            if not (is_claimed or (counts and keys & self._rested_on)):
                self._warn_once(charge)

    def judging(self, message: Record, is_advisory: bool = False) -> None:
        """A step has taken the message, so its breaches belong to that step."""
        self._cleared += [known for known in self._blameless if known is message]
        self._blameless = [known for known in self._blameless if known is not message]
        for charge in self._charges:
            if charge.message is message:
                charge.is_judged = True
                charge.is_advisory |= is_advisory

    def cleared(self) -> list[Record]:
        """The messages that steps have taken since the last call, and that break no rule."""
        messages, self._cleared = self._cleared, []
        return messages

    def settle(self, scope: str) -> bool:
        """Gives the verdicts that are due, on the calling component. False once one is a fail.

        After a "message" only those that the network cannot go on with are due, so that the step's
        own templates speak first. After a "step" the rest of its messages; after the "case" all.
        """
        is_lost = current().verdict > Verdict.PASS
        for charge in list(self._charges):
            if charge.harms is None:
                is_due = charge.is_judged or scope == "case"
            else:
                is_due = bool(charge.harms & self._rested_on)
            if is_due and (scope != "message" or (charge.is_judged and charge.breach.rule.refusal)):
                self._charges.remove(charge)
                self._give(charge, is_lost)
        return not self._has_failed

    def only_warn(self) -> None:
        """From here on, and of what is still open: for the rest of a capture."""
        self._step, charges, self._charges = "preamble", self._charges, []
        for charge in charges:
            self._warn(charge)

    def _give(self, charge: _Charge, is_lost: bool) -> None:
        if not is_lost and (self._strict or not charge.is_advisory):
            self._has_failed = True
            why = " (an advisory check, under --strict)" * charge.is_advisory
            current().set_verdict(Verdict.FAIL, **self._worded(charge, why))
        # A step that has failed on a malformed message has listed its defects.
        elif not (is_lost and charge.is_judged and charge.breach.rule.id == "well-formed"):
            self._warn(charge)

    def _warn_once(self, charge: _Charge) -> None:
        kind = charge.breach.rule.id, sip.summary(charge.message)
        if kind not in self._warned:
            self._warned.add(kind)
            self._warn(charge, ", which no step has claimed,")
        charge.is_warned_of = True

    def _warn(self, charge: _Charge, why: str = "") -> None:
        if not charge.is_warned_of:
            self._emit("warning", **self._worded(charge, why))

    def _worded(self, charge: _Charge, why: str) -> dict[str, Any]:
        return worded(charge.breach, charge.message, why) | {
            "about": self._number_of(charge.message)
        }


def worded(breach: Breach, message: Record, why: str) -> dict[str, Any]:
    """The fields of a verdict or a warning. `why` follows the message's name."""
    rule, expected, received = breach
    difference = Difference(tuple(rule.field.split(" > ")), expected, received, rule.clause)
    what = f"SIP {sip.summary(message)} from the UE{why}"
    return {
        "reason": f"{what} breaks the standing rule {rule.id}: {rule.text}",
        "differences": [asdict(difference)],
        "rule": rule.id,
    }
