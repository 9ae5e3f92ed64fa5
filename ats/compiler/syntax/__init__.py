"""From text to a syntax tree, for the whole core grammar (ES 201 873-1 annex A)."""

from ..source import CompileError, Source
from . import nodes
from .definitions import parse_modules
from .tokens import Tokens


def parse(source: Source) -> list[nodes.Module]:
    tokens = Tokens(source)
    modules = parse_modules(tokens)
    if tokens.errors:
        raise CompileError(tokens.errors)
    return modules
