"""Names, types and the static rules of the language. It turns a syntax tree into `ir`."""

from .program import Checker

__all__ = ["Checker"]
