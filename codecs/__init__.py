"""Bytes to runtime values and back. Nothing here does I/O."""

from .interface import Codec, Context, Decoded, Defect
from .registry import codec

__all__ = ["Codec", "Context", "Decoded", "Defect", "codec"]
