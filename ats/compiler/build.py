"""From source files to loadable modules, compiling only what the cache does not hold."""

import gc
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..runtime.program import CompiledModule
from .cache import Cache, default_folder, digest
from .source import CompileError, Diagnostic, Source

if TYPE_CHECKING:
    from .checker import Checker
    from .syntax import nodes

SUFFIXES = (".ttcn", ".ttcn3")
# The parser limits nesting and chains; this is room for the passes over what it lets through.
_RECURSION_LIMIT = 20_000


@contextmanager
def _compiling() -> Iterator[None]:
    """Trees are deep, and none of them is garbage yet: collecting would take half the time."""
    collects = gc.isenabled()
    gc.disable()
    limit = sys.getrecursionlimit()
    sys.setrecursionlimit(max(limit, _RECURSION_LIMIT))
    try:
        yield
    finally:
        sys.setrecursionlimit(limit)
        if collects:
            gc.enable()


def source_files(paths: Iterable[Path]) -> list[Path]:
    """The given files, and the TTCN-3 files anywhere below the given folders."""
    found: dict[Path, Path] = {}
    for path in paths:
        files = (
            sorted(p for p in path.rglob("*") if p.suffix in SUFFIXES) if path.is_dir() else [path]
        )
        if not files:
            raise CompileError([Diagnostic(str(path), "there is no .ttcn file in this folder")])
        for file in files:
            found.setdefault(file.resolve(), file)
    return list(found.values())


class SourceFile:
    def __init__(self, path: Path) -> None:
        self.source = Source.read(path)
        self.digest = digest(self.source.text.encode(errors="surrogatepass"))

    @cached_property
    def modules(self) -> "list[nodes.Module]":
        from .syntax import parse

        with _compiling():
            return parse(self.source)

    def outline(self, cache: Cache) -> dict[str, list[str]]:
        """The modules in the file, each with the names of those that it imports."""
        outline: dict[str, list[str]] | None = cache.get(b"outline", self.digest)
        if outline is None:
            from .syntax import skeleton

            outline = {}
            for module in self.modules:
                if module.name in outline:
                    problem = f"module {module.name} is defined twice"
                    raise CompileError([self.source.diagnostic(module.at, problem)])
                outline[module.name] = list(_imported(module.definitions))
                cache.put(skeleton.of(module), b"skeleton", self.digest, module.name.encode())
            cache.put(outline, b"outline", self.digest)
        return outline

    def module(self, name: str, cache: Cache, whole: bool) -> "nodes.Module":
        """Unless it is needed `whole`, a module's definitions are parsed as they are used."""
        from .syntax import skeleton

        is_due = not whole and "modules" not in vars(self)
        if is_due and (cached := cache.get(b"skeleton", self.digest, name.encode())):
            return skeleton.module(self.source, cached)
        return next(module for module in self.modules if module.name == name)


def _imported(definitions: "list[nodes.Definition]") -> Iterator[str]:
    from .syntax import nodes

    for node in definitions:
        if isinstance(node, nodes.Import):
            yield node.name
        elif isinstance(node, nodes.Group):
            yield from _imported(node.definitions)


@dataclass(frozen=True)
class Transpiled(CompiledModule):
    python: str


class Build:
    """`files` are to be compiled. An import that they do not satisfy is looked for in `library`.

    A `lenient` build lets pass what the standard forbids but other tools accept.
    """

    def __init__(
        self,
        files: Iterable[Path],
        library: Iterable[Path] = (),
        cache: Cache | None = None,
        lenient: bool = False,
    ) -> None:
        self._lenient = lenient
        self._cache = cache or Cache(default_folder())
        # The library is read only as far as is needed.
        self._unread = iter(library)
        self._library: dict[str, Path] = {}
        self._homes: dict[str, SourceFile] = {}
        self._imports: dict[str, list[str]] = {}
        problems: list[Diagnostic] = []
        for path in files:
            try:
                self._add(SourceFile(path))
            except CompileError as error:
                problems += error.diagnostics
        if problems:
            raise CompileError(problems)
        self.names = list(self._homes)

    def _add(self, file: SourceFile) -> None:
        for name, imported in file.outline(self._cache).items():
            if first := self._homes.get(name):
                problem = f"module {name} is also defined in {first.source.path}"
                raise CompileError([Diagnostic(file.source.path, problem)])
            self._homes[name], self._imports[name] = file, imported

    def _home(self, name: str) -> SourceFile | None:
        if name not in self._homes:
            while name not in self._library and (path := next(self._unread, None)):
                self._library.setdefault(path.stem, path)
            if found := self._library.pop(name, None):
                self._add(SourceFile(found))
        return self._homes.get(name)

    def _closure(self, roots: Iterable[str]) -> list[str]:
        names = dict.fromkeys(roots)
        pending = list(names)
        while pending:
            for name in self._imports[pending.pop()]:
                if name not in names and self._home(name):
                    names[name] = None
                    pending.append(name)
        return list(names)

    def _checker(self, stale: set[str]) -> "Checker":
        from .checker import Checker

        def find(name: str) -> "tuple[nodes.Module, Source] | None":
            file = self._home(name)
            return (file.module(name, self._cache, name in stale), file.source) if file else None

        return Checker(find, self._lenient)

    def compile(self) -> list[Transpiled]:
        """The modules of `files`, then all that they import."""
        names = self._closure(self.names)
        keys = {name: self._key(name) for name in names}
        entries = {name: self._cache.get(*keys[name]) for name in names}
        if stale := [name for name in names if entries[name] is None]:
            with _compiling():
                for name, entry in self._translate(stale).items():
                    entries[name] = entry
                    self._cache.put(entry, *keys[name])
        return [Transpiled(n, self._homes[n].source.path, *entries[n]) for n in names]

    def _key(self, name: str) -> tuple[bytes, ...]:
        source = self._homes[name].source
        # `__FILE__` and the comments in the output depend on where the file is.
        place = Path(source.path).resolve() if "__FILE__" in source.text else Path(source.path).name
        needed = (self._homes[other].digest for other in self._closure([name]))
        return (f"{name} {self._lenient} {place}".encode(errors="surrogateescape"), *needed)

    def _translate(self, names: list[str]) -> dict[str, Any]:
        from .emitter import emit

        checker = self._checker(set(names))
        modules = [module for name in names if (module := checker.module(name))]
        for module in modules:
            checker.check(module)
        if checker.diagnostics:
            unique = dict.fromkeys(checker.diagnostics)
            raise CompileError(sorted(unique, key=lambda found: (found.path, found.line)))
        entries = {}
        for module in modules:
            python = emit(module, checker.may_block)
            try:
                entries[module.name] = compile(python, f"<{module.name}>", "exec"), python
            except (SyntaxError, RecursionError, MemoryError) as error:
                if isinstance(error, SyntaxError) and "too many" not in error.msg:
                    raise
                problem = "blocks or values nested more deeply than Python can compile"
                diagnostic = module.source.diagnostic(module.node.at, problem, unsupported=True)
                raise CompileError([diagnostic]) from None
        return entries
