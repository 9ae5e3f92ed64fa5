"""The `with` attributes that mean something to us (clause 27).

`display "key: text"` is a note that reports and tools read. `attribute_scopes` finds the
`encode` and `variant` attributes for `coding`. The others do not change what the code does.
"""

import re

from .. import ir
from ..symbols import Symbol
from ..syntax import nodes
from ..types import Type
from .context import Context

_NOTE = re.compile(r"([a-z][a-z0-9 ]*):\s*(.*)", re.DOTALL)

OMITS = ("implicit omit", "explicit omit")


def is_note(attribute: nodes.Attribute) -> bool:
    return attribute.keyword == "display" and _NOTE.fullmatch(attribute.text) is not None


def implicit_omit(symbol: Symbol, outer: bool = False) -> bool:
    for holder in (symbol.node, *reversed(symbol.groups), symbol.module.node):
        for attribute in holder.attributes:
            if attribute.keyword == "optional" and not attribute.qualifiers:
                return attribute.text.split() == ["implicit", "omit"]
        if symbol.storage != "module":
            break
    return outer


def _notes(node: nodes.Definition) -> list[tuple[nodes.Attribute, str, str]]:
    return [
        (attribute, found[1], " ".join(found[2].split()))
        for attribute in node.attributes
        if attribute.keyword == "display" and (found := _NOTE.fullmatch(attribute.text))
    ]


def read(context: Context, symbol: Symbol) -> None:
    for attribute in symbol.node.attributes:
        if attribute.keyword == "optional" and attribute.qualifiers:
            context.unsupported(attribute, "an 'optional' attribute for single fields")
    symbol.notes = {key: text for found, key, text in _notes(symbol.node) if not found.qualifiers}


def label_fields(context: Context, node: nodes.Definition, type_: Type) -> None:
    """`name` gives a field its name on the wire; `format` shows a record on one line."""
    for attribute, key, text in _notes(node):
        if key == "format":
            type_.format = text
            for name in re.findall(r"\{(\w+)\}", text):
                _path(context, attribute, type_, (name,))
        elif key == "name":
            for path in attribute.qualifiers:
                type_.labels[_path(context, attribute, type_, path)[-1]] = text


def cite(context: Context, node: nodes.Template, written: ir.Expr, template: ir.Expr) -> ir.Expr:
    """`basis` names the table or clause behind the fields that a template itself sets."""
    citations: dict[tuple[str, ...], str] = {}
    for attribute, key, text in _notes(node):
        if key == "basis":
            paths = [_path(context, attribute, template.type, p) for p in attribute.qualifiers]
            citations.update(dict.fromkeys(paths or _leaves(written), text))
    if not citations:
        return template
    cited = ir.rt(template.type, "cite", template, ir.plain(citations))
    return ir.as_template(cited, template.template)


def _leaves(expr: ir.Expr) -> list[tuple[str, ...]]:
    if isinstance(expr, ir.Entries) and expr.type.shape.fields:
        return [
            (key.value, *rest)
            for key, part in expr.entries
            if isinstance(key, ir.Const)
            for rest in _leaves(part)
        ]
    return [()]


def _path(
    context: Context, attribute: nodes.Attribute, type_: Type, path: tuple[str | None, ...]
) -> tuple[str, ...]:
    for name in path:
        if name is None or name not in type_.shape.fields:
            context.error(attribute, f"{type_} has no field '{name or '[-]'}'")
        type_ = type_.shape.fields[name]
    return tuple(map(str, path))
