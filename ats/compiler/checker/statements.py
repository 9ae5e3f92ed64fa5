"""Statements (clause 19)."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

from ...runtime.maps import Key
from ...runtime.templates import is_specific
from .. import ir
from ..syntax import nodes
from ..types import BOOLEAN, VOID
from . import (
    alternatives,
    constants,
    declarations,
    expressions,
    labels,
    laziness,
    matching,
    operations,
    references,
)
from .context import Context, Want

Statements = list[ir.Statement]


def block(context: Context, node: nodes.Block) -> Statements:
    inner = context.scope()
    if any(map(labels.is_label, node.statements)):
        return with_timers(node.at, node.statements, labels.labelled(inner, node))
    return with_timers(node.at, node.statements, each(inner, node.statements))


def each(context: Context, found: list[nodes.Node]) -> Statements:
    made: Statements = []
    for node in found:
        with context.checker.recovering():
            made += _CHECKS[type(node)](context, node)
    return made


def with_timers(at: int, found: list[nodes.Node], made: Statements) -> Statements:
    """A local timer ends with its block (12)."""
    if any(isinstance(node, nodes.Variable) and node.kind == "timer" for node in found):
        return [ir.TimerScope(at, made)]
    return made


def _declaration(context: Context, node: nodes.Node) -> Statements:
    return [declarations.local(context, node)]


def _assign(context: Context, node: nodes.Assign) -> Statements:
    place = references.Place(context, node.target)
    later = laziness.context_for(context, place.symbol)
    made = place.assign(later, node, expressions.patch(later, node.value, place.want))
    made.value = laziness.postponed(place.symbol, made.value)
    return [made]


def _do(context: Context, node: nodes.Node) -> Statements:
    if alternatives.is_event(context, node):
        return alternatives.lone(context, node)
    if isinstance(node, nodes.Operation) and node.name == "call":
        return operations.call(context, node)
    expr = expressions.natural(context, node, Want(None))
    if isinstance(expr, ir.Invoke) and expr.symbol.kind == "template":
        context.error(node, "a template is no statement")
    return [ir.Do(node.at, expr)]


def _if(context: Context, node: nodes.If) -> Statements:
    arms = [
        (test.at, expressions.condition(context, test), block(context, body))
        for test, body in node.arms
    ]
    return [ir.If(node.at, arms, block(context, node.otherwise) if node.otherwise else [])]


def _loop(context: Context, node: nodes.Loop) -> Statements:
    inner = context.scope(around=(*context.around, "loop"))
    initial = each(inner, node.initial)
    condition = expressions.condition(inner, node.condition)
    step = each(inner, [node.step] if node.step else [])
    if node.keyword != "for":
        context.block(node)
    return [*initial, ir.Loop(node.at, node.keyword, condition, step, block(inner, node.body))]


def _select(context: Context, node: nodes.SelectCase) -> Statements:
    subject = expressions.checked(
        context, node.subject, Want(None, template=node.union, optional=True)
    )
    type_ = references.unlimited(subject.type)
    context.require(not node.union or type_.kind == "union", node.subject, f"{type_} is no union")
    held = ir.Temporary(type_, "subject")
    made = ir.If(node.at, [], [])
    taken: set[Key] = set()
    for at, case in enumerate(node.cases):
        if case.templates is None:
            context.require(at == len(node.cases) - 1, case, "'case else' must come last")
            made.otherwise = block(context, case.body)
            continue
        tests = [
            _alternative(context, option, held)
            if node.union
            else ir.rt(
                BOOLEAN, "match", held, matching.member(context, option, Want(type_, True, True))
            )
            for option in case.templates
        ]
        context.require(tests, case, "a case needs a template")
        for option, made_test in zip(case.templates, tests, strict=True):
            _require_fresh(context, option, made_test.arguments[1], taken)
        test = tests[0] if len(tests) == 1 else ir.Operator(BOOLEAN, "or", list(tests))
        made.arms.append((case.at, test, block(context, case.body)))
    evaluated = ir.Do(node.at, ir.Temporary(type_, "subject", subject))
    return [evaluated, made] if made.arms else [evaluated, *made.otherwise]


def _require_fresh(context: Context, node: nodes.Node, option: ir.Expr, taken: set[Key]) -> None:
    with suppress(constants.NotConstant):
        known = constants.evaluate(context, node, option)
        if is_specific(known):
            context.insist(Key(known) not in taken, node, "an earlier case has the same value")
            taken.add(Key(known))


def _alternative(context: Context, node: nodes.Node, union: ir.Expr) -> ir.Call:
    if not isinstance(node, nodes.Name) or node.name not in union.type.shape.fields:
        context.error(node, f"an alternative of {union.type} is expected here")
    return ir.rt(BOOLEAN, "ischosen", union, ir.plain(node.name))


def _jump(context: Context, node: nodes.Jump) -> Statements:
    keyword, around = node.keyword, context.around
    if keyword == "goto":
        return labels.goto(context, node)
    within = around[around.index("interleave") + 1 :] if "interleave" in around else around
    legal = {
        "break": bool(around),
        "continue": "loop" in within,
        "repeat": "interleave" not in around and ("alt" in around or "altstep" in around),
    }
    context.require(legal[keyword], node, f"there is nothing here for '{keyword}' to act on")
    return [ir.Jump(node.at, keyword)]


def _return(context: Context, node: nodes.Return) -> Statements:
    owner = context.owner
    context.require(owner.kind in ("function", "altstep"), node, "only a function can return")
    if owner.type is VOID:
        context.require(node.value is None, node, f"'{owner.name}' returns no value")
        return [ir.Return(node.at, None)]
    if node.value is None:
        context.error(node, f"'{owner.name}' must return {owner.type}")
    return [ir.Return(node.at, expressions.for_symbol(context, node.value, owner))]


_CHECKS: dict[type, Callable[[Context, Any], Statements]] = {
    nodes.Variable: _declaration,
    nodes.Template: _declaration,
    nodes.Block: block,
    nodes.Assign: _assign,
    nodes.Call: _do,
    nodes.Foreign: _do,
    nodes.Operation: _do,
    nodes.If: _if,
    nodes.Loop: _loop,
    nodes.SelectCase: _select,
    nodes.Alt: lambda *place: alternatives.alt(*place),
    nodes.Jump: _jump,
    nodes.Return: _return,
}
