"""The operator, when `ats console` started this run: a socket takes the terminal's place.

It carries one JSON object a line.

    to the console    {"prompt": {"number", "text", "question"}}, or {"prompt": null}
    from the console  {"number", "reply"}, or {"stop": true}, which acts as Ctrl-C does
"""

import json
import os
import signal
import socket
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

from twisted.internet.protocol import Factory
from twisted.protocols.basic import LineOnlyReceiver

from ats.runtime.clock import Clock

from ..driver import Answer, Done, Driver
from . import operator

VARIABLE = "ATS_CONSOLE_FD"
_REPLIES = operator.REPLIES | {"late": ("broken", "the operator did not answer in time")}
_LONGEST_PROMPT = 1000


class Link(LineOnlyReceiver):
    """Either end of the socket, which it takes over."""

    delimiter = b"\n"
    transport: Any

    def __init__(
        self,
        reactor: Any,
        end: socket.socket,
        heard: Callable[[dict[str, Any]], None],
        lost: Callable[[], None],
    ) -> None:
        self._heard, self._lost = heard, lost
        with end:
            end.setblocking(False)
            factory = Factory.forProtocol(lambda: self)
            reactor.adoptStreamConnection(end.fileno(), end.family, factory)

    def send(self, **message: Any) -> None:
        self.transport.write(json.dumps(message).encode() + b"\n")

    def lineReceived(self, line: bytes) -> None:
        self._heard(json.loads(line))

    def connectionLost(self, reason: object = None) -> None:
        self._lost()


@cache
def link() -> socket.socket | None:
    """The socket to the console. A program that this run starts must not take it for its own."""
    number = os.environ.pop(VARIABLE, None)
    return socket.socket(fileno=int(number)) if number else None


def connect(clock: Clock) -> Driver | None:
    end = link()
    return ConsoleDriver(clock, end) if end else None


class ConsoleDriver(Driver):
    def __init__(self, clock: Clock, end: socket.socket) -> None:
        self._done: Done | None = None
        self._number = 0
        self._is_question = self._is_closed = False
        self._link = Link(clock.reactor, end, self._heard, self._lost)

    def perform(self, action: str, arguments: Mapping[str, str], done: Done) -> None:
        self._done, self._is_question = done, operator.is_question(action)
        self._number += 1
        text = operator.wording(action, arguments)[:_LONGEST_PROMPT]
        self._link.send(
            prompt={"number": self._number, "text": text, "question": self._is_question}
        )

    def device_acted(self) -> None:
        if not self._is_question:
            self._finish(operator.ACTED)

    def cancel(self) -> None:
        if self._done:
            self._done = None
            self._link.send(prompt=None)

    def close(self) -> None:
        self.cancel()
        self._is_closed = True

    def _finish(self, answer: Answer) -> None:
        if done := self._done:
            self.cancel()
            done(answer)

    def _heard(self, message: dict[str, Any]) -> None:
        if "stop" in message:
            self._interrupt()
        # An answer may cross the next prompt on its way.
        elif message["number"] == self._number:
            outcome, detail = _REPLIES[message["reply"]]
            self._finish(Answer(outcome, detail, "operator (console)"))

    def _lost(self) -> None:
        """The console is gone, so nobody would answer a postamble."""
        self._interrupt()
        self._interrupt()

    def _interrupt(self) -> None:
        # Once the cases are over, the signal would cost the reports.
        if not self._is_closed:
            signal.raise_signal(signal.SIGTERM)
