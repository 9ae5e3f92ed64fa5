"""Encoding and decoding: the predefined functions (C.5), `decmatch`, `=>` and `setencode`."""

from .. import ir
from ..syntax import nodes
from ..types import BASIC, BINARY, CHARSTRING, INTEGER, TEXT, UNIVERSAL, VOID, Type
from . import attribute_scopes, expressions, operations, references, type_specs
from .context import Context, Want

# By the suffix of the function's name.
_ENCODED = {"": BASIC["bitstring"], "_o": BASIC["octetstring"], "_unichar": UNIVERSAL}


def _coding(context: Context, node: nodes.Node, type_: Type, *chosen: ir.Expr) -> ir.Expr:
    """How to encode `node`, an expression or type reference of the given type."""
    site = attribute_scopes.site_of(context, node.type if isinstance(node, nodes.Typed) else node)
    found = attribute_scopes.levels(site or attribute_scopes.site_in(type_))
    encodings = attribute_scopes.texts(found, "encode")
    variants = attribute_scopes.variants(found, encodings[0] if encodings else None)
    codecs = ir.Field(VOID, ir.Loader(VOID), "codec")
    named = ir.plain(encodings), ir.plain(variants)
    return ir.rt(VOID, "Coding", codecs, ir.TypeOf(type_), *named, *chosen)


def call(context: Context, node: nodes.Call, name: str, given: list[nodes.Node]) -> ir.Expr:
    """After the subjects come the serialization, the encoding info and the dynamic encoding."""
    encoded = _ENCODED[name[len("encvalue") :]]
    subjects = 1 if name.startswith("enc") else 2
    texts = 3 if encoded is UNIVERSAL else 2
    most = subjects + texts + (name == "encvalue_o")
    context.require(subjects <= len(given) <= most, node, f"{name} takes {most} parameters")
    options = {
        at: expressions.value(context, option, UNIVERSAL)
        for at, option in enumerate(given[subjects : subjects + texts])
        if not expressions.is_dash(option)
    }
    serialization = [options[0]] if encoded is UNIVERSAL and 0 in options else []
    chosen = [options[texts - 1]] if texts - 1 in options else []
    if subjects == 1:
        template = expressions.template(context, given[0])
        coding = _coding(context, given[0], template.type, *chosen)
        lengths = [_variable(context, n, INTEGER).by_reference() for n in given[1 + texts :]]
        return ir.rt(encoded, name, coding, template, *serialization, *lengths)
    source = _variable(context, given[0], encoded).by_reference()
    target = _variable(context, given[1], None)
    coding = _coding(context, given[1], target.expr.type, *chosen)
    return ir.rt(INTEGER, "decvalue", coding, source, target.by_reference(), *serialization)


def _variable(context: Context, node: nodes.Node, type_: Type | None) -> "references.Place":
    place = references.Place(context, node)
    expressions.fit(context, node, place.expr, Want(type_, template=type_ is None, optional=True))
    return place


def _serialization(
    context: Context, node: nodes.Node, type_: Type, option: nodes.Node | None
) -> list[ir.Expr]:
    context.require(type_.kind in (*BINARY, *TEXT), node, f"{type_} holds no encoding")
    if option is None:
        return []
    context.require(type_.kind == UNIVERSAL.kind, option, f"{type_} has no serialization")
    return [expressions.value(context, option, CHARSTRING)]


def decoded(
    context: Context, encoded: ir.Expr, option: nodes.Node | None, target: nodes.Node, type_: Type
) -> ir.Expr:
    """`encoded` as a value of `type_`, with the attributes of `target`."""
    serialization = _serialization(context, target, encoded.type, option)
    return ir.rt(type_, "decoded", _coding(context, target, type_), encoded, *serialization)


def decoded_field(context: Context, node: nodes.Decoded, want: Want) -> ir.Expr:
    encoded, type_ = expressions.value(context, node.base), type_specs.data_type(context, node.type)
    return decoded(context, encoded, node.option, node.type, type_)


def decmatch(context: Context, node: nodes.Prefixed, want: Want) -> ir.Expr:
    if want.type is None:
        context.needs_type(node, "decmatch")
    serialization = _serialization(context, node, want.type, node.option)
    template = expressions.template(context, node.operand)
    coding = _coding(context, node.operand, template.type)
    return ir.as_template(ir.rt(want.type, "Decodes", coding, template, *serialization), "present")


def setencode_arguments(context: Context, node: nodes.Operation, port: Type) -> list[ir.Expr]:
    named, encoding = operations.given(context, node, 2, 2)
    type_ = type_specs.resolve(context, named)
    if port.kind == "port" and not port.shape.open:
        site = attribute_scopes.site_of(context, named)
        whole = site.symbol.type if site else type_
        passes = whole in (*port.shape.incoming, *port.shape.outgoing)
        context.require(passes, named, f"{whole} does not pass through a port of type {port}")
    return [ir.TypeOf(type_), expressions.value(context, encoding, UNIVERSAL)]
