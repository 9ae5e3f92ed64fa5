"""Dynamic test case errors, and the way back from a Python frame to its TTCN-3 line."""

from collections.abc import Iterable
from traceback import walk_tb
from types import FrameType


class TtcnError(Exception):
    """A rule of the language was broken at run time. The verdict becomes `error`."""


def source_lines(frames: Iterable[tuple[FrameType, int]]) -> list[str]:
    """`file:line` for each frame of generated code, in the order given."""
    places = []
    for frame, line in frames:
        lines = frame.f_globals.get("_LINES")
        if lines is not None and "_SOURCE" in frame.f_globals:
            places.append(f"{frame.f_globals['_SOURCE']}:{lines.split()[line - 1]}")
    return places


def where_raised(error: BaseException) -> str | None:
    """The innermost TTCN-3 line that `error` passed through."""
    places = source_lines(walk_tb(error.__traceback__))
    return places[-1] if places else None


def describe(error: BaseException) -> str:
    """One line that gives the place and the cause."""
    if isinstance(error, TtcnError):
        cause = str(error)
    elif isinstance(error, RecursionError):
        cause = "calls or values are nested too deeply"
    elif isinstance(error, (MemoryError, OverflowError)):
        cause = "a value is too large"
    else:
        cause = f"internal error in ats: {type(error).__name__}: {error}"
    place = where_raised(error)
    return f"{place}: {cause}" if place else cause
