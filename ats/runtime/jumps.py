"""The jumps that Python has no statement for."""

from typing import Any


class Goto(BaseException):
    """Caught by the block that holds the label (19.8)."""

    def __init__(self, label: str) -> None:
        self.label = label

    def among(self, *labels: str) -> str:
        if self.label not in labels:
            raise self
        return self.label


class Return(BaseException):
    """Leaves an `interleave`, whose branches are functions of their own."""

    def __init__(self, value: Any = None) -> None:
        self.value = value
