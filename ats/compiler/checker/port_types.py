"""Port types (6.2.9) and signatures (14)."""

from ..symbols import Symbol
from ..syntax import nodes
from ..types import LOCAL_KINDS, Shape, Signature, Type, kinds_in
from . import declarations, type_specs
from .context import Context


def _require_data(context: Context, node: nodes.Node, type_: Type) -> Type:
    if local := kinds_in(type_) & LOCAL_KINDS:
        context.insist(False, node, f"a {min(local)} cannot pass through a port")
    return type_


def fill(context: Context, node: nodes.PortType, shape: Shape) -> None:
    shape.style = node.kind
    context.require(node.lists, node, "a port type needs something that passes through it")
    if node.address:
        address = type_specs.data_type(context, node.address)
        shape.address = Type(address.shape, base=address, is_address=True)
    for direction, listed in node.lists:
        ways = ("in", "out") if direction == "inout" else (direction,)
        if isinstance(listed, nodes.Word):
            shape.open.update(ways)
            continue
        type_ = _require_data(context, listed, type_specs.resolve(context, listed))
        style = "procedure" if type_.shape.signature else "message"
        context.require(node.kind in (style, "mixed"), listed, f"{type_} needs a {style} port")
        for way in ways:
            (shape.incoming if way == "in" else shape.outgoing).append(type_)
    for operation, formal in node.parameters.items():
        holder = Symbol(f"{operation} param", "port type", context.module, context.owner.node, "")
        declarations.parameters(context, holder, formal)
        for parameter in holder.parameters:
            _require_data(context, parameter.node, parameter.type)
            context.insist(parameter.type.kind != "component", parameter.node, "this is no data")
        shape.configuration[operation] = holder


def declare_signature(context: Context, symbol: Symbol, node: nodes.Behaviour) -> None:
    shape, directions = Shape("record"), {}
    for formal in node.parameters:
        plain = not (formal.template or formal.value or formal.modifiers)
        context.require(plain, formal, "a parameter of a signature is a plain value")
        context.require(formal.name not in directions, formal, f"'{formal.name}' is given twice")
        base = _require_data(context, formal, type_specs.data_type(context, formal.type))
        shape.fields[formal.name] = type_specs.with_dimensions(context, base, formal.dimensions)
        directions[formal.name] = formal.kind
    result = type_specs.data_type(context, node.returns) if node.returns else None
    exceptions = [type_specs.data_type(context, listed) for listed in node.exceptions]
    shape.signature = Signature(directions, result, exceptions, not node.noblock)
    answers = result or shape.signature.travelling(back=True)
    context.require(not (node.noblock and answers), node, "a noblock signature returns nothing")
    symbol.type = Type(shape, symbol)
