"""Hooks for a lab's own suite, in the Python files of a `--suite` folder. See docs/own-suite.md."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeVar

__all__ = ["case", "codec", "external", "port"]

_T = TypeVar("_T")


def _marking(kind: str, detail: Any) -> Callable[[_T], _T]:
    def mark(target: Any) -> Any:
        target._ats_hook = kind, detail
        return target

    return mark


def case(
    title: str, purposes: Mapping[str, Sequence[str]] | None = None, requires: str = ""
) -> Callable[[_T], _T]:
    """Makes `async def TC_Name(ttcn)` a test case. `purposes` gives the steps that check each."""
    notes = {f"purpose {name}": ",".join(steps) for name, steps in (purposes or {}).items()}
    return _marking("case", {"title": title, "requires": requires, **notes})


def external(name: str) -> Callable[[_T], _T]:
    """Makes a function the body of the `external function` of that name."""
    return _marking("external function", name)


def port(type_name: str) -> Callable[[_T], _T]:
    """Puts a class behind each mapped port of the type `Module.Type`."""
    return _marking("port", type_name)


def codec(name: str) -> Callable[[_T], _T]:
    """Makes a class the codec of the types that have `with { encode "name" }`."""
    return _marking("codec", name)
