"""Checks a set of modules on demand: a definition is checked when something needs it."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

from ..source import Diagnostic, Source
from ..symbols import Module, Symbol
from ..syntax import nodes
from . import attributes, definitions, imports
from .context import Context, Refused


class Checker:
    def __init__(self, find: Callable[[str], tuple[nodes.Module, Source] | None]) -> None:
        """`find` gives the syntax tree of a module, or None if there is no such module."""
        self._find = find
        self._modules: dict[str, Module | None] = {}
        self.diagnostics: list[Diagnostic] = []

    def module(self, name: str) -> Module | None:
        if name not in self._modules:
            found = self._find(name)
            module = self._modules[name] = Module(name, *found) if found else None
            if module:
                self._collect(module, module.node.definitions, ())
        return self._modules[name]

    def _collect(
        self, module: Module, found: Iterable[nodes.Definition], groups: tuple[nodes.Group, ...]
    ) -> None:
        for node in found:
            if isinstance(node, nodes.Group):
                inner = (*groups, node)
                module.groups.add(".".join(group.name for group in inner))
                if node.visibility != "public":
                    self.report(module, node, "a group is always public")
                self._collect(module, node.definitions, inner)
            elif isinstance(node, nodes.Import):
                module.imports.append(node)
            elif isinstance(node, nodes.Friend):
                module.friends.add(node.name)
            elif first := module.symbols.get(node.name):
                line = module.source.line(first.node.at)
                self.report(module, node, f"'{node.name}' is already defined in line {line}")
            else:
                kind = definitions.kind_of(node)
                module.symbols[node.name] = Symbol(node.name, kind, module, node, "module", groups)

    def report(self, module: Module, node: nodes.Node, message: str) -> None:
        self.diagnostics.append(module.source.diagnostic(node.at, message))

    @contextmanager
    def recovering(self) -> Iterator[None]:
        """Records a refusal, so that checking goes on with what follows."""
        try:
            yield
        except Refused as refused:
            if refused.diagnostic:
                self.diagnostics.append(refused.diagnostic)

    def check(self, module: Module) -> None:
        imports.visible(self, module)
        for symbol in module.symbols.values():
            with self.recovering():
                self.define(symbol)

    def declare(self, symbol: Symbol) -> Symbol:
        """Makes sure that the type and parameters of a module definition are known."""
        if not symbol.declared:
            self._run(symbol, definitions.declare)
            symbol.declared = True
        if symbol.broken:
            raise Refused
        return symbol

    def define(self, symbol: Symbol) -> Symbol:
        """Makes sure that the value or body of a module definition is checked."""
        self.declare(symbol)
        if not symbol.defined:
            self._run(symbol, definitions.define)
            symbol.defined = True
        return symbol

    def _run(self, symbol: Symbol, stage: Callable[[Context, Symbol], None]) -> None:
        context = Context(self, symbol.module, symbol)
        if symbol.broken:
            raise Refused
        if symbol.busy:
            context.error(symbol.node, f"'{symbol.name}' is defined in terms of itself")
        symbol.busy = True
        try:
            context.implicit_omit = attributes.implicit_omit(symbol)
            stage(context, symbol)
        except Refused as refused:
            symbol.broken = True
            if refused.diagnostic:
                self.diagnostics.append(refused.diagnostic)
            raise Refused from None
        finally:
            symbol.busy = False

    def may_block(self, symbol: Symbol) -> bool:
        """Whether a call of the function can wait, which makes it a coroutine."""
        seen, pending = {symbol}, [symbol]
        while pending:
            callee = pending.pop()
            if callee.storage == "module":
                with self.recovering():
                    self.define(callee)
            if callee.blocks:
                symbol.blocks = True
                return True
            pending += callee.calls - seen
            seen |= callee.calls
        symbol.calls.clear()
        return False
