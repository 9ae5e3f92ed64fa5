"""Variables, constants, timers, ports, templates and parameters, wherever they are declared."""

from ...runtime.values import UNBOUND
from .. import ir, types
from ..symbols import Symbol
from ..syntax import nodes
from ..types import FLOAT, VOID, Type
from . import (
    attribute_rules,
    attributes,
    calls,
    compounds,
    constants,
    enumerations,
    expressions,
    languages,
    laziness,
    names,
    type_specs,
)
from .context import Context, Refused, Want


def _template_type(context: Context, node: nodes.Node) -> Type:
    type_ = type_specs.resolve(context, node)
    context.require(type_ is not types.OPEN, node, "only an external function can take 'any'")
    kind, inside = type_.innermost.kind, types.kinds_in(type_)
    context.require(kind not in types.LOCAL_KINDS, node, f"there are no templates of a {kind}")
    context.require("map" not in inside, node, "there are no templates of a map")
    if local := inside & types.LOCAL_KINDS:
        context.insist(False, node, f"{type_} holds a {min(local)}, so it has no templates")
    return type_


def declare_variable(context: Context, symbol: Symbol, node: nodes.Variable) -> None:
    laziness.read_modifiers(context, symbol)
    if context.owner.kind == "external function":
        base = type_specs.resolve(context, node.type)
    else:
        base = (_template_type if node.template else type_specs.data_type)(context, node.type)
    if node.kind == "port":
        context.require(base.kind == "port", node.type, f"{base} is no port type")
    if node.kind == "modulepar":
        settable = not types.kinds_in(base) & {"component", *types.LOCAL_KINDS}
        context.require(settable, node, f"{base} cannot be set")
    symbol.type = type_specs.with_dimensions(context, base, node.dimensions)
    symbol.template = node.template
    symbol.may_be_unbound = node.value is None and node.kind not in ("in", "timer", "port")
    enumerations.require_distinct(context, symbol)


def initial_value(context: Context, symbol: Symbol, node: nodes.Variable) -> ir.Expr:
    if node.value is None:
        return ir.Const(symbol.type, UNBOUND)
    if symbol.kind == "modulepar":
        context = context.freeze("the default of a module parameter")
    value = expressions.for_symbol(laziness.context_for(context, symbol), node.value, symbol)
    if symbol.kind == "const":
        constants.holds(context, node.value, value)
        if symbol.type.kind in ("port", "timer"):
            context.require(value.type is types.NULL, node, f"a constant {symbol.type} is null")
    return laziness.postponed(symbol, value)


def parameters(context: Context, owner: Symbol, formal: list[nodes.Variable]) -> None:
    inner = context.scope(may_block=False)
    for node in formal:
        parameter = names.enter(inner, node, node.kind)
        declare_variable(inner, parameter, node)
        kind = parameter.type.innermost.kind
        if kind in types.LOCAL_KINDS:
            problem = f"{names.a(owner.kind)} cannot take {names.a(kind)}"
            context.require(owner.kind not in ("template", "testcase"), node, problem)
        if node.value is not None and expressions.is_dash(node.value):
            context.require(
                owner.kind == "template", node, "only a modified template keeps a default"
            )
        if node.kind != "in":
            context.require(owner.kind != "template", node, "a template takes only in parameters")
            context.require(node.value is None, node, "only an in parameter can have a default")
            parameter.in_cell = True
        owner.parameters.append(parameter)
    # A default value may refer to the definition that it belongs to.
    if owner.storage == "module":
        owner.declared, owner.busy = True, False
    outer = context.but(may_block=False)
    if owner.kind == "altstep":
        outer = outer.freeze("a default value of an altstep's parameter")
    if any(year <= 2016 for year in languages.editions(context.module.node.languages)):
        # Only later editions let a default value use the component.
        outer.runs_on = None
    for parameter, node in zip(owner.parameters, formal, strict=True):
        if node.value is not None and not expressions.is_dash(node.value):
            parameter.value = expressions.for_symbol(outer, node.value, parameter)


def declare_template(context: Context, symbol: Symbol, node: nodes.Template) -> None:
    laziness.read_modifiers(context, symbol)
    symbol.type, symbol.template = _template_type(context, node.type), node.restriction
    if all(formal.value for formal in node.parameters):
        enumerations.require_distinct(context, symbol)
    parameters(context, symbol, node.parameters)
    for parameter, formal in zip(symbol.parameters, node.parameters, strict=True):
        if formal.value is not None and expressions.is_dash(formal.value):
            base = _base_symbol(context, node).parameters if node.base else []
            parameter.value = next((p.value for p in base if p.name == parameter.name), None)
            context.require(parameter.value, formal, "the base template has no default to keep")


def _base_symbol(context: Context, node: nodes.Template) -> Symbol:
    assert node.base is not None
    named = node.base.callee if isinstance(node.base, nodes.Call) else node.base
    return names.require(context, named, "template", "var", "const", "in", "inout", "modulepar")


def define_template(context: Context, symbol: Symbol, node: nodes.Template) -> None:
    inner = laziness.context_for(context, symbol).scope(may_block=False)
    if symbol.parameters:
        inner.actor, inner.frozen = symbol, None
    inner.locals.update({parameter.name: parameter for parameter in symbol.parameters})
    want = Want(symbol.type, template=True, optional=True)
    if node.base is None:
        written = template = expressions.checked(inner, node.body, want)
    else:
        written = expressions.patch(inner, node.body, want)
        template = compounds.modified(symbol.type, _base(inner, symbol, node), written)
    template = expressions.restricted(inner, node.body, template, node.restriction)
    symbol.value = laziness.postponed(symbol, attributes.cite(inner, node, written, template))


def _base(context: Context, symbol: Symbol, node: nodes.Template) -> ir.Expr:
    """The base takes the parameters of the same name, which all must be there (15.5)."""
    assert node.base is not None
    want = Want(symbol.type, template=True, optional=True)
    if not isinstance(node.base, (nodes.Name, nodes.Select, nodes.Call)):
        return expressions.checked(context, node.base, want)
    base = ancestor = _base_symbol(context, node)
    seen = {symbol}
    while isinstance(ancestor.node, nodes.Template) and ancestor not in seen:
        if not isinstance(ancestor.node.base, (nodes.Name, nodes.Call)):
            break
        seen.add(ancestor)
        home = (
            context
            if ancestor.storage != "module"
            else Context(context.checker, ancestor.module, ancestor)
        )
        ancestor = _base_symbol(home, ancestor.node)
    context.require(ancestor is not symbol, node, f"'{symbol.name}' modifies itself")
    if isinstance(node.base, nodes.Call) or not base.parameters:
        return expressions.checked(context, node.base, want)
    arguments = []
    for at, inherited in enumerate(base.parameters):
        own = symbol.parameters[at] if at < len(symbol.parameters) else None
        if not (own and own.name == inherited.name and types.identical(own.type, inherited.type)):
            context.error(node, f"parameter {at + 1} must be '{inherited.name}', as in {base.name}")
        arguments.append(nodes.Item(node.at, None, nodes.Name(node.at, own.name)))
    invoked = calls.invoke(context, nodes.Call(node.base.at, node.base, arguments), base)
    return expressions.fit(context, node.base, invoked, want)


def local(context: Context, node: nodes.Node, storage: str = "local") -> ir.Statement:
    """A declaration in a block or a component type."""
    assert isinstance(node, (nodes.Variable, nodes.Template))
    outer = context.scope()
    kind = node.kind if isinstance(node, nodes.Variable) else "template"
    symbol = names.enter(context, node, kind, storage)
    try:
        attributes.read(outer, symbol)
        outer.implicit_omit = attributes.implicit_omit(symbol, context.implicit_omit)
        if isinstance(node, nodes.Template):
            declare_template(outer, symbol, node)
            define_template(outer, symbol, node)
            if symbol.parameters:
                return ir.DefineTemplate(node.at, symbol)
        else:
            declare_variable(outer, symbol, node)
            make = {"timer": _timer, "port": _port}.get(kind, initial_value)
            symbol.value = make(outer, symbol, node)
    except Refused:
        symbol.broken = symbol.type is VOID
        raise
    attribute_rules.verify(context, symbol)
    assert symbol.value is not None
    return ir.Assign(node.at, symbol, symbol.value, declares=True)


def _dimensions(type_: Type) -> list[tuple[int, int]]:
    """The first index and the size of each."""
    shape = type_.shape
    return [(shape.first, shape.size), *_dimensions(type_.element)] if shape.size else []


def _timer(context: Context, symbol: Symbol, node: nodes.Variable) -> ir.Expr:
    sizes = tuple(size for _, size in _dimensions(symbol.type))
    arguments: list[ir.Expr] = [ir.plain(symbol.name), *([ir.plain(sizes)] if sizes else [])]
    if node.value is not None:
        durations = type_specs.with_dimensions(context, FLOAT, node.dimensions)
        arguments.append(expressions.value(context, node.value, durations))
        if sizes and isinstance(node.value, nodes.Compound):
            problem = f"{sizes[0]} durations are needed; write - for none"
            context.insist(len(node.value.items) == sizes[0], node.value, problem)
    timer = ir.rt(symbol.type, "timer_array" if sizes else "Timer", *arguments)
    if symbol.storage == "member":
        return timer
    return ir.method(symbol.type, ir.Temporary(VOID, "timers"), "own", timer)


def _port(context: Context, symbol: Symbol, node: nodes.Variable) -> ir.Expr:
    context.require(node.value is None, node, "a port has no initial value")
    names_ = ir.plain(symbol.name), ir.plain(symbol.type.innermost.qualified_name)
    if dimensions := _dimensions(symbol.type):
        return ir.rt(symbol.type, "port_array", *names_, *map(ir.plain, dimensions))
    return ir.rt(symbol.type, "Port", *names_)


def component(context: Context, node: nodes.ComponentType, type_: Type) -> None:
    shape = type_.shape
    for reference in node.parents:
        parent = type_specs.resolve(context, reference)
        context.require(parent.kind == "component", reference, f"{parent} is no component type")
        context.require(not _extends(parent, type_), reference, f"{type_} extends itself")
        shape.parents.append(parent)
        for name, member in parent.shape.members.items():
            if shape.members.setdefault(name, member) is not member:
                context.error(reference, f"'{name}' is inherited from two different definitions")
    inner = context.but(runs_on=type_)
    for member_node in node.members:
        with context.checker.recovering():
            try:
                context.owner.body.append(local(inner, member_node, "member"))
            finally:
                shape.members.update(inner.locals)


def _extends(child: Type, ancestor: Type) -> bool:
    return child.shape is ancestor.shape or any(_extends(p, ancestor) for p in child.shape.parents)
