"""`label` and `goto` (19.7, 19.8)."""

from ...runtime.values import UNBOUND
from .. import ir
from ..syntax import nodes
from . import statements
from .context import Context


def is_label(node: nodes.Node) -> bool:
    return isinstance(node, nodes.Jump) and node.keyword == "label"


def labelled(context: Context, block: nodes.Block) -> list[ir.Statement]:
    """A block that has labels. They can be reached from within it, but not from outside."""
    parts: list[tuple[str, list[nodes.Node]]] = [("", [])]
    for node in block.statements:
        if is_label(node):
            name = str(getattr(node, "label", ""))
            context.require(name not in context.owner.labels, node, f"'{name}' is already a label")
            context.owner.labels.add(name)
            parts.append((name, []))
        else:
            parts[-1][1].append(node)
    context.block(block)
    context.labels |= {name for name, _ in parts}
    # A jump may pass over a declaration, which leaves the variable unbound.
    made = [(name, statements.each(context, found)) for name, found in parts]
    declared = [s for _, part in made[:-1] for s in part if isinstance(s, ir.Assign) and s.declares]
    blanks = [ir.Assign(s.at, s.symbol, ir.plain(UNBOUND), declares=True) for s in declared]
    return [*blanks, ir.Labelled(block.at, made)]


def goto(context: Context, node: nodes.Jump) -> list[ir.Statement]:
    problem = f"there is no label '{node.label}' in this block or one around it"
    context.require(node.label in context.labels, node, problem)
    return [ir.Goto(node.at, str(node.label))]
