"""Exit codes, and the errors that lead to them."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from enum import IntEnum

from ..report.text import printable


class Exit(IntEnum):
    OK = 0
    FAILED = 1
    USAGE = 2
    INCONCLUSIVE = 3
    VERDICT_ERROR = 4
    UNSUPPORTED = 5
    DEFECT = 70


class Refusal(Exception):
    def __init__(self, text: str, status: Exit = Exit.USAGE) -> None:
        self.text, self.status = printable(text, keep="\n"), status


@contextmanager
def refusing(*kinds: type[Exception]) -> Iterator[None]:
    """Turns errors whose text is meant for the user into a refusal."""
    try:
        yield
    except kinds as error:
        unsupported = getattr(error, "unsupported", False)
        raise Refusal(str(error), Exit.UNSUPPORTED if unsupported else Exit.USAGE) from None


def for_verdicts(verdicts: Iterable[str]) -> Exit:
    reached = set(verdicts)
    if "error" in reached:
        return Exit.VERDICT_ERROR
    if "fail" in reached:
        return Exit.FAILED
    return Exit.OK if reached == {"pass"} else Exit.INCONCLUSIVE
