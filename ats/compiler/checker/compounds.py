"""Brace notation for records, unions and lists (6.2), complete or as a patch."""

from contextlib import suppress

from ...runtime.assignment import KEEP
from ...runtime.values import OMIT, UNBOUND
from .. import ir
from ..syntax import nodes
from ..types import LISTS, RECORDS, Type
from . import constants, expressions, matching, names, references, unions
from .context import Context, Want


def compound(context: Context, node: nodes.Compound, want: Want) -> ir.Expr:
    type_ = want.type
    if type_ is None:
        context.needs_type(node, "a value in braces")
    if type_.kind in RECORDS:
        return _record(context, node, type_, want.template)
    if type_.kind == "map":
        return _indexed(context, node, type_, Want(type_.element))
    default = type_.shape.default
    if default and not (len(node.items) == 1 and node.items[0].key in type_.shape.fields):
        return unions.wrapped(type_, _field(context, node, type_, default, want.template))
    if type_.kind == "union":
        return _union(context, node, type_, want.template)
    context.require(type_.kind in LISTS, node, f"{type_} is expected here, not a value in braces")
    return _list(context, node, type_, want.template)


def level_in(*levels: str | None) -> str | None:
    """The restriction that a structure keeps, from those that its parts keep."""
    if "any" in levels or "present" in levels:
        return "present"
    return "value" if any(levels) else None


def _level(parts: list[ir.Expr], template: bool) -> str | None:
    return level_in(*(part.template for part in parts)) if template else None


def _field(context: Context, node: nodes.Node, type_: Type, name: str, template: bool) -> ir.Expr:
    fields = type_.shape.fields
    if name not in fields:
        context.error(node, f"{type_} has no field '{name}'{names.suggestion(name, list(fields))}")
    return expressions.patch(
        context, node, Want(fields[name], template, name in type_.shape.optional)
    )


def _record(context: Context, node: nodes.Compound, type_: Type, template: bool) -> ir.Expr:
    order = list(type_.shape.fields)
    given: dict[str, ir.Expr | None] = {}
    for at, item in enumerate(node.items):
        if item.key is None:
            in_order = all(earlier.key is None for earlier in node.items[:at])
            context.require(in_order, item, "a field without a name cannot follow one with a name")
            context.require(at < len(order), item, f"{type_} has only {len(order)} fields")
        context.require(not isinstance(item.key, nodes.Node), item, f"{type_} has no elements")
        name = item.key if isinstance(item.key, str) else order[at]
        context.require(name not in given, item, f"the field '{name}' is given twice")
        if name not in order:
            context.error(item, f"{type_} has no field '{name}'{names.suggestion(name, order)}")
        skipped = expressions.is_dash(item.value)
        given[name] = None if skipped else _field(context, item.value, type_, name, template)
    parts = {name: part for name in order if (part := given.get(name)) is not None}
    return _structure(type_, "Record", parts, template, complete=len(parts) == len(order))


def _union(context: Context, node: nodes.Compound, type_: Type, template: bool) -> ir.Expr:
    name = node.items[0].key if len(node.items) == 1 else None
    if not isinstance(name, str):
        context.error(node, "a union takes exactly one alternative, written name := value")
    part = _field(context, node.items[0].value, type_, name, template)
    return _structure(type_, "Choice", {name: part}, template, complete=True)


def _structure(
    type_: Type, maker: str, parts: dict[str, ir.Expr], template: bool, complete: bool
) -> ir.Expr:
    level = _level(list(parts.values()), template)
    if complete and not any(map(ir.is_patch, parts.values())):
        return ir.as_template(ir.rt(references.unlimited(type_), maker, **parts), level)
    entries: list[tuple[ir.Expr, ir.Expr]] = [(ir.plain(key), part) for key, part in parts.items()]
    return ir.Entries(type_, entries, patch=True, template=level)


def _list(context: Context, node: nodes.Compound, type_: Type, template: bool) -> ir.Expr:
    want = Want(type_.element, template)
    if any(item.key is not None for item in node.items):
        return _indexed(context, node, type_, want)
    items = [
        ir.plain(KEEP)
        if expressions.is_dash(item.value)
        else matching.element(context, item.value, want, ordered=type_.kind != "set of")
        for item in node.items
    ]
    level = _level(items, template)
    if type_.kind == "array" and level != "present" and len(items) != type_.shape.size:
        problem = f"{type_} has {type_.shape.size} elements, not {len(items)}"
        context.require(len(items) < type_.shape.size, node, problem)
        return ir.Items(type_, items, patch=True, template=level)
    if any(_is_keep(item) or ir.is_patch(item) for item in items):
        return ir.Items(type_, items, patch=True, template=level)
    return _sequence(type_, items, level)


def _sequence(type_: Type, items: list[ir.Expr], level: str | None) -> ir.Expr:
    made: ir.Expr = ir.Items(references.unlimited(type_), items)
    return ir.as_template(
        ir.rt(made.type, "SetOf", made) if type_.kind == "set of" else made, level
    )


def _is_keep(expr: ir.Expr) -> bool:
    return isinstance(expr, ir.Const) and expr.value is KEEP


def _indexed(context: Context, node: nodes.Compound, type_: Type, want: Want) -> ir.Expr:
    entries: list[tuple[ir.Expr, ir.Expr]] = []
    seen = set()
    for at, item in enumerate(node.items):
        if isinstance(item.key, str):
            context.error(item, f"{type_} has no fields; an element is written [index] := value")
        context.require(item.key or type_.kind != "map", item, "an entry is written [key] := value")
        key = ir.plain(at) if item.key is None else references.index(context, item.key, type_)
        with suppress(constants.NotConstant):
            known = constants.evaluate(context, item, key)
            context.require(known not in seen, item, "this element is given twice")
            seen.add(known)
        skipped = expressions.is_dash(item.value)
        entries.append(
            (key, ir.plain(KEEP) if skipped else expressions.patch(context, item.value, want))
        )
    level = _level([part for _, part in entries], want.template)
    return ir.Entries(type_, entries, patch=True, template=level)


def modified(type_: Type, base: ir.Expr, patch: ir.Expr) -> ir.Expr:
    level = level_in(base.template, patch.template)
    if not ir.is_patch(patch):
        if isinstance(patch, ir.Const) or not (type_.shape.fields or type_.shape.element):
            return patch
        level = patch.template if level in (None, "value") else "any"
    return ir.as_template(ir.rt(type_, "modify", ir.TypeOf(type_), patch, base), level)


def applied(context: Context, type_: Type, old: ir.Expr, patch: ir.Expr) -> ir.Expr:
    if not ir.is_patch(patch):
        return patch
    # The patch may call a function that changes the old value, so that is read last.
    call = ir.rt(type_, "update", ir.TypeOf(type_), patch, old)
    if context.implicit_omit:
        call.keywords["omit"] = ir.plain(True)
    return ir.as_template(call, level_in(old.template, patch.template))


def closed(context: Context, node: nodes.Node, expr: ir.Expr) -> ir.Expr:
    """A patch applied to nothing: what it leaves out is unbound."""
    if not ir.is_patch(expr):
        return expr
    type_, made = expr.type, None
    if isinstance(expr, ir.Items):
        items = [
            ir.plain(UNBOUND) if _is_keep(item) else closed(context, node, item)
            for item in expr.items
        ]
        items += [ir.plain(UNBOUND)] * (type_.shape.size - len(items))
        made = _sequence(type_, items, expr.template)
    elif isinstance(expr, ir.Entries):
        expr.entries = [(key, closed(context, node, part)) for key, part in expr.entries]
        if type_.kind in (*LISTS, "map"):
            return applied(context, type_, ir.plain(UNBOUND), expr)
        parts = {key.value: part for key, part in expr.entries if isinstance(key, ir.Const)}
        if type_.kind in RECORDS:
            omitted = type_.shape.optional if context.implicit_omit else ()
            parts = {
                name: parts.get(name) or ir.plain(OMIT if name in omitted else UNBOUND)
                for name in type_.shape.fields
            }
        maker = "Record" if type_.kind in RECORDS else "Choice"
        made = ir.rt(references.unlimited(type_), maker, **parts)
    assert made is not None
    return ir.as_template(expressions.converted(context, node, made, type_), expr.template)
