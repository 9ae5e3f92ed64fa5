"""The test cases that we ship and those of a lab's own, and finding them by name."""

import hashlib
import inspect
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from fnmatch import fnmatchcase
from functools import partial
from pathlib import Path
from typing import Any

from .. import suites
from ..codecs.ttcn import registered
from ..compiler.build import SUFFIXES, Build, source_files
from ..compiler.source import CompileError, Diagnostic
from ..pixit.applicability import evaluate
from ..pixit.profile import DECLARATIONS, Profile
from ..runtime.executor import TestCase
from ..runtime.ports import Adapter
from ..runtime.program import Program
from .plugins import Plugins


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
    has_parameters: bool = False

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

    @property
    def statements(self) -> dict[str, str]:
        """Each test purpose in a sentence."""
        return {
            key.removeprefix("statement "): text
            for key, text in self.notes.items()
            if key.startswith("statement ")
        }

    def applies(self, profile: Profile) -> tuple[bool, str]:
        """Whether the case applies to the device, and why."""
        if self.has_parameters:
            return False, "it has parameters, so only a control part can execute it"
        expression = self.notes.get("requires")
        return evaluate(expression, profile.values) if expression else (True, "it always applies")

    def obstacle(self, profile: Profile) -> str | None:
        applies, reason = self.applies(profile)
        return None if applies else reason


class Catalogue:
    def __init__(self, own_suites: Sequence[Path] = (), lenient: bool = False) -> None:
        self.plugins = Plugins(own_suites)
        files = shipped_files()
        for path in own_suites:
            has_hooks = any(file.is_relative_to(path) for file in self.plugins.files)
            if not has_hooks or any(file.suffix in SUFFIXES for file in path.rglob("*")):
                files += source_files([path])
        self._modules = Build(dict.fromkeys(files), lenient=lenient).compile()
        shipped = set(map(str, shipped_files()))
        self._own_modules = [m.name for m in self._modules if m.source_path not in shipped]
        contents = (path.read_bytes() for path in (*files, *self.plugins.files))
        self.source_hash = hashlib.sha256(b"".join(contents)).hexdigest()
        program = Program(self._modules)
        self.parameters = program.parameters
        paths = {module.name: Path(module.source_path) for module in self._modules}
        paths |= self.plugins.add_cases(program)
        self.cases = [
            Case(
                f"{module.partition('_')[0]}.{name}",
                module,
                name,
                dict(case.attributes),
                paths[module],
                inspect.unwrap(case.behaviour).__code__.co_argcount > 0,
            )
            for (module, name), case in program.test_cases.items()
        ]
        self.cases.sort(key=lambda case: re.sub("[0-9]+", lambda n: n[0].zfill(9), case.id.lower()))
        if own_suites:
            self._check_cases()

    def _check_cases(self) -> None:
        first: dict[str, Case] = {}
        items = {p.name: True for p in self.parameters}
        for case in self.cases:
            try:
                if (other := first.setdefault(case.id.lower(), case)) is not case:
                    raise ValueError(f"{case.id} is also the id of a case in {other.path}")
                if expression := case.notes.get("requires"):
                    evaluate(expression, items)
            except (ValueError, KeyError, SyntaxError) as error:
                problem = f"{case.name}: {error}"
                raise CompileError([Diagnostic(str(case.path), problem)]) from None

    def load(self, case: Case, values: dict[str, Any]) -> tuple[Program, TestCase]:
        """A program of its own for each run of a case, so that nothing carries over."""
        program = Program(self._modules)
        program.values = {(p.module, p.name): values[p.name] for p in program.parameters}
        # In a lab's modules its own functions count, even if the library has one of that name.
        program.externals |= {
            f"{module}.{name}": body
            for name, body in self.plugins.hooks["external function"].items()
            for module in self._own_modules
        }
        codecs = self.plugins.hooks["codec"]
        program.codecs = lambda name: codecs[name]() if name in codecs else registered(name)
        self.plugins.add_cases(program)
        return program, program.test_cases[case.module, case.name]

    def adapters(self, values: dict[str, Any], reactor: Any) -> dict[str, Callable[[], Adapter]]:
        """For the ports of a lab's own."""
        ports = self.plugins.hooks["port"]
        return {name: partial(new, values, reactor) for name, new in ports.items()}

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
