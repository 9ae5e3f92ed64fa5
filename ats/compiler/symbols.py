"""What a name stands for."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from .source import Source
from .syntax import nodes
from .types import VOID, Type

if TYPE_CHECKING:
    from .ir import Expr, Statement

BEHAVIOURS = ("function", "external function", "altstep", "testcase", "control")
PARAMETERS = ("in", "out", "inout")


@dataclass(eq=False, repr=False)
class Symbol:
    """`kind` is a keyword of the definition, or a parameter's direction."""

    name: str
    kind: str
    module: Module
    node: nodes.Definition
    # "module", "member" (of a component) or "local".
    storage: str
    # The groups around a module definition, outermost first.
    groups: tuple[nodes.Group, ...] = ()
    # The type of the value, the result type, or the type being defined.
    type: Type = VOID
    template: str | None = None
    parameters: list[Symbol] = field(default_factory=list)
    components: dict[str, Type] = field(default_factory=dict)
    # The initial or default value, and the statements of a behaviour or component type.
    value: Expr | None = None
    body: list[Statement] = field(default_factory=list)
    notes: dict[str, str] = field(default_factory=dict)
    # A local variable that is passed by reference lives in a cell.
    in_cell: bool = False
    # "Lazy" or "Fuzzy": such a variable, parameter or template lives in a cell of that class.
    evaluation: str | None = None
    may_be_unbound: bool = False
    # The definition that a local one stands in.
    owner: Symbol | None = None
    # The first thing that it does of each kind in `checker.effects`, and what it evaluates.
    effects: dict[str, str] = field(default_factory=dict)
    evaluates: list[Symbol] = field(default_factory=list)
    labels: set[str] = field(default_factory=set)
    blocks: bool = False
    calls: set[Symbol] = field(default_factory=set)
    # Progress of checking: the signature, then the body.
    declared: bool = False
    defined: bool = False
    busy: bool = False
    broken: bool = False

    @property
    def is_control(self) -> bool:
        return self.kind == "control" or "@control" in self.node.modifiers

    @property
    def is_deterministic(self) -> bool:
        return "@deterministic" in self.node.modifiers


@dataclass(eq=False, repr=False)
class Module:
    name: str
    node: nodes.Module
    source: Source
    symbols: dict[str, Symbol] = field(default_factory=dict)
    imports: list[nodes.Import] = field(default_factory=list)
    friends: set[str] = field(default_factory=set)
    groups: set[str] = field(default_factory=set)
    # What the imports make visible: by bare name, and by module name or alias.
    imported: dict[str, list[Symbol]] | None = None
    prefixes: dict[str, dict[str, Symbol]] = field(default_factory=dict)
    local_names: set[str] = field(default_factory=set)
    # The visible enumerated types, by the names of their values.
    enumerations: dict[str, list[Symbol]] | None = None
    anytype: Symbol | None = None
    # Whether an import has failed, so that an unknown name is no news.
    lacks_import: bool = False
