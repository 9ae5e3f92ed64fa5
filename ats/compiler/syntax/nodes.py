"""The syntax tree. `at` is the offset of a node in its source.

What the grammar cannot tell apart stays together: a type, a value and a template reference are
all `Name`, and every brace notation is `Compound`. The checker sorts them out.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, TypeVar, dataclass_transform

_T = TypeVar("_T")


@dataclass_transform(eq_default=False, field_specifiers=(field,))
def node(cls: type[_T]) -> type[_T]:
    return dataclass(eq=False, repr=False)(cls)


@node
class Node:
    at: int


# Expressions and templates


@node
class Literal(Node):
    type: str
    value: Any


@node
class Word(Node):
    """Something that stands alone: `?`, `*`, `-`, `omit`, `null`, `self`, `any timer`, a macro."""

    word: str


@node
class Foreign(Node):
    """Something that is read but not compiled: another tool's dialect, or an extension package."""

    feature: str


@node
class Name(Node):
    name: str


@node
class Select(Node):
    base: Node
    name: str


@node
class Index(Node):
    base: Node
    index: Node


@node
class Decoded(Node):
    """`base => Type` or `base => (Type, serialization)`"""

    base: Node
    type: Node
    option: Node | None = None


@node
class Item(Node):
    """An actual parameter or an entry in braces. `key` is a field name or an index."""

    key: str | Node | None
    value: Node


@node
class Call(Node):
    callee: Node
    arguments: list[Item]
    modifiers: tuple[str, ...] = ()


@node
class Unary(Node):
    operator: str
    operand: Node


@node
class Binary(Node):
    operator: str
    left: Node
    right: Node


@node
class Compound(Node):
    items: list[Item]


@node
class Listed(Node):
    """`keyword(a, b)`; a value list, or a mere pair of parentheses, has no keyword."""

    keyword: str
    items: list[Node]


@node
class Range(Node):
    low: Node
    high: Node
    low_excluded: bool = False
    high_excluded: bool = False


@node
class Pattern(Node):
    parts: list[Node]
    nocase: bool


@node
class Prefixed(Node):
    """`all from x`, `any from x`, `decmatch x`"""

    keyword: str
    operand: Node
    option: Node | None = None


@node
class Length(Node):
    low: Node
    high: Node | None


@node
class Attributed(Node):
    inner: Node
    length: Length | None
    ifpresent: bool


@node
class Typed(Node):
    """`Type:template`, and also `component:port`."""

    type: Node
    value: Node


@node
class Modified(Node):
    base: Node
    body: Node


@node
class Redirect(Node):
    """One clause after `->`: value, sender, param, verdict, `@index` or timestamp."""

    keyword: str
    items: list[Item]
    listed: bool = False


@node
class Operation(Node):
    """A built-in operation, with a target (`p.send(x)`) or without (`setverdict(pass)`)."""

    target: Node | None
    name: str
    arguments: list[Item] | None = None
    to: Node | None = None
    sender: Node | None = None
    reply_value: Node | None = None
    redirects: list[Redirect] = field(default_factory=list)
    parameters: list[Item] | None = None
    responses: list[Branch] | None = None
    alive: bool = False
    nodefault: bool = False


# Types


@node
class Subtyping(Node):
    allowed: list[Node] | None
    length: Length | None


@node
class Field(Node):
    type: Node
    name: str
    dimensions: list[Node]
    subtyping: Subtyping | None
    optional: bool
    default: bool


@node
class StructType(Node):
    kind: str
    fields: list[Field]


@node
class ListType(Node):
    kind: str
    length: Length | None
    element: Node


@node
class EnumItem(Node):
    name: str
    numbers: list[Node] | None


@node
class EnumType(Node):
    items: list[EnumItem]


@node
class MapType(Node):
    key: Node
    value: Node


@node
class PortType(Node):
    kind: str
    # (direction, type); the type is the word `all` in the deprecated form.
    lists: list[tuple[str, Node]]
    address: Node | None
    parameters: dict[str, list[Variable]]


@node
class ComponentType(Node):
    parents: list[Node]
    members: list[Node]


# Statements


@node
class Block(Node):
    statements: list[Node]


@node
class Assign(Node):
    target: Node
    value: Node


@node
class If(Node):
    arms: list[tuple[Node, Block]]
    otherwise: Block | None


@node
class Loop(Node):
    keyword: str
    initial: list[Node]
    condition: Node
    step: Node | None
    body: Block


@node
class Case(Node):
    """`templates` is None for `case else`."""

    templates: list[Node] | None
    body: Block


@node
class SelectCase(Node):
    subject: Node
    union: bool
    cases: list[Case]


@node
class Branch(Node):
    """`event` is None for `[else]`."""

    guard: Node | None
    event: Node | None
    body: Block | None


@node
class Alt(Node):
    keyword: str
    locals: list[Node]
    branches: list[Branch]
    nodefault: bool = False


@node
class Jump(Node):
    """`break`, `continue`, `repeat`, `goto`, and the `label` that it goes to."""

    keyword: str
    label: str | None = None


@node
class Return(Node):
    value: Node | None


# Definitions


@node
class Attribute(Node):
    keyword: str
    modifiers: tuple[str, ...]
    # The fields or definitions that it is for; a path holds names and None for `[-]`.
    qualifiers: list[tuple[str | None, ...]]
    text: str


@node
class Definition(Node):
    name: str
    visibility: str = field(default="public", kw_only=True)
    attributes: list[Attribute] = field(default_factory=list, kw_only=True)
    modifiers: tuple[str, ...] = field(default=(), kw_only=True)
    # The offsets of a module definition's text. For a group or module: of its `with` statement.
    span: tuple[int, int] = field(default=(0, 0), kw_only=True)


@node
class Unread(Definition):
    """A definition that is known only from a `skeleton`."""

    kind: str
    values: list[str]
    read: Callable[[], Definition]


@node
class TypeDefinition(Definition):
    type: Node
    dimensions: list[Node]
    subtyping: Subtyping | None


@node
class Variable(Definition):
    """`kind`: const, external const, modulepar, var, timer, port, or a parameter's direction.

    `template` is None for a value, else the restriction, with "any" for none.
    """

    kind: str
    type: Node
    template: str | None
    dimensions: list[Node]
    value: Node | None


@node
class Template(Definition):
    type: Node
    restriction: str
    parameters: list[Variable]
    base: Node | None
    body: Node


@node
class Behaviour(Definition):
    """`kind`: function, external function, altstep, testcase, control or signature."""

    kind: str
    parameters: list[Variable]
    # The component types after `runs on`, `mtc` and `system`.
    components: dict[str, Node] = field(default_factory=dict)
    returns: Node | None = None
    template: str | None = None
    body: Block | Alt | None = None
    exceptions: list[Node] = field(default_factory=list)
    noblock: bool = False


@node
class Group(Definition):
    definitions: list[Definition]


@node
class Selection(Node):
    """Part of an import. `kind` is "all", "group" or a kind of definition; no names means all."""

    kind: str
    names: list[str] | None
    exceptions: list[Selection]


@node
class Import(Definition):
    selections: list[Selection]
    alias: str | None = None
    languages: list[str] = field(default_factory=list)


@node
class Friend(Definition):
    pass


@node
class Module(Definition):
    definitions: list[Definition]
    languages: list[str]


_KINDS = {Template: "template", Group: "group", Import: "import", Friend: "friend"}


def kind_of(definition: Definition) -> str:
    if isinstance(definition, (Variable, Behaviour, Unread)):
        return definition.kind
    return _KINDS.get(type(definition), "type")


def values_of(definition: Definition) -> list[str]:
    """The names of the values, if this defines an enumerated type."""
    if isinstance(definition, TypeDefinition) and isinstance(definition.type, EnumType):
        return [item.name for item in definition.type.items]
    return definition.values if isinstance(definition, Unread) else []
