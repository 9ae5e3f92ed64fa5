"""Ports that ask for one action at a time and get its answer while the network runs.

The upper tester and GNSS control are both of this kind; a driver does the work of one mode.
"""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from ats.runtime.executor import Emit
from ats.runtime.values import Record

UT_PORT_TYPE, GNSS_PORT_TYPE = "Bench_Types.UtPort_Type", "Bench_Types.GnssPort_Type"
RESULT = "Bench_Types.UtResult_Type"


class Answer(NamedTuple):
    # "yes" (done), "no", or "broken" for a failure of the bench.
    outcome: str
    detail: str = ""
    # Who answered, for the report.
    by: str = ""


Done = Callable[[Answer], None]


class Driver:
    def perform(self, action: str, arguments: Mapping[str, str], done: Done) -> None:
        raise NotImplementedError

    def cancel(self) -> None:
        """Gives up the action under way, if any. Its `done` is not called."""

    def device_acted(self) -> None:
        """The device has begun what the action under way asks for."""

    def close(self) -> None:
        self.cancel()


class DriverPort:
    def __init__(
        self, driver: Driver, emit: Emit, instrument: str, clean: Callable[[str], str]
    ) -> None:
        """`clean` takes secrets out of what a program or a device said."""
        self._clean = clean
        self._driver, self._emit, self._instrument = driver, emit, instrument
        self._deliver: Callable[[str, Any], None] | None = None

    def open(self, deliver: Callable[[str, Any], None]) -> None:
        self._deliver = deliver

    def send(self, type_name: str, value: Any) -> None:
        action = value.name
        arguments = {item.name: item.content for item in value.arguments}

        def done(answer: Answer) -> None:
            if self._deliver:
                answer = answer._replace(detail=self._clean(answer.detail))
                self._emit("answer", to=self._instrument, action=action, **answer._asdict())
                self._deliver(
                    RESULT, Record(name=action, outcome=answer.outcome, detail=answer.detail)
                )

        self._driver.cancel()
        shown = {key: "(secret)" if key == "password" else text for key, text in arguments.items()}
        self._emit("prompt", to=self._instrument, action=action, arguments=shown)
        self._driver.perform(action, arguments, done)

    def close(self) -> None:
        self._deliver = None
        self._driver.cancel()
