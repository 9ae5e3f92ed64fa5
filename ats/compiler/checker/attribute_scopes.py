"""Which attributes are in force for a definition or one of its fields (27.1), and reading them
from within the language (27.8)."""

from collections.abc import Iterator
from typing import NamedTuple

from .. import ir, types
from ..symbols import Symbol
from ..syntax import nodes
from ..types import UNIVERSAL, Type
from . import expressions, names, operations, type_specs
from .context import Context, Want

# Field names, and None for an element.
Path = tuple[str | None, ...]
Level = list[nodes.Attribute]


class Site(NamedTuple):
    symbol: Symbol
    path: Path = ()


def site_of(context: Context, node: nodes.Node) -> Site | None:
    """What a reference to a type or value, with its fields and indices, leads to."""
    path: list[str | None] = []
    while (symbol := names.find(context, node)) is None:
        if not isinstance(node, (nodes.Select, nodes.Index)):
            return None
        path.insert(0, node.name if isinstance(node, nodes.Select) else None)
        node = node.base
    return Site(symbol, tuple(path))


def site_in(type_: Type, path: Path = (), skipped: Symbol | None = None) -> Site | None:
    """The first named type on the way along `path`."""
    if type_.symbol and type_.symbol is not skipped:
        return Site(type_.symbol, path)
    if type_.base:
        return site_in(type_.base, path)
    part = path and (type_.shape.fields.get(path[0]) if path[0] else type_.shape.element)
    return site_in(part, path[1:]) if part else None


def _is_aimed(qualifier: Path, symbol: Symbol, path: Path) -> bool:
    """Whether a qualifier of a group's or module's attribute means the given site."""
    if qualifier[0] == f"{symbol.kind.removeprefix('external ')} all":
        return not path and symbol.name not in qualifier
    return qualifier == (symbol.name, *path)


def _holders(symbol: Symbol) -> Iterator[nodes.Definition]:
    if symbol.owner:
        yield symbol.owner.node
    yield from reversed(symbol.groups)
    yield symbol.module.node


def levels(site: Site | None) -> list[Level]:
    """Sets of attributes, the strongest first. The first that has a kind of attribute decides."""
    if site is None:
        return []
    symbol, path = site
    holders = [holder.attributes for holder in _holders(symbol)]

    def aimed_at(part: Path) -> list[Level]:
        own = [a for a in symbol.node.attributes if part in (a.qualifiers or [()])]
        outer = [
            [a for a in held if any(_is_aimed(q, symbol, part) for q in a.qualifiers)]
            for held in holders
        ]
        return [own, *outer]

    around = [level for size in reversed(range(len(path))) for level in aimed_at(path[:size])]
    around += [[a for a in held if not a.qualifiers] for held in holders]
    around = _without_local(around) if path else around
    overriding = [[a for a in level if "override" in a.modifiers] for level in reversed(around)]
    inherited = _without_local(levels(site_in(symbol.type, path, symbol)))
    return [level for level in (*aimed_at(path), *overriding, *inherited, *around) if level]


def _without_local(found: list[Level]) -> list[Level]:
    return [[a for a in level if "@local" not in a.modifiers] for level in found]


def texts(found: list[Level], keyword: str) -> tuple[str, ...]:
    each = (tuple(a.text for a in level if a.keyword == keyword) for level in found)
    return next(filter(None, each), ())


def encodings_named(variant: nodes.Attribute) -> list[str]:
    return [modifier[1:] for modifier in variant.modifiers if modifier.startswith('"')]


def variants(found: list[Level], encoding: str | None) -> tuple[str, ...]:
    """A variant belongs to the encodings that it names, else to those in force where it stands."""
    for at, level in enumerate(found):
        implied = texts(found[at:], "encode") or (encoding,)
        chosen = tuple(
            a.text
            for a in level
            if a.keyword == "variant" and encoding in (encodings_named(a) or implied)
        )
        if chosen:
            return chosen
    return ()


def retrieve(context: Context, node: nodes.Operation, target: nodes.Node) -> ir.Expr:
    if type_specs.reference(context, target) is None:
        symbol = names.find(context, target)
        if symbol is None or symbol.kind not in ("function", "altstep", "testcase"):
            expressions.natural(context, target, Want(None, template=True))
    site = site_of(context, target)
    found = levels(site)
    if site:
        home = site.symbol.module.name
        found += [each.attributes for each in context.module.imports if each.name == home]
    arguments = operations.given(context, node, 0, node.name == "variant")
    if node.name in ("display", "optional"):
        return ir.Const(UNIVERSAL, "".join(texts(found, node.name)[:1]))
    result = types.list_of("record of", UNIVERSAL)
    if node.name != "variant":
        return ir.Const(result, texts(found, node.name))
    encodings = texts(found, "encode")
    if arguments:
        table = ir.plain({encoding: variants(found, encoding) for encoding in encodings})
        wanted = expressions.value(context, arguments[0], UNIVERSAL)
        return ir.rt(result, "variants_for", table, wanted)
    only = encodings[0] if encodings else None
    return ir.Const(result, variants(found, only) if len(encodings) < 2 else ())
