"""From type notation to types (clause 6)."""

from .. import types
from ..symbols import Symbol
from ..syntax import nodes
from ..types import BASIC, Type
from . import (
    anytype,
    attributes,
    constants,
    declarations,
    enumerations,
    names,
    port_types,
    subtypes,
)
from .context import Context


def resolve(context: Context, node: nodes.Node) -> Type:
    """A type reference or a nested type."""
    match node:
        case nodes.StructType() | nodes.ListType() | nodes.EnumType() | nodes.MapType():
            type_ = types.new(_kind(node))
            _fill(context, node, type_)
            return type_
        case nodes.Foreign():
            context.unsupported(node, node.feature)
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
        if node.name == "anytype":
            return anytype.of_module(context)
        if node.name == "any":
            return types.OPEN
    if symbol := names.find(context, node):
        return symbol.type if symbol.kind in ("type", "signature") else None
    if isinstance(node, nodes.Name) and node.name == "objid":
        context.unsupported(node, "object identifiers")
    if isinstance(node, (nodes.Select, nodes.Index)) and (whole := reference(context, node.base)):
        if isinstance(node, nodes.Select):
            return None if whole.kind == "enumerated" else _part(context, node, whole)
        if not (isinstance(node.index, nodes.Word) and node.index.word == "-"):
            return with_dimensions(context, whole, [node.index])
        context.require(whole.shape.element, node, f"{whole} has no element type")
        return whole.element
    return None


def _part(context: Context, node: nodes.Select, whole: Type) -> Type:
    if node.name == "address" and whole.kind == "port" and (found := address(context, whole)):
        return found
    found = projection(whole, node.name) or whole.shape.fields.get(node.name)
    if found is None:
        context.error(node, f"{whole} has no field '{node.name}'")
    return found


def projection(whole: Type, name: str) -> Type | None:
    """The type of `.from` or `.to` of a map."""
    if whole.shape.key and name in ("from", "to"):
        return types.list_of("set of", whole.shape.key if name == "from" else whole.element)
    return None


def address(context: Context, port: Type) -> Type | None:
    """The port's own address type, else that of its module, else that of this one (6.2.12)."""
    home = port.root.symbol.module if port.root.symbol else context.module
    for module in (home, context.module):
        if port.shape.address:
            return port.shape.address
        place = Context(context.checker, module, context.owner)
        if found := reference(place, nodes.Name(module.node.at, "address")):
            return found
    return None


def data_type(context: Context, node: nodes.Node) -> Type:
    type_ = resolve(context, node)
    context.require(not type_.shape.signature, node, f"the signature {type_} is no data type")
    context.require(type_ is not types.OPEN, node, "only an external function can take 'any'")
    return type_


_KINDS = {
    nodes.EnumType: "enumerated",
    nodes.MapType: "map",
    nodes.PortType: "port",
    nodes.ComponentType: "component",
}


def _kind(node: nodes.Node) -> str:
    return node.kind if isinstance(node, (nodes.StructType, nodes.ListType)) else _KINDS[type(node)]


def declare(context: Context, symbol: Symbol, node: nodes.TypeDefinition) -> None:
    spec, is_address = node.type, node.name == "address"
    if isinstance(spec, (nodes.StructType, nodes.ListType, *_KINDS)) and not node.dimensions:
        # Known before its parts are, since they may refer to it.
        symbol.type = type_ = Type(types.Shape(_kind(spec)), symbol, is_address=is_address)
        symbol.declared, symbol.busy = True, False
        _fill(context, spec, type_, node.subtyping)
    else:
        base = _declared_type(context, spec, node.dimensions, node.subtyping)
        symbol.type = type_ = Type(base.shape, symbol, base, is_address=is_address)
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
        type_ = subtypes.limited(context, data_type(context, spec), subtyping)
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
            endless = node.kind == "union" and all(f.shape is shape for f in shape.fields.values())
            context.require(not endless, node, "a union needs an alternative that is not itself")
        case nodes.MapType():
            shape.key, shape.element = data_type(context, node.key), data_type(context, node.value)
        case nodes.ListType():
            type_.length = subtypes.length(context, node.length) if node.length else None
            shape.element = _declared_type(context, node.element, [], subtyping)
        case nodes.EnumType():
            enumerations.fill(context, node, shape)
        case nodes.PortType():
            port_types.fill(context, node, shape)
        case nodes.ComponentType():
            declarations.component(context, node, type_)


def _add_field(context: Context, field: nodes.Field, shape: types.Shape) -> None:
    context.require(field.name not in shape.fields, field, f"'{field.name}' is already a field")
    if field.optional:
        context.require(shape.kind != "union", field, "a field of a union cannot be optional")
        shape.optional.add(field.name)
    type_ = _declared_type(context, field.type, field.dimensions, field.subtyping)
    if type_.shape is shape and shape.kind != "union" and not field.optional:
        context.error(field, "a type that contains itself needs the field to be optional")
    shape.fields[field.name] = type_
    if field.default:
        first = shape.kind == "union" and shape.default is None
        context.require(first, field, "@default marks one alternative of a union")
        inner = type_
        while inner.shape is not shape and inner.shape.default:
            inner = inner.shape.fields[inner.shape.default]
        possible = inner.shape is not shape and not type_.shape.is_anytype
        context.require(possible, field, f"{type_} cannot be the default alternative")
        shape.default = field.name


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
