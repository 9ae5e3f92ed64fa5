"""Side effects, and the places that allow none (16.1.4, 20.4).

Each definition notes what it does itself and what it evaluates. Calls are judged once all bodies
are known, since a function may be defined after its use, or call itself.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

from ..symbols import Symbol
from ..syntax import nodes

if TYPE_CHECKING:
    from .context import Context
    from .program import Checker

# The kinds of effect: changing or reading what a snapshot holds, and waiting for an event.
STATE, RECEPTION = "state", "reception"


class Demand(NamedTuple):
    """`symbol`, called at `node`, must have no effect of the given kind."""

    context: Context
    node: nodes.Node
    symbol: Symbol
    kind: str
    place: str


def note(context: Context, node: nodes.Node, what: str, kind: str = STATE) -> None:
    context.actor.effects.setdefault(kind, what)
    if context.frozen and kind == STATE:
        context.insist(False, node, f"{what} is not allowed in {context.frozen}")


def note_call(context: Context, node: nodes.Node, symbol: Symbol) -> None:
    """A call of a function, or of a template with parameters."""
    context.actor.evaluates.append(symbol)
    # An external function that returns a template stands for a matching mechanism.
    if symbol.kind == "external function" and not (symbol.is_deterministic or symbol.template):
        note(context, node, f"calling '{symbol.name}', which is not @deterministic,")
    if symbol.kind != "template":
        if any(p.evaluation == "Fuzzy" and not p.is_deterministic for p in symbol.parameters):
            note(context, node, f"calling '{symbol.name}', which has a @fuzzy parameter,")
        if context.frozen and any(p.kind != "in" for p in symbol.parameters):
            note(context, node, f"calling '{symbol.name}', which has an out or inout parameter,")
    if context.frozen:
        context.checker.demands.append(Demand(context, node, symbol, STATE, context.frozen))
    if "interleave" in context.around:
        context.checker.demands.append(Demand(context, node, symbol, RECEPTION, "an interleave"))


def judge(checker: Checker) -> None:
    harmless: dict[str, set[Symbol]] = {STATE: set(), RECEPTION: set()}
    # Checking a body may add demands.
    for context, node, symbol, kind, place in checker.demands:
        if culprit := _culprit(checker, symbol, kind, harmless[kind]):
            problem = f"{culprit.effects[kind]} in '{culprit.name}' is not allowed in {place}"
            context.insist(False, node, problem)
    checker.demands.clear()


def _culprit(checker: Checker, start: Symbol, kind: str, harmless: set[Symbol]) -> Symbol | None:
    seen, pending = {start}, [start]
    while pending:
        symbol = pending.pop()
        if symbol in harmless:
            continue
        with checker.recovering():
            checker.define(symbol)
        if kind in symbol.effects:
            return symbol
        fresh = [other for other in dict.fromkeys(symbol.evaluates) if other not in seen]
        seen.update(fresh)
        pending += fresh
    harmless |= seen
    return None
