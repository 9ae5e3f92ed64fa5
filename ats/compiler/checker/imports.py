"""What the import statements of a module make visible (8.2.3 to 8.2.5)."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from ..symbols import Module, Symbol
from ..syntax import nodes
from . import languages

if TYPE_CHECKING:
    from .program import Checker


def visible(checker: Checker, module: Module) -> dict[str, list[Symbol]]:
    if module.imported is None:
        module.imported = {}
        module.prefixes[module.name] = module.symbols
        for owner, statement in _statements(checker, module, module, set()):
            source = checker.module(statement.name)
            if source is None or source is owner:
                module.lacks_import = True
                if owner is module and not languages.foreign(statement):
                    problem = "is not found" if source is None else "cannot import itself"
                    checker.report(module, statement, f"module {statement.name} {problem}")
                continue
            if owner is module and statement.alias in module.symbols:
                checker.report(module, statement, f"'{statement.alias}' is already defined")
            prefix = module.prefixes.setdefault(statement.alias or statement.name, {})
            for symbol in _selected(checker, owner, source, statement):
                if symbol.module is not module and _accessible(symbol.node, source, module):
                    prefix[symbol.name] = symbol
                    same_name = module.imported.setdefault(symbol.name, [])
                    if symbol not in same_name:
                        same_name.append(symbol)
    return module.imported


def _statements(
    checker: Checker, module: Module, importer: Module, seen: set[Module]
) -> Iterator[tuple[Module, nodes.Import]]:
    """The module's own import statements, and those that `import all` takes over."""
    seen.add(module)
    for statement in module.imports:
        if module is importer or _accessible(statement, module, importer):
            yield module, statement
            source = checker.module(statement.name)
            takes_imports = any(part.kind == "import" for part in statement.selections)
            if source and takes_imports and source not in seen:
                yield from _statements(checker, source, importer, seen)


def _accessible(definition: nodes.Definition, home: Module, user: Module) -> bool:
    return definition.visibility == "public" or (
        definition.visibility == "friend" and user.name in home.friends
    )


def _selected(
    checker: Checker, owner: Module, source: Module, statement: nodes.Import
) -> Iterator[Symbol]:
    for selection in statement.selections:
        chosen = list(source.symbols.values())
        if selection.kind != "all" or selection.exceptions:
            chosen = [symbol for symbol in chosen if _covers(selection, symbol)]
        for name in selection.names or ():
            if selection.kind == "group":
                found = any(f".{group}".endswith(f".{name}") for group in source.groups)
            else:
                found = any(_accessible(symbol.node, source, owner) for symbol in chosen)
            if not found:
                problem = f"module {source.name} has no {selection.kind} '{name}' to import"
                checker.report(owner, selection, problem)
        yield from chosen


def _covers(selection: nodes.Selection, symbol: Symbol) -> bool:
    if selection.kind == "group":
        path = "." + "".join(f"{group.name}." for group in symbol.groups)
        names = selection.names
        covered = any(f".{name}." in path for name in names) if names else bool(symbol.groups)
    else:
        named = not selection.names or symbol.name in (
            name.rpartition(".")[2] for name in selection.names
        )
        covered = named and selection.kind in ("all", symbol.kind.removeprefix("external "))
    return covered and not any(_covers(exception, symbol) for exception in selection.exceptions)
