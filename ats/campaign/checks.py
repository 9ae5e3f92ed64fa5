"""The checks that have held, as the run record lists them."""

from collections.abc import Iterable
from typing import Any

from ..rules.table import RULES
from ..runtime.agreement import agreements
from ..runtime.mismatch import Difference
from ..runtime.types import Type

_LONGEST = 200

Check = dict[str, Any]


def _shown(text: str) -> str:
    """A plain text needs no quotes in a column of its own."""
    plain = text[1:-1] if len(text) > 2 and text[0] == text[-1] == '"' else text
    text = text if '"' in plain else plain
    return text[:_LONGEST] + "..." * (len(text) > _LONGEST)


def _listed(held: Iterable[Difference], advisory: bool = False) -> list[Check]:
    return [
        {
            "field": " > ".join(found.path),
            "expected": _shown(found.expected),
            "received": _shown(found.received),
            "basis": found.basis or "",
            "advisory": advisory,
        }
        for found in held
    ]


class TemplateChecks:
    """Templates are derived from each other, so what one message has met is listed once."""

    def __init__(self) -> None:
        self._message: Any = None
        self._met: set[tuple[object, str]] = set()

    def of(self, message: Any, template: Any, type_: Type, advisory: bool) -> list[Check]:
        if message is not self._message:
            self._message, self._met = message, set()
        held = {(h.fields, h.expected): h for h in agreements(message, template, type_)}
        new = [found for key, found in held.items() if key not in self._met]
        self._met |= held.keys()
        return _listed(new, advisory)


def of_rules(received: str = "none") -> list[Check]:
    """One line, since most rules have nothing to say of any one message."""
    return of_statement("standing rules", "no breach", received, f"the table of {len(RULES)} rules")


def of_statement(field: str, expected: str, received: str, basis: str) -> list[Check]:
    return _listed([Difference((field,), expected, received, basis)])
