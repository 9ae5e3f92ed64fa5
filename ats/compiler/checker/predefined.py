"""Calls of the predefined functions (annex C). Each has a function of its name in the runtime."""

from collections.abc import Callable

from .. import ir
from ..syntax import nodes
from ..types import (
    BASIC,
    BOOLEAN,
    CHARSTRING,
    INTEGER,
    LISTS,
    RECORDS,
    SEQUENCES,
    TEXT,
    UNIVERSAL,
    VOID,
)
from . import coding, effects, expressions, operations, references
from .context import Context, Want

_KINDS = {
    "int": "integer",
    "float": "float",
    "char": "charstring",
    "str": "charstring",
    "unichar": "universal charstring",
    "bit": "bitstring",
    "hex": "hexstring",
    "oct": "octetstring",
}
# Each function with its parameter types and result type; `?` marks an optional parameter.
_SIGNATURES = {
    **{
        f"{source}2{target}": (source, target)
        for source, targets in {
            "int": "char unichar str float",
            "float": "int",
            "char": "int oct",
            "unichar": "int",
            "bit": "int hex oct str",
            "hex": "int bit oct str",
            "oct": "int bit hex str char",
            "str": "int hex oct float",
        }.items()
        for target in targets.split()
    },
    "int2bit": ("int int", "bit"),
    "int2hex": ("int int", "hex"),
    "int2oct": ("int int", "oct"),
    "oct2unichar": ("oct str?", "unichar"),
    "unichar2oct": ("unichar str?", "oct"),
    "rnd": ("float?", "float"),
    "testcasename": ("", "str"),
    "hostid": ("str?", "str"),
    "get_stringencoding": ("oct", "str"),
    "remove_bom": ("oct", "oct"),
}


def call(context: Context, node: nodes.Call, name: str, want: Want) -> ir.Expr | None:
    """None if there is no predefined function `name`."""
    if name not in NAMES:
        return None
    if any(item.key is not None for item in node.arguments):
        context.unsupported(node, "named parameters of a predefined function")
    given = [item.value for item in node.arguments]
    if name == "rnd":
        effects.note(context, node, "'rnd'")
    if name in _VARIADIC:
        return _VARIADIC[name](context, node, name, given)
    if name in _SPECIAL:
        count, check = _SPECIAL[name]
        context.require(len(given) == count, node, f"{name} takes {count} parameters")
        return check(context, node, name, given)
    words, result = _SIGNATURES[name][0].split(), _SIGNATURES[name][1]
    needed = sum(not word.endswith("?") for word in words)
    context.require(
        needed <= len(given) <= len(words), node, f"{name} takes {len(words)} parameters"
    )
    arguments = [
        expressions.value(context, argument, BASIC[_KINDS[word.rstrip("?")]])
        for argument, word in zip(given, words, strict=False)
    ]
    return ir.rt(BASIC[_KINDS[result]], name, *arguments)


def _of_kind(context: Context, node: nodes.Node, name: str, kinds: tuple[str, ...]) -> ir.Expr:
    expr = expressions.checked(context, node, Want(None, template=True))
    context.require(expr.type.kind in kinds, node, f"{name} does not apply to {expr.type}")
    return expr


def _size(context: Context, node: nodes.Call, name: str, given: list[nodes.Node]) -> ir.Expr:
    kinds = (*SEQUENCES, "map") if name == "lengthof" else (*RECORDS, *LISTS)
    subject = _of_kind(context, given[0], name, kinds)
    if subject.type.kind == "map":
        subject = ir.rt(VOID, "map_keys", subject)
    return ir.rt(INTEGER, "sizeof" if subject.type.kind in RECORDS else "lengthof", subject)


def _probed(expr: ir.Expr) -> ir.Expr:
    root, path = references.steps(expr)
    return ir.rt(expr.type, "probe", root, *path) if path else root


def _presence(context: Context, node: nodes.Call, name: str, given: list[nodes.Node]) -> ir.Expr:
    subject = expressions.natural(context, given[0], Want(None, template=True, optional=True))
    if name != "ischosen":
        return ir.rt(BOOLEAN, name, _probed(subject))
    if not isinstance(subject, ir.Field) or subject.base.type.kind != "union":
        context.error(given[0], "ischosen takes an alternative of a union")
    return ir.rt(BOOLEAN, name, _probed(subject.base), ir.plain(subject.name))


def _kind(context: Context, node: nodes.Call, name: str, given: list[nodes.Node]) -> ir.Expr:
    kind = expressions.value(context, given[1], CHARSTRING)
    return ir.rt(BOOLEAN, name, expressions.template(context, given[0]), kind)


def _slice(context: Context, node: nodes.Call, name: str, given: list[nodes.Node]) -> ir.Expr:
    subject = _of_kind(context, given[0], name, SEQUENCES)
    context.require(name == "substr" or not subject.template, node, "replace takes a value")
    type_ = references.unlimited(subject.type)
    rest = [expressions.value(context, argument, INTEGER) for argument in given[1:3]]
    rest += [expressions.value(context, argument, type_) for argument in given[3:]]
    return ir.rt(type_, name, subject, *rest)


def _regexp(context: Context, node: nodes.Call, name: str, given: list[nodes.Node]) -> ir.Expr:
    text = _of_kind(context, given[0], name, TEXT)
    expression = expressions.template(context, given[1], UNIVERSAL)
    group = expressions.value(context, given[2], INTEGER)
    nocase = [ir.plain(True)] if "@nocase" in node.modifiers else []
    return ir.rt(text.type.root, name, text, expression, group, *nocase)


def _enum2int(context: Context, node: nodes.Call, name: str, given: list[nodes.Node]) -> ir.Expr:
    subject = expressions.value(context, given[0])
    context.require(
        subject.type.kind == "enumerated", node, f"{name} does not apply to {subject.type}"
    )
    return ir.rt(INTEGER, name, subject, ir.TypeOf(subject.type))


def _int2enum(context: Context, node: nodes.Call, name: str, given: list[nodes.Node]) -> ir.Expr:
    place = references.Place(context, given[1])
    type_ = place.expr.type
    context.require(type_.kind == "enumerated", node, f"{name} does not apply to {type_}")
    number = expressions.value(context, given[0], INTEGER)
    found = ir.rt(type_, name, number, ir.TypeOf(type_))
    return ir.rt(VOID, "store", place.by_reference(), found)


def _any2unistr(context: Context, node: nodes.Call, name: str, given: list[nodes.Node]) -> ir.Expr:
    context.require(1 <= len(given) <= 2, node, f"{name} takes 1 or 2 parameters")
    subject = expressions.natural(context, given[0], Want(None, template=True, optional=True))
    form = [expressions.value(context, argument, CHARSTRING) for argument in given[1:]]
    return ir.rt(UNIVERSAL, name, subject, ir.TypeOf(subject.type), *form)


def _log2str(context: Context, node: nodes.Call, name: str, given: list[nodes.Node]) -> ir.Expr:
    """Titan's: what `log` would write."""
    return ir.rt(CHARSTRING, name, *operations.log_items(context, node.arguments))


def _coded(context: Context, node: nodes.Call, name: str, given: list[nodes.Node]) -> ir.Expr:
    return coding.call(context, node, name, given)


_Check = Callable[[Context, nodes.Call, str, list[nodes.Node]], ir.Expr]
_VARIADIC: dict[str, _Check] = {
    "any2unistr": _any2unistr,
    "log2str": _log2str,
    **{f"{way}value{form}": _coded for way in ("enc", "dec") for form in ("", "_o", "_unichar")},
}
_SPECIAL: dict[str, tuple[int, _Check]] = {
    "lengthof": (1, _size),
    "sizeof": (1, _size),
    "ispresent": (1, _presence),
    "isbound": (1, _presence),
    "isvalue": (1, _presence),
    "ischosen": (1, _presence),
    "istemplatekind": (2, _kind),
    "substr": (3, _slice),
    "replace": (4, _slice),
    "regexp": (3, _regexp),
    "enum2int": (1, _enum2int),
    "int2enum": (2, _int2enum),
}
NAMES = (*_SIGNATURES, *_SPECIAL, *_VARIADIC)
