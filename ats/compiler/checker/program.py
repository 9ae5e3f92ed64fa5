"""Checks a set of modules on demand: a definition is checked when something needs it."""

from collections.abc import Callable, Iterable

from ..source import Diagnostic, Source
from ..symbols import Module, Symbol
from ..syntax import nodes
from . import attribute_rules, attributes, definitions, effects, imports, languages
from .context import Context, Refused


class _Recovery:
    def __init__(self, diagnostics: list[Diagnostic]) -> None:
        self._diagnostics = diagnostics

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> bool:
        if isinstance(error, Refused) and error.diagnostic:
            self._diagnostics.append(error.diagnostic)
        return isinstance(error, Refused)


class Checker:
    def __init__(
        self, find: Callable[[str], tuple[nodes.Module, Source] | None], lenient: bool = False
    ) -> None:
        """`find` gives the syntax tree of a module, or None if there is no such module."""
        self.lenient = lenient
        self.demands: list[effects.Demand] = []
        self.folded: dict[Symbol, object] = {}
        self._find = find
        self._modules: dict[str, Module | None] = {}
        self.diagnostics: list[Diagnostic] = []
        self._recovery = _Recovery(self.diagnostics)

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
                kind = nodes.kind_of(node)
                module.symbols[node.name] = Symbol(node.name, kind, module, node, "module", groups)

    def report(
        self, module: Module, node: nodes.Node, message: str, unsupported: bool = False
    ) -> None:
        self.diagnostics.append(module.source.diagnostic(node.at, message, unsupported))

    def recovering(self) -> "_Recovery":
        """Records a refusal, so that checking goes on with what follows."""
        return self._recovery

    def check(self, module: Module) -> None:
        languages.verify(self, module)
        imports.visible(self, module)
        attribute_rules.verify_scopes(self, module)
        for symbol in module.symbols.values():
            with self.recovering():
                self.define(symbol)
        if module.anytype:
            with self.recovering():
                # Its description names every type that the module can see.
                list(module.anytype.type.shape.fields)
        effects.judge(self)

    def declare(self, symbol: Symbol) -> Symbol:
        """Makes sure that the type and parameters of a module definition are known."""
        if not symbol.declared:
            if isinstance(symbol.node, nodes.Unread):
                symbol.node = symbol.node.read()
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
            if callee.storage == "module" and not callee.defined:
                with self.recovering():
                    self.define(callee)
            if callee.blocks:
                symbol.blocks = True
                return True
            pending += callee.calls - seen
            seen |= callee.calls
        for callee in seen:
            callee.calls.clear()
        return False
