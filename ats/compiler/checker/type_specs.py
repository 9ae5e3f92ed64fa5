"""From type notation to types (clause 6)."""

from itertools import count
from math import inf

from .. import ir, types
from ..symbols import Symbol
from ..syntax import nodes
from ..types import BASIC, LISTS, SEQUENCES, Type
from . import attributes, constants, declarations, matching, names
from .context import Context, Want


def resolve(context: Context, node: nodes.Node) -> Type:
    """A type reference or a nested type."""
    match node:
        case nodes.StructType() | nodes.ListType() | nodes.EnumType():
            type_ = types.new(_kind(node))
            _fill(context, node, type_)
            return type_
        case nodes.MapType():
            context.unsupported(node, "map types")
    found = reference(context, node)
    if found is None:
        if isinstance(node, nodes.Index) or (
            isinstance(node, nodes.Select) and names.module_prefix(context, node) is None
        ):
            resolve(context, node.base)
        names.require(context, node, "type")
    assert found is not None
    return found


def reference(context: Context, node: nodes.Node) -> Type | None:
    """The type that `node` names, or None if it names none."""
    if isinstance(node, nodes.Name):
        if node.name in BASIC:
            return BASIC[node.name]
        if node.name in ("anytype", "any"):
            context.unsupported(node, f"the type '{node.name}'")
        if node.name == "address":
            context.unsupported(node, "the address type")
    if symbol := names.find(context, node):
        return symbol.type if symbol.kind == "type" else None
    if isinstance(node, (nodes.Select, nodes.Index)) and (whole := reference(context, node.base)):
        if isinstance(node, nodes.Select):
            if whole.kind == "enumerated":
                return None
            if node.name not in whole.shape.fields:
                context.error(node, f"{whole} has no field '{node.name}'")
            return whole.shape.fields[node.name]
        if not (isinstance(node.index, nodes.Word) and node.index.word == "-"):
            return with_dimensions(context, whole, [node.index])
        context.require(whole.shape.element, node, f"{whole} has no element type")
        return whole.element
    return None


def data_type(context: Context, node: nodes.Node) -> Type:
    type_ = resolve(context, node)
    if type_.innermost.kind in ("port", "timer"):
        context.unsupported(node, f"{names.a(type_.innermost.kind)} as a data type")
    return type_


def _kind(node: nodes.Node) -> str:
    if isinstance(node, (nodes.StructType, nodes.ListType)):
        return node.kind
    return {nodes.EnumType: "enumerated", nodes.PortType: "port"}.get(type(node), "component")


def declare(context: Context, symbol: Symbol, node: nodes.TypeDefinition) -> None:
    spec = node.type
    fresh = (nodes.StructType, nodes.ListType, nodes.EnumType, nodes.PortType, nodes.ComponentType)
    if node.name == "address":
        context.unsupported(node, "the address type")
    if isinstance(spec, fresh) and not node.dimensions:
        # Known before its parts are, since they may refer to it.
        symbol.type = type_ = Type(types.Shape(_kind(spec)), symbol)
        symbol.declared, symbol.busy = True, False
        _fill(context, spec, type_, node.subtyping)
    else:
        base = _declared_type(context, spec, node.dimensions, node.subtyping)
        symbol.type = type_ = Type(base.shape, symbol, base)
    attributes.label_fields(context, node, type_)


def _declared_type(
    context: Context,
    spec: nodes.Node,
    dimensions: list[nodes.Node],
    subtyping: nodes.Subtyping | None,
) -> Type:
    """Limits written after a name are for the innermost element (6.2.3)."""
    if isinstance(spec, nodes.ListType):
        type_ = types.new(spec.kind)
        _fill(context, spec, type_, subtyping)
    else:
        type_ = _limited(context, data_type(context, spec), subtyping)
    return with_dimensions(context, type_, dimensions)


def _fill(
    context: Context, node: nodes.Node, type_: Type, subtyping: nodes.Subtyping | None = None
) -> None:
    shape = type_.shape
    match node:
        case nodes.StructType():
            context.require(node.fields or node.kind != "union", node, "a union needs a field")
            for field in node.fields:
                _add_field(context, field, shape)
        case nodes.ListType():
            type_.length = _length(context, node.length) if node.length else None
            shape.element = _declared_type(context, node.element, [], subtyping)
        case nodes.EnumType():
            shape.items = _numbered(context, node)
        case nodes.PortType():
            _fill_port(context, node, shape)
        case nodes.ComponentType():
            declarations.component(context, node, type_)


def _add_field(context: Context, field: nodes.Field, shape: types.Shape) -> None:
    context.require(field.name not in shape.fields, field, f"'{field.name}' is already a field")
    if field.default:
        context.unsupported(field, "@default alternatives")
    if field.optional:
        context.require(shape.kind != "union", field, "a field of a union cannot be optional")
        shape.optional.add(field.name)
    type_ = _declared_type(context, field.type, field.dimensions, field.subtyping)
    if type_.shape is shape and shape.kind != "union" and not field.optional:
        context.error(field, "a type that contains itself needs the field to be optional")
    shape.fields[field.name] = type_


def _numbered(context: Context, node: nodes.EnumType) -> dict[str, int]:
    context.require(node.items, node, "an enumerated type needs a value")
    given: dict[str, int | None] = {}
    for item in node.items:
        context.require(item.name not in given, item, f"'{item.name}' is already a value")
        number = None
        if item.numbers is not None:
            if len(item.numbers) != 1 or isinstance(item.numbers[0], nodes.Range):
                context.unsupported(item, "an enumerated value with several numbers")
            number = constants.integer(context, item.numbers[0])
            context.require(number not in given.values(), item, f"{number} is already in use")
        given[item.name] = number
    taken = set(given.values())
    free = (number for number in count() if number not in taken)
    return {name: next(free) if number is None else number for name, number in given.items()}


def _fill_port(context: Context, node: nodes.PortType, shape: types.Shape) -> None:
    if node.kind != "message":
        context.unsupported(node, "procedure-based ports")
    if node.address or node.parameters:
        context.unsupported(node, "'address', 'map param' and 'unmap param' in a port type")
    for direction, listed in node.lists:
        if isinstance(listed, nodes.Word):
            context.unsupported(listed, "'all' as a list of message types")
        type_ = data_type(context, listed)
        if direction != "out":
            shape.incoming.append(type_)
        if direction != "in":
            shape.outgoing.append(type_)


def with_dimensions(context: Context, element: Type, dimensions: list[nodes.Node]) -> Type:
    for dimension in reversed(dimensions):
        if isinstance(dimension, nodes.Range):
            first = constants.integer(context, dimension.low)
            size = constants.integer(context, dimension.high) - first + 1
        else:
            first, size = 0, constants.integer(context, dimension)
        context.require(size > 0 and first >= 0, dimension, "an array needs a positive size")
        element = Type(types.Shape("array", element=element, first=first, size=size))
    return element


def _limited(context: Context, base: Type, subtyping: nodes.Subtyping | None) -> Type:
    if subtyping is None:
        return base
    type_ = Type(base.shape, base=base)
    if subtyping.length:
        context.require(base.kind in SEQUENCES, subtyping, f"{base} has no length")
        type_.length = _length(context, subtyping.length)
    if subtyping.allowed is not None:
        items = [_allowed(context, node, base) for node in subtyping.allowed]
        type_.allowed = items[0] if len(items) == 1 else ir.rt(base, "ValueList", *items)
        characters = [node for node in subtyping.allowed if isinstance(node, nodes.Range)]
        if base.kind in types.TEXT and len(characters) > 1:
            type_.allowed = ir.rt(base, "Alphabet", *items)
        constants.holds(context, subtyping, type_.allowed)
    return type_


def _allowed(context: Context, node: nodes.Node, base: Type) -> ir.Expr:
    if reference(context, node):
        context.unsupported(node, "a type in the list of a subtype")
    structured = base.kind in (*types.STRUCTURES, *LISTS)
    if structured:
        context.unsupported(node, "a list of allowed values for a structured type")
    matches = isinstance(node, (nodes.Range, nodes.Pattern))
    return matching.member(context, node, Want(base, template=matches))


def _length(context: Context, node: nodes.Length) -> tuple[int, float]:
    low = constants.integer(context, node.low)
    high: float = low
    if node.high is not None:
        high = inf if matching.is_infinity(node.high) else constants.integer(context, node.high)
    context.require(0 <= low <= high, node, "this is no possible length")
    return low, high
