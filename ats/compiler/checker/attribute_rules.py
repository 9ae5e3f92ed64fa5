"""The static rules on `with` statements (27.2 to 27.5)."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from ..symbols import Module, Symbol
from ..syntax import nodes
from ..types import Type
from . import attribute_scopes, attributes
from .attribute_scopes import Path, Site
from .context import Context

if TYPE_CHECKING:
    from .program import Checker


def _problems(node: nodes.Definition) -> Iterator[tuple[nodes.Attribute, str]]:
    first: dict[tuple[str, Path], nodes.Attribute] = {}
    for attribute in node.attributes:
        keyword = attribute.keyword
        if keyword != "variant" and attribute_scopes.encodings_named(attribute):
            yield attribute, "only a variant can name an encoding"
        if keyword == "optional" and " ".join(attribute.text.split()) not in attributes.OMITS:
            yield attribute, '"implicit omit" or "explicit omit" is expected here'
        if attributes.is_note(attribute):
            continue
        for path in attribute.qualifiers or [()]:
            earlier = first.setdefault((keyword, path), attribute)
            if earlier is not attribute and keyword in ("display", "optional"):
                yield attribute, f"there is already a {keyword} attribute"
            if _strength(earlier) != _strength(attribute):
                yield attribute, "attributes of one kind must have the same modifier"


def _strength(attribute: nodes.Attribute) -> set[str]:
    return {"override", "@local"} & set(attribute.modifiers)


def verify_scopes(checker: Checker, module: Module) -> None:
    """The attributes of a module and its groups."""
    if not checker.lenient:
        _verify_scope(checker, module, module.node)


def _verify_scope(checker: Checker, module: Module, scope: nodes.Module | nodes.Group) -> set[str]:
    inside = {node.name for node in scope.definitions}
    for node in scope.definitions:
        if isinstance(node, nodes.Group):
            inside |= _verify_scope(checker, module, node)
    for attribute, problem in _problems(scope):
        checker.report(module, attribute, problem)
    for attribute in scope.attributes:
        for first, *rest in attribute.qualifiers:
            for name in rest if str(first).endswith(" all") else [first]:
                if name not in inside:
                    checker.report(module, attribute, f"{scope.name} has no definition '{name}'")
    return inside


def verify(context: Context, symbol: Symbol) -> None:
    """The attributes of one definition."""
    if not symbol.node.attributes:
        return
    for attribute, problem in _problems(symbol.node):
        context.insist(False, attribute, problem)
    for attribute in symbol.node.attributes:
        for path in attribute.qualifiers or [()]:
            if symbol.kind == "type" and not _has_part(symbol.type, path):
                context.insist(False, attribute, f"{symbol.type} has no such field")
            elif attribute.keyword == "variant":
                _verify_variant(context, attribute, Site(symbol, path))


def _has_part(type_: Type, path: Path) -> bool:
    if not path or path[0] in type_.shape.items or path[0] in type_.shape.members:
        return True
    part = type_.shape.fields.get(path[0]) if path[0] else type_.shape.element
    return part is not None and _has_part(part, path[1:])


def _verify_variant(context: Context, attribute: nodes.Attribute, site: Site) -> None:
    encodings = attribute_scopes.texts(attribute_scopes.levels(site), "encode")
    named = attribute_scopes.encodings_named(attribute)
    context.insist(named or len(encodings) < 2, attribute, "the variant must name its encoding")
    for name in named:
        context.insist(name in encodings, attribute, f'there is no encode attribute "{name}" here')
