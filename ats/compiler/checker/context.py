"""Where in a module the checker is, and how it complains."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NoReturn

from ..source import Diagnostic
from ..symbols import Module, Symbol
from ..syntax import nodes
from ..types import Type

if TYPE_CHECKING:
    from ..ir import Expr
    from .program import Checker


class Refused(Exception):
    """Without a diagnostic: the cause lies in another definition and has been reported."""

    def __init__(self, diagnostic: Diagnostic | None = None) -> None:
        self.diagnostic = diagnostic


class NeedsType(Refused):
    """The expression has no type of its own, and the place gave it none."""


@dataclass(eq=False, repr=False)
class Context:
    checker: Checker
    module: Module
    owner: Symbol
    locals: dict[str, Symbol] = field(default_factory=dict)
    runs_on: Type | None = None
    # The loops and alternatives around this place, innermost last.
    around: tuple[str, ...] = ()
    may_block: bool = False
    implicit_omit: bool = False
    # If nothing may have side effects here (16.1.4): what this place is called.
    frozen: str | None = None
    # Whether this is evaluated only later, as the value of something @lazy or @fuzzy.
    postponed: bool = False
    # The name that is being assigned to, and so is not read.
    assigned: nodes.Node | None = None
    # The labels that a `goto` can reach from here.
    labels: frozenset[str] = frozenset()
    # Within the responses to a `call`: its signature, and its timer if it has one.
    calling: tuple[Type, Expr | None] | None = None

    def __post_init__(self) -> None:
        # What is evaluated here counts as done by this: the owner, or a local template.
        self.actor = self.owner

    def but(self, **changes: Any) -> Context:
        inner = object.__new__(Context)
        inner.__dict__ = self.__dict__ | changes
        return inner

    def scope(self, **changes: Any) -> Context:
        return self.but(locals=dict(self.locals), **changes)

    def error(self, node: nodes.Node, message: str) -> NoReturn:
        raise Refused(self.module.source.diagnostic(node.at, message))

    def require(self, condition: object, node: nodes.Node, message: str) -> None:
        if not condition:
            self.error(node, message)

    def insist(self, condition: object, node: nodes.Node, message: str) -> None:
        """For a rule that other tools let pass, and without which the meaning is still clear."""
        if not condition and not self.checker.lenient:
            self.checker.report(self.module, node, f"{message} (--lenient accepts this)")

    def freeze(self, place: str) -> Context:
        return self.but(may_block=False, frozen=place)

    def unsupported(self, node: nodes.Node, feature: str) -> NoReturn:
        raise Refused(self.module.source.diagnostic(node.at, feature, unsupported=True))

    def needs_type(self, node: nodes.Node, what: str) -> NoReturn:
        message = f"the type of {what} is not known here; write it as Type:..."
        raise NeedsType(self.module.source.diagnostic(node.at, message))

    def block(self, node: nodes.Node) -> None:
        """Notes that the owner may wait at this place."""
        self.require(
            self.may_block, node, "nothing may block in a template, guard or initial value"
        )
        self.owner.blocks = True


@dataclass(eq=False, repr=False, slots=True)
class Want:
    """What a place in the source takes."""

    type: Type | None
    template: bool = False
    # Whether `omit` may stand here.
    optional: bool = False
