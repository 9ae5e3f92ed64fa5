"""Module definitions, in two stages: the signature that users of a name need, then the body."""

from .. import ir
from ..symbols import Symbol
from ..syntax import nodes
from ..types import new
from . import (
    alternatives,
    attribute_rules,
    attributes,
    declarations,
    effects,
    port_types,
    statements,
    type_specs,
)
from .context import Context


def declare(context: Context, symbol: Symbol) -> None:
    node = symbol.node
    attributes.read(context, symbol)
    match node:
        case nodes.TypeDefinition():
            type_specs.declare(context, symbol, node)
        case nodes.Variable():
            if node.kind == "external const":
                context.unsupported(node, "external constants")
            declarations.declare_variable(context, symbol, node)
        case nodes.Template():
            declarations.declare_template(context, symbol, node)
        case nodes.Behaviour(kind="signature"):
            port_types.declare_signature(context, symbol, node)
        case nodes.Behaviour():
            _declare_behaviour(context, symbol, node)


def define(context: Context, symbol: Symbol) -> None:
    attribute_rules.verify(context, symbol)
    match symbol.node:
        case nodes.Variable() as variable:
            symbol.value = declarations.initial_value(context, symbol, variable)
        case nodes.Template() as template:
            declarations.define_template(context, symbol, template)
        case nodes.Behaviour(body=body) if body is not None:
            symbol.body = _body(context, symbol, body)


def _declare_behaviour(context: Context, symbol: Symbol, node: nodes.Behaviour) -> None:
    if node.kind == "control" and (node.parameters or node.returns):
        context.unsupported(node, "a control function with parameters or a result")
    if symbol.is_control:
        context.require(set(node.components) <= {"runs on"}, node, "control has no mtc or system")
    for modifier in set(node.modifiers) - {"@deterministic", "@control"}:
        context.unsupported(node, f"{modifier} on {node.kind}s")
    for clause, reference in node.components.items():
        type_ = symbol.components[clause] = type_specs.resolve(context, reference)
        context.require(type_.kind == "component", reference, f"{type_} is no component type")
    if node.kind == "testcase":
        symbol.components.setdefault("runs on", new("component"))
    if node.returns:
        resolve = type_specs.resolve if node.template else type_specs.data_type
        symbol.type, symbol.template = resolve(context, node.returns), node.template
    symbol.blocks = node.kind in ("altstep", "testcase", "control")
    context.runs_on = symbol.components.get("runs on")
    declarations.parameters(context, symbol, node.parameters)


def _body(context: Context, symbol: Symbol, body: nodes.Block | nodes.Alt) -> list[ir.Statement]:
    context.runs_on = symbol.components.get("runs on")
    context.locals = {parameter.name: parameter for parameter in symbol.parameters}
    context.may_block = True
    if symbol.is_deterministic:
        context.checker.demands.append(
            effects.Demand(context, symbol.node, symbol, effects.STATE, "a @deterministic function")
        )
    if isinstance(body, nodes.Alt):
        return alternatives.alt(context, body)
    return statements.block(context, body)
