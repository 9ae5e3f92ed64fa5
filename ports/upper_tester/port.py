"""The TTCN-3 port type `UtPort_Type`: one request at a time, answered while the network runs."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, Protocol

from ats.runtime.executor import Emit
from ats.runtime.values import Record

PORT_TYPE = "Bench_Types.UtPort_Type"
RESULT = "Bench_Types.UtResult_Type"


class Answer(NamedTuple):
    # "yes" (done), "no", or "broken" for a failure of the bench.
    outcome: str
    detail: str = ""
    # Who answered, for the report.
    by: str = ""


Done = Callable[[Answer], None]


class Driver(Protocol):
    def perform(self, action: str, arguments: Mapping[str, str], done: Done) -> None: ...

    def cancel(self) -> None:
        """Gives up the action under way, if any. Its `done` is not called."""


class UpperTesterPort:
    def __init__(self, driver: Driver, emit: Emit) -> None:
        self._driver, self._emit = driver, emit
        self._deliver: Callable[[str, Any], None] | None = None

    def open(self, deliver: Callable[[str, Any], None]) -> None:
        self._deliver = deliver

    def send(self, type_name: str, value: Any) -> None:
        action = value.name
        arguments = {item.name: item.content for item in value.arguments}

        def done(answer: Answer) -> None:
            if self._deliver:
                self._emit("answer", action=action, **answer._asdict())
                self._deliver(
                    RESULT, Record(name=action, outcome=answer.outcome, detail=answer.detail)
                )

        self._driver.cancel()
        self._emit("prompt", action=action, arguments=arguments)
        self._driver.perform(action, arguments, done)

    def close(self) -> None:
        self._deliver = None
        self._driver.cancel()
