"""Remembers what short texts were read as. A device repeats most of them in every message."""

from collections.abc import Callable
from functools import lru_cache, wraps
from typing import Concatenate, ParamSpec, TypeVar

_LONGEST, _MOST = 512, 256
_P = ParamSpec("_P")
_R = TypeVar("_R")


def remembered(read: Callable[Concatenate[str, _P], _R]) -> Callable[Concatenate[str, _P], _R]:
    """For a function of a text whose result nobody changes."""
    cached: Callable[..., _R] = lru_cache(_MOST)(read)

    @wraps(read)
    def recall(text: str, /, *more: _P.args, **named: _P.kwargs) -> _R:
        return (cached if len(text) <= _LONGEST else read)(text, *more, **named)

    return recall
