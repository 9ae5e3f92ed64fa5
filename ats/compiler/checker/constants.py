"""Evaluating constant expressions, with the runtime's own functions so that both agree."""

import operator
from collections.abc import Callable
from typing import Any

from ...runtime import language
from ...runtime.errors import TtcnError
from ...runtime.references import item, template_field
from ...runtime.types import Declared
from .. import descriptors, ir
from ..symbols import Symbol
from ..syntax import nodes
from ..types import INTEGER, Type
from . import expressions
from .context import Context

_OPERATORS: dict[tuple[str, int], Callable[..., Any]] = {
    ("+", 2): operator.add,
    ("-", 2): operator.sub,
    ("*", 2): operator.mul,
    ("-", 1): operator.neg,
    ("+", 1): operator.pos,
    ("not", 1): operator.not_,
    ("==", 2): operator.eq,
    ("!=", 2): operator.ne,
    ("^", 2): operator.xor,
    ("<", 2): operator.lt,
    (">", 2): operator.gt,
    ("<=", 2): operator.le,
    (">=", 2): operator.ge,
}
_PURE_MODULES = frozenset(
    f"ats.runtime.{name}"
    for name in (
        "assignment",
        "concatenation",
        "conversions",
        "enumerations",
        "maps",
        "plans",
        "operators",
        "patterns",
        "predefined",
        "procedures",
        "references",
        "templates",
        "types",
        "values",
    )
)


class NotConstant(Exception):
    """`varies` if the standard too counts the value as known only at run time (10)."""

    def __init__(self, varies: bool = False) -> None:
        self.varies = varies


class _NoProgram:
    @staticmethod
    def codec(name: str) -> None:
        raise NotConstant


def fold(context: Context, expr: ir.Expr) -> Any:
    """The value of `expr`. Raises NotConstant, or the TtcnError that running it would."""
    match expr:
        case ir.Const():
            return expr.value
        case ir.Use(symbol=symbol) if symbol.kind not in ("const", "template") or symbol.evaluation:
            raise NotConstant(varies=True)
        case ir.Use(symbol=symbol):
            if symbol.storage == "module":
                context.checker.define(symbol)
            if symbol.value is not None:
                return _value_of(context, symbol, symbol.value)
        case ir.Field() | ir.Index() if expr.base.type.is_address or expr.base.type.kind == "map":
            pass
        case ir.Field():
            return template_field(fold(context, expr.base), expr.name, expr.optional)
        case ir.Index():
            return item(fold(context, expr.base), fold(context, expr.index))
        case ir.Operator(operator="and" | "or"):
            left = fold(context, expr.operands[0])
            return left if left == (expr.operator == "or") else fold(context, expr.operands[1])
        case ir.Operator():
            operands = [fold(context, operand) for operand in expr.operands]
            return _OPERATORS[expr.operator, len(operands)](*operands)
        case ir.Items():
            return (list if expr.patch else tuple)(_each(context, expr.items))
        case ir.Entries():
            return {fold(context, key): fold(context, part) for key, part in expr.entries}
        case ir.TypeOf():
            return _descriptor(context, expr.type)
        case ir.Loader():
            return _NoProgram
        case ir.Call(target=None, name="rnd") | ir.Invoke():
            raise NotConstant(varies=True)
        case ir.Call(target=None):
            function = getattr(language, expr.name)
            if function.__module__ in _PURE_MODULES or expr.name in ("Coding", "Decodes"):
                keywords = {name: fold(context, part) for name, part in expr.keywords.items()}
                return function(*_each(context, expr.arguments), **keywords)
    raise NotConstant


def _value_of(context: Context, symbol: Symbol, expr: ir.Expr) -> Any:
    """Each constant is folded once, or a chain of them would cost its length at each use."""
    known = context.checker.folded
    if symbol not in known:
        try:
            known[symbol] = fold(context, expr)
        except NotConstant as unknown:
            known[symbol] = unknown
    value = known[symbol]
    if isinstance(value, NotConstant):
        raise NotConstant(value.varies)
    return value


def _each(context: Context, items: list[ir.Expr]) -> list[Any]:
    values: list[Any] = []
    for expr in items:
        values += (
            fold(context, expr.items) if isinstance(expr, ir.Spread) else [fold(context, expr)]
        )
    return values


def _descriptor(context: Context, type_: Type) -> Any:
    built = descriptors.describe(type_)
    if built is None:
        return getattr(language, descriptors.built_in(type_))
    return Declared(str(type_), lambda: fold(context, built))


def evaluate(context: Context, node: nodes.Node, expr: ir.Expr) -> Any:
    """As `fold`, but an error that is certain to happen at run time is reported now."""
    try:
        return fold(context, expr)
    except (OverflowError, MemoryError):
        context.error(node, "a value is too large")
    except TtcnError as error:
        context.error(node, str(error))


def holds(context: Context, node: nodes.Node, check: ir.Expr) -> bool:
    """Whether a run-time check is known to pass, and so can be left out."""
    try:
        evaluate(context, node, check)
    except NotConstant:
        return False
    return True


def require_static(context: Context, node: nodes.Node, expr: ir.Expr) -> None:
    """What a type is built from may not differ between runs (10)."""
    try:
        evaluate(context, node, expr)
    except NotConstant as unknown:
        context.insist(not unknown.varies, node, "a type can be limited only by constants")


def integer(context: Context, node: nodes.Node) -> int:
    try:
        return int(evaluate(context, node, expressions.value(context, node, INTEGER)))
    except NotConstant as unknown:
        context.require(not unknown.varies, node, "a constant is needed here")
        context.unsupported(node, "this expression as a size or number of a type")
