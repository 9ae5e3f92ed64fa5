"""The test cases that we ship, and finding them by name."""

import hashlib
import re
from collections.abc import Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

from .. import suites
from ..compiler.build import Build, source_files
from ..pixit.applicability import evaluate
from ..pixit.profile import DECLARATIONS, Profile
from ..runtime.executor import TestCase
from ..runtime.program import Program


class UnknownCase(Exception):
    pass


def shipped_files() -> list[Path]:
    return [*source_files([Path(suites.__file__).parent]), *DECLARATIONS]


@dataclass(frozen=True)
class Case:
    """`notes` are the `display "key: text"` attributes of the test case."""

    id: str
    module: str
    name: str
    notes: dict[str, str]
    path: Path

    @property
    def title(self) -> str:
        return self.notes.get("title", self.name)

    @property
    def purposes(self) -> dict[str, list[str]]:
        """Each test purpose with the steps that check it."""
        return {
            key.removeprefix("purpose "): [step.strip() for step in steps.split(",")]
            for key, steps in self.notes.items()
            if key.startswith("purpose ")
        }

    def applies(self, profile: Profile) -> tuple[bool, str]:
        """Whether the case applies to the device, and why."""
        expression = self.notes.get("requires")
        return evaluate(expression, profile.values) if expression else (True, "it always applies")

    def obstacle(self, profile: Profile) -> str | None:
        applies, reason = self.applies(profile)
        return None if applies else reason


class Catalogue:
    def __init__(self, own_suites: Sequence[Path] = ()) -> None:
        files = [*shipped_files(), *source_files(own_suites)]
        self._modules = Build(files).compile()
        self.source_hash = hashlib.sha256(b"".join(path.read_bytes() for path in files)).hexdigest()
        self.adapters: dict[str, Any] = {}
        program = Program(self._modules)
        self.parameters = program.parameters
        paths = {module.name: Path(module.source_path) for module in self._modules}
        self.cases = [
            Case(
                f"{module.partition('_')[0]}.{name}",
                module,
                name,
                dict(case.attributes),
                paths[module],
            )
            for (module, name), case in program.test_cases.items()
        ]
        self.cases.sort(key=lambda case: re.sub("[0-9]+", lambda n: n[0].zfill(9), case.id.lower()))

    def load(self, case: Case, values: dict[str, Any]) -> tuple[Program, TestCase]:
        """A program of its own for each run of a case, so that nothing carries over."""
        program = Program(self._modules)
        program.values = {(p.module, p.name): values[p.name] for p in program.parameters}
        return program, program.test_cases[case.module, case.name]

    def find(self, name: str) -> list[Case]:
        """By id, by short name, or by a pattern such as `MCData.*`."""
        wanted = name.lower()
        short = {
            case.notes["short name"].lower(): case
            for case in self.cases
            if "short name" in case.notes
        }
        found = [case for case in self.cases if fnmatchcase(case.id.lower(), wanted)]
        if wanted in short:
            return [short[wanted]]
        found = found or [case for case in self.cases if fnmatchcase(case.name.lower(), wanted)]
        if not found:
            known = {text.lower(): case.id for case in self.cases for text in (case.id, case.name)}
            close = get_close_matches(wanted, known, n=1)
            hint = f"did you mean {known[close[0]]}?" if close else "`ats list` shows them all"
            raise UnknownCase(f"there is no test case {name}; {hint}")
        return found
