"""The `language` clauses of modules and imports (8.1, 8.2.3.8)."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

from ..symbols import Module
from ..syntax import nodes

if TYPE_CHECKING:
    from .program import Checker

_EDITION = re.compile(r"TTCN-3:(\d{4})")
_LATEST = 2025


def editions(languages: list[str]) -> list[int]:
    """The years of the editions of the core language that a clause names."""
    return [int(found[1]) for text in languages if (found := _EDITION.fullmatch(text))]


def foreign(statement: nodes.Import) -> str | None:
    return next((text for text in statement.languages if not text.startswith("TTCN-3")), None)


def verify(checker: Checker, module: Module) -> None:
    own = editions(module.node.languages)
    if len(own) > 1:
        checker.report(module, module.node, "a module is written in one edition of TTCN-3")
    for statement in module.imports:
        source = checker.module(statement.name)
        if source is None and (language := foreign(statement)):
            checker.report(module, statement, f"importing from {language}", unsupported=True)
        claimed = editions(statement.languages)
        actual = editions(source.node.languages) if source else []
        if claimed and actual and claimed != actual:
            checker.report(module, statement, f"{statement.name} is written in TTCN-3:{actual[0]}")
        elif max(claimed + actual, default=0) > (own[0] if own else _LATEST):
            checker.report(module, statement, "a module cannot import from a later edition")
