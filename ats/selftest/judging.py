"""One message of the UE with all that a step has matched it against."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from ..runtime.templates import ANY_OR_OMIT, match
from ..runtime.types import Type
from ..runtime.values import OMIT, Record
from .checks import BINDING, Check
from .encoding import Sent, is_sip
from .leaves import NO_VALUE, Finding, Leaf, Missing, examine


@dataclass
class Judging:
    case: str
    step: str
    message: Record
    type: Type
    # Whether the wait for it was under the guard timer.
    is_guarded: bool
    # None if it cannot be told which of the UE's messages this is.
    sent: Sent | None
    # The messages that the step has judged before.
    earlier: tuple["Judging", ...]
    # Each with its force, in the order of matching.
    templates: list[tuple[Any, str]] = field(default_factory=list)
    _mismatches: dict[int, list[Finding]] = field(default_factory=dict)

    def add(self, template: Any, force: str) -> int:
        """A matcher may ask the running SS, so a mismatch is examined at once."""
        index = len(self.templates)
        self.templates.append((template, force))
        if not match(self.message, template):
            self._mismatches[index] = examine(self.message, template, self.type)
        return index

    @property
    def is_sip(self) -> bool:
        return is_sip(self.message)

    @property
    def is_binding(self) -> bool:
        return any(force == BINDING for _, force in self.templates)

    @property
    def awaited(self) -> str:
        if not self.is_sip:
            return "datagram"
        template = self.templates[0][0] if self.templates else None
        method = vars(template).get("method", ANY_OR_OMIT) if type(template) is Record else None
        method = method if method is OMIT or isinstance(method, str) else self.message.method
        return "response" if method is OMIT else str(method)

    @cached_property
    def findings(self) -> list[list[tuple[Check | None, Leaf | Missing]]]:
        """For each template. A leaf that an earlier one has settled is left out."""
        number = 1 + sum(other.awaited == self.awaited for other in self.earlier)
        label = self.awaited + f" {number}" * (number > 1)
        demanded: set[tuple[str, str]] = set()
        listed = []
        for index, (template, force) in enumerate(self.templates):
            own: list[tuple[Check | None, Leaf | Missing]] = []
            for found in self._mismatches.get(index) or examine(NO_VALUE, template, self.type):
                if isinstance(found, Missing):
                    own.append((None, found))
                elif not _is_settled(found, demanded):
                    check = Check(force, found.path, self.case, self.step, label, found.basis)
                    own.append((check, found))
            demanded |= {(leaf.path, leaf.demand) for _, leaf in own if isinstance(leaf, Leaf)}
            listed.append(own)
        return listed

    def leaves(self) -> Iterator[tuple[int, Check, Leaf]]:
        """Each with the index of its template."""
        for index, own in enumerate(self.findings):
            for check, leaf in own:
                if check and isinstance(leaf, Leaf):
                    yield index, check, leaf

    def offended(self, index: int) -> dict[str, set[Check]]:
        """The offended fields of one template, each with the checks that it trips."""
        fields: dict[str, set[Check]] = {}
        for check, found in self.findings[index]:
            if isinstance(found, Missing) or not found.holds:
                fields.setdefault(found.path, set()).update([check] if check else [])
        return fields


def _is_settled(leaf: Leaf, demanded: set[tuple[str, str]]) -> bool:
    if leaf.demand == "present" and any(
        path.startswith(f"{leaf.path}.") and not demand.endswith("ifpresent")
        for path, demand in demanded
    ):
        return True
    return (leaf.path, leaf.demand) in demanded
