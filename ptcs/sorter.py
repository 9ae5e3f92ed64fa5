"""Takes each SIP message of the device past the rules and the claims, live or from a capture."""

from ats.rules.history import History, Seen, transaction_of
from ats.rules.table import Breach, breaches
from ats.runtime import Record

from .claims import Claims
from .referee import Referee


class Sorter:
    def __init__(self, history: History, claims: Claims, referee: Referee) -> None:
        self._history, self._claims, self._referee = history, claims, referee
        self._asked: set[tuple[str, int, str]] = set()
        # The Call-ID of each claimed transaction.
        self.claimed_calls: set[str] = set()
        self.is_closed = False

    def asked(self, request: Record) -> None:
        """The case has sent this request, so the responses to it are claimed."""
        self._asked.add(transaction_of(request))

    def take(self, seen: Seen, in_preamble: bool) -> tuple[list[Breach], bool]:
        """Gives the breaches, and whether the message is claimed."""
        broken = breaches(seen, self._history)
        self._history.received(seen)
        if seen.request:
            is_claimed = not self.is_closed and transaction_of(seen.request) in self._asked
        else:
            # What cannot be read tells too little to end a preamble.
            is_doubtful = bool(seen.message.defects) and in_preamble
            is_claimed = not (self.is_closed or is_doubtful) and self._claims.take(seen.message)
        if is_claimed:
            self.claimed_calls.add(seen.message.headers.callId)
        self._referee.note(seen, broken, is_claimed)
        return broken, is_claimed


def is_provisional(seen: Seen) -> bool:
    """No step awaits such a response, unless it is malformed."""
    return bool(seen.request) and seen.message.statusCode < 200 and not seen.message.defects
