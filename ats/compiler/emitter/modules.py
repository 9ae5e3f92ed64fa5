"""A checked module as a Python module."""

from collections.abc import Callable
from pathlib import Path

from .. import ir
from ..symbols import Module, Symbol
from ..types import VOID, Type
from .expressions import Expressions, constant, identifier
from .layout import Group, Text, Writer
from .statements import Statements

_LINES_PER_ROW = 20


def emit(module: Module, may_block: Callable[[Symbol], bool]) -> str:
    return _Emitter(module, may_block).text()


class _Emitter:
    def __init__(self, module: Module, may_block: Callable[[Symbol], bool]) -> None:
        self._module = module
        self._out = Writer()
        self._expressions = Expressions(module, may_block)
        self._statements = Statements(module.source, self._out, self._expressions)
        self._source_lines = module.source.text.split("\n")

    def text(self) -> str:
        out, module = self._out, self._module
        for symbol in module.symbols.values():
            if symbol.type.kind != "port" or symbol.kind != "type":
                self._definition(symbol)
        if module.anytype:
            self._definition(module.anytype)
        self._limited_types()
        header = [
            f'"""TTCN-3 module {module.name}, transpiled. The loader supplies `program`."""',
            "",
            "from ats.runtime import language as rt",
            *[""] * bool(self._expressions.imports),
            *(
                f'{alias} = program.module("{name}")'
                for name, alias in self._expressions.imports.items()
            ),
        ]
        origins = [str(line) for line in [0] * len(header) + out.origins]
        rows = [origins[at : at + _LINES_PER_ROW] for at in range(0, len(origins), _LINES_PER_ROW)]
        footer = [
            "",
            "",
            "# The TTCN-3 line of each line above.",
            '_LINES = """',
            *(" ".join(row) for row in rows),
            '"""',
        ]
        return "\n".join([*header, *out.lines, *footer, ""])

    def _limited_types(self) -> None:
        hoisted, self._expressions.limited_types = self._expressions.limited_types, None
        for type_, name in (hoisted or {}).items():
            built = self._lazy(ir.TypeOf(type_))
            self._out.write()
            self._out.write(Group(f"{name} = rt.Declared(", [f'"{type_}"', built], ")"))

    def _comment(self, line: int) -> list[str]:
        """The `//` comment that ends just above `line`."""
        found: list[str] = []
        while line > 1 and (text := self._source_lines[line - 2].strip()).startswith("//"):
            found.insert(0, "".join(filter(str.isprintable, text.lstrip("/").strip())))
            line -= 1
        return found

    def _definition(self, symbol: Symbol) -> None:
        out = self._out
        self._statements.at(symbol.node.at)
        comment = self._comment(out.origin)
        out.write()
        out.write()
        out.write(f"# {ascii(Path(self._module.source.path).name)[1:-1]}:{out.origin}")
        for text in comment:
            out.write(f"# {text}")
        name = identifier(symbol.name)
        if symbol.kind == "type" and symbol.type.kind == "component":
            self._component_type(symbol)
        elif symbol.kind in ("type", "signature"):
            built = self._expressions.description(symbol.type)
            out.write(
                Group(f"{name} = rt.Declared(", [f'"{symbol.name}"', ("lambda: ", built)], ")")
            )
        elif symbol.kind == "external function":
            out.write(f'{name} = program.external("{symbol.name}", __name__)')
        elif symbol.value is not None:
            if symbol.kind == "modulepar":
                self._declare(
                    "modulepar",
                    symbol,
                    {**symbol.notes, "doc": " ".join(comment)},
                    self._lazy(ir.TypeOf(symbol.type)),
                )
            elif not symbol.parameters and symbol.evaluation != "Fuzzy":
                out.write("@program.constant")
            self._statements.template(symbol)
        else:
            self._behaviour(symbol)

    def _lazy(self, expr: ir.Expr) -> Text:
        return ("lambda: ", self._expressions.text(expr))

    def _declare(self, what: str, symbol: Symbol, notes: dict[str, str], *details: Text) -> None:
        attributes: list[Text] = [("attributes=", constant(notes))] if notes else []
        self._out.write(
            Group(f"@program.{what}(", [f'"{symbol.name}"', *details, *attributes], ")")
        )

    def _component(self, type_: Type) -> str:
        symbol = type_.root.symbol
        return self._expressions.name(symbol) if symbol else "rt.no_members"

    def _component_type(self, symbol: Symbol) -> None:
        type_ = symbol.type
        with self._statements.indented(f"def {identifier(symbol.name)}(self)"):
            for parent in [type_.base] if type_.base else type_.shape.parents:
                self._out.write("rt.inherit(", self._component(parent), ")")
            self._statements.each(symbol.body)

    def _behaviour(self, symbol: Symbol) -> None:
        out, expressions = self._out, self._expressions
        if symbol.kind == "testcase":
            types = [
                ("lambda: ", self._component(symbol.components[c]))
                for c in ("runs on", "system")
                if c in symbol.components
            ]
            self._declare("testcase", symbol, symbol.notes, *types)
        with self._statements.function(
            symbol, "async def" if expressions.may_block(symbol) else "def"
        ):
            if symbol.kind == "control" and symbol.components:
                out.write("rt.inherit(", self._component(symbol.components["runs on"]), ")")
            start, expressions.uses_members = len(out.lines), False
            self._statements.each(symbol.body)
            self._statements.at(symbol.node.at)
            if symbol.type is not VOID and not (
                symbol.body and isinstance(symbol.body[-1], ir.Return)
            ):
                out.write(f'rt.no_return("{symbol.name}")')
            if expressions.uses_members:
                out.insert(start, "self = rt.members()")
