"""`@lazy` and `@fuzzy` variables, parameters and templates (5.4, 11, 15.3)."""

from .. import ir
from ..symbols import Symbol
from ..syntax import nodes
from . import effects
from .context import Context

_CELLS = {"@lazy": "Lazy", "@fuzzy": "Fuzzy"}


def read_modifiers(context: Context, symbol: Symbol) -> None:
    node = symbol.node
    for modifier in node.modifiers:
        if modifier in _CELLS:
            allowed = symbol.kind in ("var", "in", "template") and not symbol.evaluation
            context.require(allowed, node, f"{modifier} cannot stand here")
            symbol.evaluation = _CELLS[modifier]
        elif modifier != "@deterministic" and (modifier, symbol.kind) != ("@abstract", "template"):
            context.unsupported(node, modifier)
    if isinstance(node, nodes.Template) and node.parameters:
        # It is evaluated at each use anyway.
        symbol.evaluation = None
    if symbol.evaluation and symbol.storage != "module":
        symbol.in_cell = True
        if symbol.kind == "var" and symbol.evaluation == "Fuzzy" and not symbol.is_deterministic:
            effects.note(context, node, f"the @fuzzy variable '{symbol.name}'")


def note_use(context: Context, node: nodes.Node, symbol: Symbol) -> None:
    if symbol.evaluation and not symbol.is_deterministic:
        effects.note(
            context, node, f"using '{symbol.name}', which is @{symbol.evaluation.lower()},"
        )


def context_for(context: Context, symbol: Symbol) -> Context:
    """Where the expression that is given to `symbol` is checked."""
    if not symbol.evaluation:
        return context
    frozen = f"the value of the @deterministic '{symbol.name}'" if symbol.is_deterministic else None
    return context.but(may_block=False, frozen=frozen or context.frozen, postponed=True)


def postponed(symbol: Symbol, expr: ir.Expr) -> ir.Expr:
    if not (symbol.evaluation and symbol.in_cell) or isinstance(expr, ir.Const):
        return expr
    return ir.as_template(ir.rt(expr.type, "Later", ir.Deferred(expr.type, expr)), expr.template)
