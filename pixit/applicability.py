"""Expressions over the PICS, such as `pc_MCData and (pc_A or not pc_B)`."""

import ast
from collections.abc import Mapping
from typing import Any


def evaluate(expression: str, values: Mapping[str, Any]) -> tuple[bool, str]:
    """Whether it holds, and the items that decide so."""
    try:
        holds, items = _evaluate(ast.parse(expression, mode="eval").body, values)
    except SyntaxError:
        raise ValueError(f"'{expression}' is no expression over the PICS") from None
    return holds, " and ".join(
        f"{item} is {str(values[item]).lower()}" for item in dict.fromkeys(items)
    )


def _evaluate(node: ast.expr, values: Mapping[str, Any]) -> tuple[bool, list[str]]:
    match node:
        case ast.Name(id=item) if isinstance(values.get(item), bool):
            return values[item], [item]
        case ast.UnaryOp(op=ast.Not()):
            holds, items = _evaluate(node.operand, values)
            return not holds, items
        case ast.BoolOp():
            decisive = isinstance(node.op, ast.Or)
            results = [_evaluate(operand, values) for operand in node.values]
            first = next((result for result in results if result[0] == decisive), None)
            return first or (not decisive, [item for _, items in results for item in items])
    raise ValueError(f"'{ast.unparse(node)}' is no PICS item")
