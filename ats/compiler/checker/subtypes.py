"""Subtyping: lists, ranges, patterns and lengths (6.1.2, 6.2.13)."""

from math import inf

from ...runtime.templates import ANY
from .. import ir
from ..syntax import nodes
from ..types import LISTS, SEQUENCES, STRUCTURES, TEXT, Type, compatible
from . import compounds, constants, expressions, matching, type_specs
from .context import Context, Want


def limited(context: Context, base: Type, subtyping: nodes.Subtyping | None) -> Type:
    if subtyping is None:
        return base
    type_ = Type(base.shape, base=base)
    if subtyping.length:
        context.require(base.kind in SEQUENCES, subtyping, f"{base} has no length")
        low, high = type_.length = length(context, subtyping.length)
        least, most = length_of(base)
        context.insist(least <= low and high <= most, subtyping, f"{base} allows no such length")
    if subtyping.allowed is not None:
        context.require(subtyping.allowed, subtyping, "the list of a subtype cannot be empty")
        items = [_allowed(context, node, base) for node in subtyping.allowed]
        type_.allowed = items[0] if len(items) == 1 else ir.rt(base, "ValueList", *items)
        characters = [node for node in subtyping.allowed if isinstance(node, nodes.Range)]
        if base.kind in TEXT and len(characters) > 1:
            type_.allowed = ir.rt(base, "Alphabet", *items)
        constants.require_static(context, subtyping, type_.allowed)
    return type_


def length_of(type_: Type) -> tuple[int, float]:
    return type_.length or (length_of(type_.base) if type_.base else (0, inf))


def _allowed(context: Context, node: nodes.Node, base: Type) -> ir.Expr:
    if listed := type_specs.reference(context, node):
        context.require(compatible(listed, base), node, f"{listed} is no subtype of {base}")
        return ir.rt(base, "OfType", ir.TypeOf(listed))
    if base.kind in STRUCTURES and isinstance(node, nodes.Compound):
        # A field that is left out is not limited.
        patch = expressions.patch(context, node, Want(base, template=True))
        return compounds.modified(base, ir.plain(ANY), patch) if ir.is_patch(patch) else patch
    matches = base.kind in (*STRUCTURES, *LISTS) or isinstance(node, (nodes.Range, nodes.Pattern))
    return matching.member(context, node, Want(base, template=matches))


def length(context: Context, node: nodes.Length) -> tuple[int, float]:
    low = constants.integer(context, node.low)
    high: float = low
    if node.high is not None:
        high = inf if matching.is_infinity(node.high) else constants.integer(context, node.high)
    context.require(0 <= low <= high, node, "this is no possible length")
    return low, high
