"""From checked code to readable Python."""

from .modules import emit

__all__ = ["emit"]
