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


def _in_own_code(error: BaseException) -> str:
    """The innermost place in a lab's own Python, whose modules are marked with `_HOOKS`."""
    frames = [(f, line) for f, line in walk_tb(error.__traceback__) if "_HOOKS" in f.f_globals]
    return f"{frames[-1][0].f_code.co_filename}:{frames[-1][1]}" if frames else ""


def describe(error: BaseException) -> str:
    """One line that gives the place and the cause."""
    if isinstance(error, TtcnError):
        cause = str(error)
    elif isinstance(error, RecursionError):
        cause = "calls or values are nested too deeply"
    elif isinstance(error, (MemoryError, OverflowError)):
        cause = "a value is too large"
    elif own := _in_own_code(error):
        return f"{own}: {type(error).__name__}: {error}"
    else:
        cause = f"internal error in ats: {type(error).__name__}: {error}"
    place = where_raised(error)
    return f"{place}: {cause}" if place else cause
