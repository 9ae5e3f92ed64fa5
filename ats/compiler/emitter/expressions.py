"""Expressions of the `ir` as Python text."""

import keyword
from collections.abc import Callable
from math import inf
from typing import Any

from ...runtime import language
from ...runtime.values import Bits, Hex, Verdict
from .. import descriptors, ir
from ..symbols import Module, Symbol
from ..types import LISTS, VOID, Type
from .layout import Group, Text, flat

# A TTCN-3 name cannot begin with an underscore, so one in front makes any name ours.
_RESERVED = frozenset((*keyword.kwlist, "rt", "program"))
_SINGLETONS = {
    id(getattr(language, name)): f"rt.{name}"
    for name in ("OMIT", "UNBOUND", "KEEP", "ANY", "ANY_OR_OMIT")
}
_LEVELS = {"or": 1, "and": 2, "not": 3, "^": 5, "+": 6, "-": 6, "*": 7}
_COMPARISON, _SIGN, _ATOM = 4, 8, 9


def identifier(name: str) -> str:
    return f"_{name}" if name in _RESERVED else name


def attribute(base: Text, name: str) -> Text:
    return (base, f"[{name!r}]" if keyword.iskeyword(name) or " " in name else f".{name}")


def constant(value: Any) -> Text:
    if id(value) in _SINGLETONS:
        return _SINGLETONS[id(value)]
    match value:
        case int() if type(value) is int:
            # Python limits the digits of a decimal literal.
            return repr(value) if value.bit_length() < 10_000 else hex(value)
        case Verdict():
            return f"rt.Verdict.{value.name}"
        case Bits() | Hex():
            return f'rt.{type(value).__name__}("{value}")'
        case str():
            text = ascii(value)
            return text if '"' in value or "'" in value else f'"{text[1:-1]}"'
        case bytes():
            return 'b"' + "".join(f"\\x{octet:02x}" for octet in value) + '"'
        case float() if value != value or abs(value) == inf:
            return repr(value).replace("inf", "rt.inf").replace("nan", "rt.nan")
        case tuple():
            return _tuple([constant(item) for item in value])
        case dict():
            return Group("{", [(constant(k), ": ", constant(v)) for k, v in value.items()], "}")
    return repr(value)


def _tuple(items: list[Text]) -> Text:
    return Group("(", items, ",)" if len(items) == 1 else ")")


def _whole(part: ir.Field | ir.Index) -> ir.Expr:
    base = part.base
    return ir.rt(base.type, "not_null", base) if base.type.is_address else base


class Expressions:
    def __init__(self, module: Module, may_block: Callable[[Symbol], bool]) -> None:
        self._module = module
        self.may_block = may_block
        # The other modules that the text refers to, with the names that it gives them.
        self.imports: dict[str, str] = {}
        # The nameless subtypes that behaviour refers to. They get a name, to be built only once.
        self.limited_types: dict[Type, str] | None = {}
        self.uses_members = False
        self._members = "self"

    def name(self, symbol: Symbol) -> str:
        name = identifier(symbol.name)
        if symbol.storage == "member":
            self.uses_members = True
            return f"{self._members}.{name}"
        if symbol.storage == "local":
            return name
        home, here = symbol.module.name, self._module
        if symbol.module is here:
            return name
        hidden = home in here.symbols or home in here.local_names or home in _RESERVED
        return f"{self.imports.setdefault(home, f'_module_{home}' if hidden else home)}.{name}"

    def variable(self, symbol: Symbol) -> str:
        if symbol.storage == "module":
            return f"{self.name(symbol)}()"
        return self.name(symbol) + ".value" * symbol.in_cell

    def text(self, expr: ir.Expr, level: int = 0) -> Text:
        """`level` is how tightly the place binds; what binds less gets parentheses."""
        match expr:
            case ir.Const():
                text = constant(expr.value)
                return self._enclosed(text, level > _SIGN and flat(text).startswith("-"))
            case ir.Call():
                return self._awaited(self._runtime_call(expr), expr.awaited, level)
            case ir.Use():
                return self.variable(expr.symbol)
            case ir.Field() if expr.base.template in ("any", "present"):
                return self._call(
                    "rt.template_field", _whole(expr), ir.plain(expr.name), ir.plain(expr.optional)
                )
            case ir.Field():
                return attribute(self.text(_whole(expr), _ATOM), expr.name)
            case ir.Index() if expr.base.type.kind == "map":
                return self._call("rt.entry", _whole(expr), expr.index)
            case ir.Index():
                loose = expr.base.template in ("any", "present") and expr.base.type.kind in LISTS
                return self._call(
                    "rt.template_item" if loose else "rt.item", _whole(expr), expr.index
                )
            case ir.Loader():
                return "program"
            case ir.Invoke():
                return self._invoke(expr, level)
            case ir.Operator():
                return self._operator(expr, level)
            case ir.Items():
                items = [self.text(item) for item in expr.items]
                return Group("[", items, "]") if expr.patch else _tuple(items)
            case ir.Spread():
                return ("*", self.text(expr.items, _ATOM))
            case ir.Entries():
                return Group(
                    "{", [(self.text(k), ": ", self.text(v)) for k, v in expr.entries], "}"
                )
            case ir.Deferred():
                return self._enclosed(self._deferred(expr.value), level > 0)
            case ir.TypeOf():
                return self._type(expr.type)
            case ir.Itself(symbol=symbol) if symbol.storage == "member" and not symbol.in_cell:
                self.uses_members = True
                return f'rt.Member({self._members}, "{identifier(symbol.name)}")'
            case ir.Itself():
                return self.name(expr.symbol)
            case ir.Temporary(value=None):
                return f"_{expr.name}"
            case ir.Temporary(value=ir.Expr() as value):
                return self._enclosed((f"_{expr.name} := ", self.text(value)), level > 0)
        raise AssertionError(expr)

    def _deferred(self, value: ir.Expr) -> Text:
        """The component variables are those of whoever calls it."""
        outer, self._members = self._members, "rt.members()"
        text = self.text(value)
        self._members = outer
        return ("lambda: ", text)

    def cell(self, symbol: Symbol, value: Text) -> Text:
        return (f"rt.{symbol.evaluation or 'Cell'}(", value, ")")

    def _enclosed(self, text: Text, needed: bool) -> Text:
        return ("(", text, ")") if needed else text

    def _awaited(self, call: Text, awaited: bool, level: int) -> Text:
        return self._enclosed(("await ", call), level == _ATOM) if awaited else call

    def _call(self, name: str, *arguments: ir.Expr) -> Text:
        return Group(f"{name}(", [self.text(argument) for argument in arguments], ")")

    def _runtime_call(self, expr: ir.Call) -> Text:
        items = [self.text(argument) for argument in expr.arguments]
        for name, argument in expr.keywords.items():
            if keyword.iskeyword(name) or " " in name:
                items.append((f"**{{{name!r}: ", self.text(argument), "}"))
            else:
                items.append((f"{name}=", self.text(argument)))
        if expr.target is None:
            return Group(f"rt.{expr.name}(", items, ")")
        return (self.text(expr.target, _ATOM), Group(f".{expr.name}(", items, ")"))

    def _invoke(self, expr: ir.Invoke, level: int) -> Text:
        call = self._call(self.name(expr.symbol), *expr.arguments)
        blocks = expr.symbol.kind in ("function", "altstep", "control") and self.may_block(
            expr.symbol
        )
        if blocks and not expr.may_block:
            return ("rt.at_once(", call, ")")
        return self._awaited(call, blocks, level)

    def _operator(self, expr: ir.Operator, level: int) -> Text:
        operator, (first, *rest) = expr.operator, expr.operands
        own = _LEVELS.get(operator, _COMPARISON)
        if not rest:
            own = own if operator == "not" else _SIGN
            text: Text = ("not " if operator == "not" else operator, self.text(first, own + 1))
        else:
            # Python would chain comparisons.
            left = self.text(first, own + (own == _COMPARISON))
            text = (left, *((f" {operator} ", self.text(operand, own + 1)) for operand in rest))
        return self._enclosed(text, own < level)

    def description(self, type_: Type) -> Text:
        """The text that builds a named type."""
        hoisted, self.limited_types = self.limited_types, None
        text = self.text(descriptors.describe(type_) or ir.TypeOf(VOID))
        self.limited_types = hoisted
        return text

    def _type(self, type_: Type) -> Text:
        if type_.kind in ("component", "port"):
            return f"rt.{descriptors.built_in(type_)}"
        if type_.symbol:
            return self.name(type_.symbol)
        if (type_.allowed or type_.length) and self.limited_types is not None:
            return self.limited_types.setdefault(type_, f"_type_{len(self.limited_types) + 1}")
        built = descriptors.describe(type_)
        return self.text(built) if built else f"rt.{descriptors.built_in(type_)}"
