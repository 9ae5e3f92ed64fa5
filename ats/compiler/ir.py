"""Checked code, between the checker and the emitter.

Names are resolved, types known, and the language's rules spelt out as calls of the runtime, so
the emitter decides nothing but layout and control flow.
"""

from __future__ import annotations

from dataclasses import field
from typing import Any

from .symbols import Symbol
from .syntax.nodes import node
from .types import VOID, Type


@node
class Expr:
    type: Type
    # None for a value; else the restriction that the template is known to keep, or "any".
    template: str | None = field(default=None, kw_only=True)


@node
class Const(Expr):
    value: Any


@node
class Use(Expr):
    """The value of a variable, constant, parameter, timer or port."""

    symbol: Symbol


@node
class Itself(Expr):
    """A function, altstep, test case or component type, or a cell, as a Python object."""

    symbol: Symbol


@node
class Field(Expr):
    base: Expr
    name: str
    optional: bool = False


@node
class Index(Expr):
    """`index` counts from 0."""

    base: Expr
    index: Expr


@node
class Call(Expr):
    """A function of the runtime or, with a target, a method."""

    target: Expr | None
    name: str
    arguments: list[Expr]
    keywords: dict[str, Expr]
    awaited: bool = False


@node
class Invoke(Expr):
    symbol: Symbol
    arguments: list[Expr]
    may_block: bool


@node
class Operator(Expr):
    """A Python operator."""

    operator: str
    operands: list[Expr]


@node
class Items(Expr):
    """A tuple; or a list, which is a patch (see `runtime.assignment`)."""

    items: list[Expr]
    patch: bool = False


@node
class Spread(Expr):
    items: Expr


@node
class Entries(Expr):
    """A dict."""

    entries: list[tuple[Expr, Expr]]
    patch: bool = False


@node
class Deferred(Expr):
    """A function of no arguments that evaluates `value`."""

    value: Expr


@node
class TypeOf(Expr):
    """The run-time description of `type`."""


@node
class Loader(Expr):
    """The `Program` that the module is loaded into."""


@node
class Temporary(Expr):
    """A variable of the generated code's own, set here if `value` is given."""

    name: str
    value: Expr | None = None


def rt(type_: Type, name: str, /, *arguments: Expr, **keywords: Expr) -> Call:
    return Call(type_, None, name, list(arguments), keywords)


def method(type_: Type, target: Expr, name: str, /, *arguments: Expr, **keywords: Expr) -> Call:
    return Call(type_, target, name, list(arguments), keywords)


def plain(value: Any) -> Const:
    """An argument for the runtime that is no TTCN-3 value."""
    return Const(VOID, value)


def as_template(expr: Expr, restriction: str | None) -> Expr:
    expr.template = restriction
    return expr


def is_patch(expr: Expr) -> bool:
    return isinstance(expr, (Items, Entries)) and expr.patch


@node
class Statement:
    at: int


@node
class Do(Statement):
    expr: Expr


@node
class Assign(Statement):
    symbol: Symbol
    value: Expr
    declares: bool = False


@node
class DefineTemplate(Statement):
    """A local template with parameters."""

    symbol: Symbol


@node
class TimerScope(Statement):
    body: list[Statement]


@node
class If(Statement):
    # (offset, condition, statements)
    arms: list[tuple[int, Expr, list[Statement]]]
    otherwise: list[Statement]


@node
class Loop(Statement):
    keyword: str
    condition: Expr
    step: list[Statement]
    body: list[Statement]


@node
class Branch(Statement):
    """`kind`: "event", "discard", "altstep" or "else". `event` is true if it fires."""

    kind: str
    event: Expr | None
    body: list[Statement]


@node
class Alt(Statement):
    """`keyword` is "alt", "altstep" or "interleave"."""

    keyword: str
    branches: list[Branch]
    defaults: bool = True
    # Declarations, which are evaluated anew with each snapshot.
    locals: list[Statement] = field(default_factory=list)


@node
class Jump(Statement):
    keyword: str


@node
class Goto(Statement):
    label: str


@node
class Labelled(Statement):
    """The statements of a block, cut at each label that a `goto` names. The first has no label."""

    parts: list[tuple[str, list[Statement]]]


@node
class Return(Statement):
    value: Expr | None
