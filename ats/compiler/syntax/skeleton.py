"""A module's table of contents, which can be cached.

An importer needs only a few definitions of an unchanged module. With the skeleton each of those is
parsed on its own when it is first used, and the rest of the file is never looked at.
"""

from functools import partial
from typing import Any

from ..source import Source
from . import declarations, definitions, nodes
from .tokens import Tokens

Bone = tuple[Any, ...]


def of(module: nodes.Module) -> Bone:
    return (module.at, module.name, module.span, _bones(module.definitions), module.languages)


def _bones(found: list[nodes.Definition]) -> list[Bone]:
    return [
        (
            node.at,
            node.name,
            node.span,
            node.visibility,
            nodes.kind_of(node),
            _bones(node.definitions) if isinstance(node, nodes.Group) else nodes.values_of(node),
        )
        for node in found
    ]


def module(source: Source, skeleton: Bone) -> nodes.Module:
    at, name, span, bones, languages = skeleton
    attributes = declarations.with_statement(Tokens(source, span))
    found = [_definition(source, *bone) for bone in bones]
    return nodes.Module(at, name, found, languages, attributes=attributes)


def _definition(
    source: Source,
    at: int,
    name: str,
    span: tuple[int, int],
    visibility: str,
    kind: str,
    parts: list[Any],
) -> nodes.Definition:
    if kind == "group":
        attributes = declarations.with_statement(Tokens(source, span))
        found = [_definition(source, *bone) for bone in parts]
        return nodes.Group(at, name, found, attributes=attributes)
    read = partial(_read, source, span, at)
    if kind in ("import", "friend"):
        return read()
    return nodes.Unread(at, name, kind, parts, read, visibility=visibility)


def _read(source: Source, span: tuple[int, int], at: int) -> nodes.Definition:
    return next(node for node in definitions.definition(Tokens(source, span)) if node.at == at)
