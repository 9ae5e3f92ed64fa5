"""How the declarations group the parameters, and which of them a set-up reads.

The notes that say so are described at the top of `Pixit.ttcn`.
"""

import ast
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from ats.runtime.program import Parameter

_OURS = ("Pics", "Pixit")


class Section(NamedTuple):
    title: str
    parameters: list[Parameter]


def sections(declared: Sequence[Parameter]) -> list[Section]:
    """In the order of declaration. Each module of a lab's own is one more."""
    found: list[Section] = []
    for parameter in sorted(declared, key=lambda p: (p.module not in _OURS, p.module)):
        title = _note(parameter, "section")
        if title or not found or found[-1].parameters[0].module != parameter.module:
            found.append(Section(title or parameter.module, []))
        found[-1].parameters.append(parameter)
    return found


def services(declared: Sequence[Parameter]) -> dict[str, str]:
    """The PICS item of each service, by the service's name."""
    return {_note(p, "service"): p.name for p in declared if _note(p, "service")}


def in_use(declared: Sequence[Parameter], values: Mapping[str, Any]) -> set[str]:
    """The names that a run reads. Where `values` leaves that open, a name counts as read."""
    return {
        parameter.name
        for _, members in sections(declared)
        if _may_hold(_note(members[0], "section when"), values)
        for parameter in members
        if _may_hold(_note(parameter, "when"), values)
    }


def _note(parameter: Parameter, key: str) -> str:
    return parameter.attributes.get(key, "") if parameter.module in _OURS else ""


def _may_hold(condition: str, values: Mapping[str, Any]) -> bool:
    return not condition or _holds(ast.parse(condition, mode="eval").body, values) is not False


def _holds(node: ast.expr, values: Mapping[str, Any]) -> bool | None:
    """None if it depends on a name that has no value."""
    match node:
        case ast.Name(id=name):
            return bool(values[name]) if name in values else None
        case ast.Compare(ast.Name(id=name), [ast.Eq()], [ast.Constant(value)]):
            return values[name] == value if name in values else None
        case ast.Compare(ast.Constant(value), [ast.In()], [ast.Name(id=name)]):
            return value in values[name] if name in values else None
        case ast.UnaryOp(op=ast.Not()):
            inner = _holds(node.operand, values)
            return None if inner is None else not inner
        case ast.BoolOp():
            decisive = isinstance(node.op, ast.Or)
            results = [_holds(operand, values) for operand in node.values]
            return decisive if decisive in results else None if None in results else not decisive
    raise ValueError(f"'{ast.unparse(node)}' is no condition")
