"""The faults. Each states its verdict, step and field from the specification, not from a run."""

from collections.abc import Iterator

from ..variant import Variant
from . import alerts, aliases, ecall, off_network, rules


def faults() -> Iterator[Variant]:
    for module in (alerts, aliases, ecall, off_network, rules):
        yield from module.faults()
