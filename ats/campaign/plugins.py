"""The Python files of a lab's own suite, and what their hooks add to a program."""

import inspect
import re
import sys
import traceback
from collections.abc import Awaitable, Callable, Iterable
from pathlib import Path
from types import ModuleType
from typing import Any

from ..compiler.source import CompileError, Diagnostic
from ..runtime.errors import TtcnError
from ..runtime.executor import TestCase
from ..runtime.program import Program

# Other scripts in the folder, such as an upper tester's, must not be run.
_USES_HOOKS = re.compile(rb"(?m)^(from ats\.|import ats\.|from ats import .*)(hooks|suite\b)")


class Plugins:
    def __init__(self, paths: Iterable[Path]) -> None:
        self.files = list(dict.fromkeys(file for path in paths for file in _files(path)))
        # By kind, then by name.
        self.hooks: dict[str, dict[str, Any]] = {"external function": {}, "port": {}, "codec": {}}
        self._cases: list[tuple[Path, Any, dict[str, str]]] = []
        for file in self.files:
            module = _load(file)
            for target in list(vars(module).values()):
                if getattr(target, "__module__", None) == module.__name__:
                    self._add(file, target)

    def _add(self, file: Path, target: Any) -> None:
        kind, detail = getattr(target, "__dict__", {}).get("_ats_hook", ("", None))
        problem = ""
        if kind == "case":
            self._cases.append((file, target, detail))
            if not inspect.iscoroutinefunction(target):
                problem = f"the case {target.__name__} must be an `async def`"
        elif kind and self.hooks[kind].setdefault(detail, target) is not target:
            problem = f"the {kind} {detail} is defined twice"
        if problem:
            raise CompileError([Diagnostic(str(file), problem)])

    def add_cases(self, program: Program) -> dict[str, Path]:
        """Gives the file of each module that it adds."""
        for file, function, notes in self._cases:
            types = program.modules["Bench_Types"]
            program.test_cases[file.stem, function.__name__] = TestCase(
                function.__name__,
                _bound(function, program),
                lambda: types.Mtc_Type,  # noqa: B023
                lambda: types.Bench_Type,  # noqa: B023
                notes,
            )
        return {file.stem: file for file, _, _ in self._cases}


def _files(path: Path) -> list[Path]:
    found = sorted(path.rglob("*.py")) if path.is_dir() else [path] * (path.suffix == ".py")
    try:
        return [
            file
            for file in found
            if not any(part.startswith(".") for part in file.relative_to(path).parts)
            and _USES_HOOKS.search(file.read_bytes())
        ]
    except OSError as error:
        raise CompileError([Diagnostic(str(error.filename), str(error.strerror))]) from None


def _load(file: Path) -> ModuleType:
    name = f"_ats_suite_{file.stem}"
    module = sys.modules[name] = ModuleType(name)
    vars(module).update(__file__=str(file), _HOOKS=True)
    try:
        exec(compile(file.read_bytes(), str(file), "exec"), vars(module))
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if frame.filename == str(file)]
        line = lines[-1] if lines else getattr(error, "lineno", 0)
        cause = f"{type(error).__name__}: {getattr(error, 'msg', error)}"
        raise CompileError([Diagnostic(f"{file}:{line}", cause)]) from None
    return module


def _bound(function: Callable[[Any], Awaitable[None]], program: Program) -> Callable[[], Any]:
    async def behaviour() -> None:
        await function(_Library(program))

    return behaviour


class _Library:
    """`await ttcn.Module.name(...)`, whether or not that definition waits for anything."""

    def __init__(self, program: Program, module: str = "") -> None:
        self._program, self._module = program, module

    def __getattr__(self, name: str) -> Any:
        if not self._module:
            if name not in self._program.modules:
                raise TtcnError(f"there is no TTCN-3 module {name}")
            return _Library(self._program, name)
        found = vars(self._program.modules[self._module]).get(name)
        if not callable(found):
            raise TtcnError(f"{self._module} has no function, template or value {name}")

        async def call(*arguments: Any) -> Any:
            result = found(*arguments)
            return await result if inspect.isawaitable(result) else result

        return call
