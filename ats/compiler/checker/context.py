"""Where in a module the checker is, and how it complains."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NoReturn

from ..source import Diagnostic
from ..symbols import Module, Symbol
from ..syntax import nodes
from ..types import Type

if TYPE_CHECKING:
    from .program import Checker


class Refused(Exception):
    """Without a diagnostic: the cause lies in another definition and has been reported."""

    def __init__(self, diagnostic: Diagnostic | None = None) -> None:
        self.diagnostic = diagnostic


class NeedsType(Refused):
    """The expression has no type of its own, and the place gave it none."""


@dataclass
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

    def but(self, **changes: Any) -> Context:
        inner = object.__new__(Context)
        inner.__dict__.update(self.__dict__, **changes)
        return inner

    def scope(self, **changes: Any) -> Context:
        return self.but(locals=dict(self.locals), **changes)

    def error(self, node: nodes.Node, message: str) -> NoReturn:
        raise Refused(self.module.source.diagnostic(node.at, message))

    def require(self, condition: object, node: nodes.Node, message: str) -> None:
        if not condition:
            self.error(node, message)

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


@dataclass(frozen=True)
class Want:
    """What a place in the source takes."""

    type: Type | None
    template: bool = False
    # Whether `omit` may stand here.
    optional: bool = False
