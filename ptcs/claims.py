"""Which of the device's messages a test case has claimed, and those that it has not."""

from collections import deque
from typing import Any, NamedTuple

from ats.runtime import Record, compare, match

# The unclaimed messages that are kept, to explain a silence.
MAX_PASSED_OVER = 50


class _Claim(NamedTuple):
    selector: Any
    once: bool


class Claims:
    def __init__(self) -> None:
        self._standing: list[_Claim] = []
        self._has_spoken = False
        self._on_order: dict[str, Any] = {}
        self._passed_over: deque[tuple[int, Record]] = deque(maxlen=MAX_PASSED_OVER)
        self._step = 0

    def add(self, selector: Any, once: bool = False) -> None:
        if not self._has_spoken:
            self.withdraw()
        self._standing.append(_Claim(selector, once))

    def withdraw(self) -> None:
        self._standing, self._has_spoken = [], True

    def presume(self, selector: Any) -> None:
        """It stands until the case says what it claims."""
        if not self._has_spoken:
            self._standing.append(_Claim(selector, False))

    def prepare(self, order: str, selector: Any) -> None:
        self._on_order[order] = selector

    def obey(self, order: str) -> None:
        if order in self._on_order:
            self._standing.append(_Claim(self._on_order.pop(order), False))

    def covers(self, message: Record) -> bool:
        return any(match(message, claim.selector) for claim in self._standing)

    def take(self, message: Record) -> bool:
        claim = next((c for c in self._standing if match(message, c.selector)), None)
        if claim is None:
            self._passed_over.append((self._step, message))
        elif claim.once:
            self._standing = [other for other in self._standing if other is not claim]
        return claim is not None

    def begin_step(self) -> None:
        self._step += 1

    def nearest(self, template: Any, kind: str) -> tuple[Record, ...]:
        """Of this step and the one before, which may hold the user's action: none, or one.

        One that agrees in the field `kind` is nearer than any that does not.
        """

        def distance(message: Record) -> tuple[bool, int]:
            found = compare(message, template).differences
            # A part that is missing altogether is farther off than a wrong field in it.
            weight = sum(2 ** max(0, 4 - len(difference.fields)) for difference in found)
            return any(kind in difference.fields[-1:] for difference in found), weight

        # The first step is the preamble, whose messages answer no action of the test body.
        first = max(self._step - 1, min(self._step, 2))
        recent = [message for step, message in self._passed_over if step >= first]
        return (min(reversed(recent), key=distance),) if recent else ()
