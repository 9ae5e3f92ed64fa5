"""The TTCN-3 port type `ControlPort_Type`, by which a run asks a case to stop in good order."""

from collections.abc import Callable
from typing import Any

PORT_TYPE = "Bench_Types.ControlPort_Type"


class ControlPort:
    def __init__(self) -> None:
        self._deliver: Callable[[str, Any], None] | None = None

    def interrupt(self, reason: str) -> bool:
        """False if no case listens."""
        if self._deliver:
            self._deliver("charstring", reason)
        return self._deliver is not None

    def open(self, deliver: Callable[[str, Any], None]) -> None:
        self._deliver = deliver

    def send(self, type_name: str, value: Any) -> None:
        raise AssertionError("the port type has no outgoing message")

    def close(self) -> None:
        self._deliver = None
