"""Looking names up, and entering local ones (5.2)."""

from difflib import get_close_matches
from typing import NoReturn

from ..symbols import Symbol
from ..syntax import nodes
from . import imports
from .context import Context, Refused


def find(context: Context, node: nodes.Node) -> Symbol | None:
    """The symbol that `name` or `Module.name` stands for, if `node` is one of the two."""
    if isinstance(node, nodes.Name):
        symbol = _bare(context, node)
    elif (prefix := module_prefix(context, node)) is not None:
        assert isinstance(node, nodes.Select)
        symbol = prefix.get(node.name)
        if prefix is context.module.symbols:
            symbol = symbol or context.locals.get(node.name)
    else:
        return None
    if symbol is None:
        return None
    if symbol.broken:
        raise Refused
    return context.checker.declare(symbol) if symbol.storage == "module" else symbol


def module_prefix(context: Context, node: nodes.Node) -> dict[str, Symbol] | None:
    if isinstance(node, nodes.Select) and isinstance(node.base, nodes.Name):
        imports.visible(context.checker, context.module)
        prefix = context.module.prefixes.get(node.base.name)
        if prefix is not None and (node.name in prefix or not own(context, node.base.name)):
            return prefix
    return None


def own(context: Context, name: str) -> Symbol | None:
    """A definition in scope that was not imported."""
    members = context.runs_on.shape.members if context.runs_on else {}
    return context.locals.get(name) or members.get(name) or context.module.symbols.get(name)


def _bare(context: Context, node: nodes.Name) -> Symbol | None:
    if symbol := own(context, node.name):
        return symbol
    found = imports.visible(context.checker, context.module).get(node.name, [])
    if len(found) > 1:
        homes = " and ".join(symbol.module.name for symbol in found)
        context.error(node, f"'{node.name}' is defined in {homes}; put the module name in front")
    return found[0] if found else None


def require(context: Context, node: nodes.Node, *kinds: str) -> Symbol:
    symbol = find(context, node)
    if symbol is None:
        unknown(context, node)
    if symbol.kind not in kinds:
        context.error(node, f"'{symbol.name}' is {a(symbol.kind)}, not {a(kinds[0])}")
    return symbol


def a(noun: object) -> str:
    word = {"var": "variable", "const": "constant"}.get(str(noun), str(noun))
    word += " parameter" * (word in ("in", "out", "inout"))
    return f"{'an' if word[0] in 'aeioAEIO' else 'a'} {word}"


def unknown(context: Context, node: nodes.Node, also: tuple[str, ...] = ()) -> NoReturn:
    if not isinstance(node, (nodes.Name, nodes.Select)):
        context.error(node, "a name is expected here")
    if context.module.lacks_import:
        raise Refused
    known = [*also, *context.locals, *context.module.symbols, *(context.module.imported or ())]
    known += context.runs_on.shape.members if context.runs_on else ()
    context.error(node, f"'{node.name}' is not defined{suggestion(node.name, known)}")


def suggestion(name: str, known: list[str]) -> str:
    close = get_close_matches(name, known, n=1)
    return f"; did you mean '{close[0]}'?" if close else ""


def enter(context: Context, node: nodes.Definition, kind: str, storage: str = "local") -> Symbol:
    """Adds a local name. It may hide no other name in scope (5.2.2)."""
    first = own(context, node.name)
    # A member may share its name with a definition of a module that merely uses the component.
    if first and first.module is context.module:
        line = first.module.source.line(first.node.at)
        context.error(node, f"'{node.name}' is already defined in line {line}")
    imported = context.module.prefixes
    context.insist(first or node.name not in imported, node, f"'{node.name}' is a module")
    if first or node.name == context.module.name:
        context.error(node, f"'{node.name}' is already the name of a module or component member")
    symbol = Symbol(node.name, kind, context.module, node, storage, declared=True, defined=True)
    symbol.owner, symbol.groups = context.owner, context.owner.groups
    context.locals[node.name] = symbol
    context.module.local_names.add(node.name)
    return symbol
