"""The `@default` alternative, which stands for its union and the other way round (6.3.2.4)."""

from .. import ir
from ..types import Type, compatible


def unwrapped(expr: ir.Expr, target: Type | None = None) -> ir.Expr:
    """Descends into default alternatives until `target` is met, or as far as they go."""
    while (name := expr.type.shape.default) and not (target and compatible(expr.type, target)):
        level = expr.template and ("value" if expr.template in ("value", "omit") else "any")
        expr = ir.Field(expr.type.shape.fields[name], expr, name, template=level)
    return expr


def innermost(type_: Type) -> Type:
    name = type_.shape.default
    return innermost(type_.shape.fields[name]) if name else type_


def wrapped(union: Type, part: ir.Expr) -> ir.Expr:
    name = str(union.shape.default)
    level = "present" if part.template in ("any", "present") else part.template and "value"
    if ir.is_patch(part):
        return ir.Entries(union, [(ir.plain(name), part)], patch=True, template=level)
    return ir.as_template(ir.rt(union.root, "Choice", **{name: part}), level)
