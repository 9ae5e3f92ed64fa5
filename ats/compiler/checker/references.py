"""Names with fields and indices: reading them, assigning to them, passing them by reference."""

from ...runtime.types import STRINGS
from .. import ir
from ..symbols import PARAMETERS, Symbol
from ..syntax import nodes
from ..types import INTEGER, LISTS, RECORDS, VOID, Type
from . import (
    calls,
    compounds,
    constants,
    effects,
    enumerations,
    expressions,
    laziness,
    names,
    subtypes,
    type_specs,
    unions,
)
from .context import Context, NeedsType, Refused, Want

_READABLE = ("const", "modulepar", "var", "timer", "port", *PARAMETERS)


def reference(context: Context, node: nodes.Node, want: Want) -> ir.Expr:
    expected = unions.innermost(want.type).root if want.type else VOID
    wanted = expected.shape.items
    # Where an enumerated type is expected its values hide other names (6.2.4).
    if isinstance(node, nodes.Name) and node.name in wanted:
        local = names.own(context, node.name)
        if local is None or local.storage == "module" or local.type.shape is not expected.shape:
            return enumerations.named(context, node, expected, node.name, want)
    if symbol := names.find(context, node):
        return _use(context, node, symbol)
    if isinstance(node, nodes.Index):
        return element(context, node, expressions.natural(context, node.base, Want(None, True)))
    if isinstance(node, nodes.Select) and names.module_prefix(context, node) is None:
        return _select(context, node, want)
    assert isinstance(node, (nodes.Name, nodes.Select))
    if candidates := enumerations.with_value(context, node.name):
        if len(candidates) > 1 and want.type is None:
            context.needs_type(node, f"the enumerated value '{node.name}'")
        type_ = expected if node.name in wanted else candidates[0]
        return enumerations.named(context, node, type_, node.name, want)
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
    if node is not context.assigned:
        laziness.note_use(context, node, symbol)
    return ir.Use(symbol.type, symbol, template=symbol.template)


def _part_level(whole: ir.Expr, optional: bool) -> str | None:
    if whole.template in ("value", "omit"):
        return "omit" if optional else "value"
    return whole.template and "any"


def _select(context: Context, node: nodes.Select, want: Want) -> ir.Expr:
    enumeration = type_specs.reference(context, node.base)
    if enumeration and node.name in enumeration.shape.items:
        return enumerations.named(context, node, enumeration, node.name, want)
    return field(context, node, expressions.natural(context, node.base, Want(None, template=True)))


def field(context: Context, node: nodes.Name | nodes.Select, whole: ir.Expr) -> ir.Expr:
    if projected := type_specs.projection(whole.type, node.name):
        return ir.rt(projected, "map_keys" if node.name == "from" else "map_values", whole)
    fields = whole.type.shape.fields
    if node.name not in fields:
        hint = names.suggestion(node.name, list(fields))
        context.error(node, f"{whole.type} has no field '{node.name}'{hint}")
    optional = node.name in whole.type.shape.optional
    level = _part_level(whole, optional)
    return ir.Field(fields[node.name], whole, node.name, optional, template=level)


def element(context: Context, node: nodes.Index, whole: ir.Expr) -> ir.Expr:
    whole = unions.unwrapped(whole)
    if whole.type.kind == "map":
        return ir.Index(whole.type.element, whole, index(context, node.index, whole.type))
    for step in _indices(context, node.index):
        type_ = whole.type
        context.require(type_.kind in (*LISTS, *STRINGS), node, f"{type_} has no elements")
        position = _position(context, node.index, step, type_)
        whole = ir.Index(type_.element, whole, position, template=_part_level(whole, False))
    return whole


def _indices(context: Context, node: nodes.Node) -> list[ir.Expr]:
    """A list of integers stands for an index into each of several dimensions (6.2.3)."""
    expr = expressions.natural(context, node, Want(INTEGER))
    type_ = expr.type
    if type_.kind not in ("array", "record of"):
        return [expr]
    low, high = (type_.shape.size,) * 2 if type_.kind == "array" else subtypes.length_of(type_)
    context.require(low == high, node, "a list that is an index needs a fixed length")
    return [
        ir.Index(type_.element, expr, ir.plain(at), template=expr.template) for at in range(low)
    ]


def index(context: Context, node: nodes.Node, sequence: Type) -> ir.Expr:
    """The index, counted from 0, or the key of a map."""
    if sequence.shape.key:
        return ir.rt(VOID, "Key", expressions.value(context, node, sequence.shape.key))
    return _position(context, node, expressions.natural(context, node, Want(INTEGER)), sequence)


def _position(context: Context, node: nodes.Node, expr: ir.Expr, sequence: Type) -> ir.Expr:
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
        root = steps(expr)[0]
        is_declared = isinstance(root, ir.Use) and root.symbol.kind in ("port", "timer")
        return expr.base.type.kind in LISTS and not is_declared
    return isinstance(expr, ir.Field)


def unlimited(type_: Type) -> Type:
    """`type_` without the limits that it sets itself."""
    if not type_.limited:
        return type_
    if type_.kind == "array" or not (type_.root.limited or type_.is_address):
        return type_.root
    return Type(type_.shape, is_address=type_.is_address)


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
        name = node
        while isinstance(name, (nodes.Select, nodes.Index)):
            name = name.base
        self.expr = reference(context.but(assigned=name), node, Want(None))
        root, self.path = steps(self.expr)
        if not isinstance(root, ir.Use) or root.symbol.kind not in ("var", *PARAMETERS):
            what = names.a(root.symbol.kind) if isinstance(root, ir.Use) else "no variable"
            context.error(node, f"this is {what}, so it cannot be changed")
        self.root, self.symbol = root, root.symbol
        if self.symbol.storage == "member":
            effects.note(context, node, f"changing the component variable '{self.symbol.name}'")
        is_template = self.symbol.template is not None
        optional = self.expr.optional if isinstance(self.expr, ir.Field) else False
        self.want = Want(self.expr.type, is_template, optional or (is_template and not self.path))

    def assign(self, context: Context, at: nodes.Node, new: ir.Expr) -> ir.Assign:
        if self._is_plain_field() and not (ir.is_patch(new) or context.implicit_omit):
            type_, path = self.symbol.type, tuple(getattr(step, "value", "") for step in self.path)
            new = ir.rt(type_, "with_field", ir.TypeOf(type_), ir.plain(path), new, self.root)
            return ir.Assign(at.at, self.symbol, new)
        level = new.template
        for step in reversed(self.path):
            new = ir.Entries(VOID, [(step, new)], patch=True, template=compounds.level_in(level))
        new = compounds.applied(context, self.symbol.type, self.root, new)
        if self.symbol.template:
            new = expressions.restricted(context, at, new, self.symbol.template)
        return ir.Assign(at.at, self.symbol, new)

    def _parts(self) -> list[ir.Field | ir.Index]:
        parts: list[ir.Field | ir.Index] = []
        expr = self.expr
        while isinstance(expr, (ir.Field, ir.Index)):
            parts.insert(0, expr)
            expr = expr.base
        return parts

    def _is_plain_field(self) -> bool:
        """Whether this is a field of a value, within records that have no limits."""
        wholes = [part.base.type for part in self._parts()]
        plain = all(whole.kind in RECORDS and not whole.limited for whole in wholes)
        return bool(wholes) and plain and not self.symbol.template

    def overlaps(self, other: "Place") -> bool:
        """Whether a change of this place could take away `other` (5.4.2)."""
        if self.symbol is not other.symbol:
            return False
        for part, own, theirs in zip(self._parts(), self.path, other.path, strict=False):
            if not (isinstance(own, ir.Const) and isinstance(theirs, ir.Const)):
                return False
            if own.value != theirs.value:
                return part.base.type.kind == "union"
        return len(self.path) < len(other.path)

    def by_reference(self) -> ir.Expr:
        symbol = self.symbol
        whole: ir.Expr = ir.Itself(VOID, symbol)
        symbol.in_cell |= symbol.storage == "local"
        if not self.path:
            return whole
        return ir.rt(VOID, "Part", whole, ir.TypeOf(symbol.type), *self.path)
