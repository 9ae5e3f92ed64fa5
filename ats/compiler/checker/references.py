"""Names with fields and indices: reading them, assigning to them, passing them by reference."""

from ...runtime.types import STRINGS
from .. import ir
from ..symbols import PARAMETERS, Symbol
from ..syntax import nodes
from ..types import INTEGER, LISTS, VOID, Type
from . import calls, compounds, constants, expressions, names, type_specs
from .context import Context, NeedsType, Refused, Want

_READABLE = ("const", "modulepar", "var", "timer", "port", *PARAMETERS)


def reference(context: Context, node: nodes.Node, want: Want) -> ir.Expr:
    wanted = want.type.shape.items if want.type else {}
    # Where an enumerated type is expected its values hide other names (6.2.4).
    if isinstance(node, nodes.Name) and node.name in wanted and want.type:
        local = names.own(context, node.name)
        if local is None or local.storage == "module" or local.type.shape is not want.type.shape:
            return ir.Const(want.type.root, node.name)
    if symbol := names.find(context, node):
        return _use(context, node, symbol)
    if isinstance(node, nodes.Index):
        return _index(context, node)
    if isinstance(node, nodes.Select) and names.module_prefix(context, node) is None:
        return _select(context, node)
    assert isinstance(node, (nodes.Name, nodes.Select))
    if enumerations := names.enumerations_with(context, node.name):
        if want.type and node.name in wanted:
            return ir.Const(want.type.root, node.name)
        if len(enumerations) > 1 and want.type is None:
            context.needs_type(node, f"the enumerated value '{node.name}'")
        return ir.Const(enumerations[0], node.name)
    if type_specs.reference(context, node):
        context.error(node, f"'{node.name}' is a type, not a value")
    if want.type is None and isinstance(node, nodes.Name):
        # It may be a value of a nested or unimported enumerated type that a neighbour has.
        try:
            names.unknown(context, node)
        except Refused as refused:
            raise NeedsType(refused.diagnostic) from None
    names.unknown(context, node, tuple(wanted))


def _use(context: Context, node: nodes.Node, symbol: Symbol) -> ir.Expr:
    if symbol.kind == "template" and symbol.parameters:
        return calls.invoke(context, nodes.Call(node.at, node, []), symbol)
    if symbol.kind not in (*_READABLE, "template"):
        context.error(node, f"'{symbol.name}' is {names.a(symbol.kind)}, not a value")
    in_constant = context.owner.kind in ("const", "modulepar", "template")
    if symbol.storage == "module" and in_constant and not context.owner.parameters:
        # Finds definitions that go round in a circle.
        context.checker.define(symbol)
    return ir.Use(symbol.type, symbol, template=symbol.template)


def _part_level(whole: ir.Expr, optional: bool) -> str | None:
    if whole.template in ("value", "omit"):
        return "omit" if optional else "value"
    return whole.template and "any"


def _select(context: Context, node: nodes.Select) -> ir.Expr:
    enumeration = type_specs.reference(context, node.base)
    if enumeration and node.name in enumeration.shape.items:
        return ir.Const(enumeration, node.name)
    whole = expressions.natural(context, node.base, Want(None, template=True))
    fields = whole.type.shape.fields
    if node.name not in fields:
        hint = names.suggestion(node.name, list(fields))
        context.error(node, f"{whole.type} has no field '{node.name}'{hint}")
    optional = node.name in whole.type.shape.optional
    level = _part_level(whole, optional)
    return ir.Field(fields[node.name], whole, node.name, optional, template=level)


def _index(context: Context, node: nodes.Index) -> ir.Expr:
    whole = expressions.natural(context, node.base, Want(None, template=True))
    context.require(whole.type.kind in (*LISTS, *STRINGS), node, f"{whole.type} has no elements")
    position = index(context, node.index, whole.type)
    return ir.Index(whole.type.element, whole, position, template=_part_level(whole, False))


def index(context: Context, node: nodes.Node, sequence: Type) -> ir.Expr:
    """The index, counted from 0."""
    expr = expressions.natural(context, node, Want(INTEGER))
    if expr.type.kind in LISTS:
        context.unsupported(node, "a list of integers as an index")
    expr = expressions.fit(context, node, expr, Want(INTEGER))
    if first := sequence.shape.first:
        expr = ir.Operator(INTEGER, "-", [expr, ir.plain(first)])
    try:
        known = constants.evaluate(context, node, expr)
    except constants.NotConstant:
        return expr
    return ir.Const(INTEGER, known)


def may_be_absent(expr: ir.Expr) -> bool:
    """Whether reading `expr` can yield `omit` or something unbound."""
    if isinstance(expr, ir.Use):
        return expr.symbol.may_be_unbound
    if isinstance(expr, ir.Index):
        return expr.base.type.kind in LISTS and expr.type.innermost.kind not in ("port", "timer")
    return isinstance(expr, ir.Field)


def unlimited(type_: Type) -> Type:
    """`type_` without the limits that it sets itself."""
    if not type_.limited:
        return type_
    if type_.kind == "array" or not type_.root.limited:
        return type_.root
    return Type(type_.shape)


def steps(expr: ir.Expr) -> tuple[ir.Expr, list[ir.Expr]]:
    """What a chain of fields and indices starts from, and its steps."""
    path: list[ir.Expr] = []
    while isinstance(expr, (ir.Field, ir.Index)):
        path.insert(0, ir.plain(expr.name) if isinstance(expr, ir.Field) else expr.index)
        expr = expr.base
    return expr, path


class Place:
    """A variable, or a part of one."""

    def __init__(self, context: Context, node: nodes.Node) -> None:
        context.require(
            isinstance(node, (nodes.Name, nodes.Select, nodes.Index)), node, "a variable is needed"
        )
        self.node = node
        self.expr = reference(context, node, Want(None))
        root, self.path = steps(self.expr)
        if not isinstance(root, ir.Use) or root.symbol.kind not in ("var", *PARAMETERS):
            if self.expr.type.kind in ("timer", "port"):
                context.unsupported(node, f"assigning to a {self.expr.type.kind}")
            what = names.a(root.symbol.kind) if isinstance(root, ir.Use) else "no variable"
            context.error(node, f"this is {what}, so it cannot be changed")
        self.root, self.symbol = root, root.symbol
        is_template = self.symbol.template is not None
        optional = self.expr.optional if isinstance(self.expr, ir.Field) else False
        self.want = Want(self.expr.type, is_template, optional or (is_template and not self.path))

    def assign(self, context: Context, at: nodes.Node, new: ir.Expr) -> ir.Statement:
        level = new.template
        for step in reversed(self.path):
            new = ir.Entries(VOID, [(step, new)], patch=True, template=compounds.level_in(level))
        new = compounds.applied(context, self.symbol.type, self.root, new)
        if self.symbol.template:
            new = expressions.restricted(context, at, new, self.symbol.template)
        return ir.Assign(at.at, self.symbol, new)

    def by_reference(self) -> ir.Expr:
        symbol = self.symbol
        whole: ir.Expr = ir.Itself(VOID, symbol)
        symbol.in_cell = symbol.storage == "local"
        if not self.path:
            return whole
        return ir.rt(VOID, "Part", whole, ir.TypeOf(symbol.type), *self.path)
