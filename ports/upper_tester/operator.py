"""Mode `operator`: a person at the terminal works the device. Nothing times out meanwhile."""

import getpass
import os
import sys
import termios
from collections.abc import Callable, Mapping
from contextlib import suppress

from ats.runtime.clock import Clock

from ..driver import Answer, Done, Driver

_WORDING = {
    "power-on": "Switch the device on. If it is on already, switch it off first.",
    "power-off": "Switch the device off.",
    "reset-time-and-location": "Make the device reset its UTC time and location.",
    "sign-in": "Start the {service} client and sign in as {user}, with px_MCX_User_A_password.",
    "alert-send": "Send an {service} emergency alert to the group {group}.",
    "alert-cancel": "Cancel the {service} emergency alert.",
    "alias-subscribe": (
        "Ask for the status of the {service} functional aliases, and for its changes."
    ),
    "alias-unsubscribe": "Stop following the status of the {service} functional aliases.",
    "alias-activate": "Activate the {service} functional alias {alias}.",
    "alias-deactivate": "Deactivate the {service} functional alias {alias}.",
    "ecall-automatic": "Trigger an automatic eCall.",
    "ecall-manual": "Start a manual eCall.",
    "saw-alert-success": "Did the device show that the emergency alert succeeded?",
    "saw-alert": "Did the device show another user's emergency alert?",
    "saw-alert-cancel": "Did the device show that the emergency alert was cancelled?",
}
_SERVICES = {"mcptt": "MCPTT", "mcdata": "MCData", "mcvideo": "MCVideo"}

# The outcome and its detail, for what the person says.
REPLIES = {
    "yes": ("yes", ""),
    "no": ("no", "the operator said no"),
    "unsure": ("broken", "the operator could not tell"),
}
ACTED = Answer("yes", "", "the device, by acting")


def is_question(action: str) -> bool:
    return action.startswith("saw-")


def has_terminal() -> bool:
    return sys.stdin is not None and sys.stdin.isatty()


def wording(action: str, arguments: Mapping[str, str]) -> str:
    if action not in _WORDING:
        shown = (
            f"{key}={'(secret)' if key == 'password' else arguments[key]}" for key in arguments
        )
        return " ".join([action, *shown])
    service = _SERVICES.get(arguments.get("service", ""), "")
    text = _WORDING[action].format_map(
        {"alias": "of your choice", "group": "", "user": "", **arguments, "service": service}
    )
    return text + " It must find no network." * (arguments.get("coverage") == "none")


class OperatorDriver(Driver):
    """`say(text, hint)` puts a line before the person."""

    def __init__(self, clock: Clock, say: Callable[[str, str], None]) -> None:
        self._reactor, self._say = clock.reactor, say
        self._done: Done | None = None
        self._is_question = False
        self._by = "operator"
        with suppress(KeyError, OSError):
            self._by += f" ({getpass.getuser()})"

    def perform(self, action: str, arguments: Mapping[str, str], done: Done) -> None:
        # A key meant for an earlier prompt must not answer this one.
        with suppress(termios.error):
            termios.tcflush(0, termios.TCIFLUSH)
        self._done, self._is_question = done, is_question(action)
        self._reactor.addReader(self)
        self._say(wording(action, arguments), self._hint())

    def _hint(self) -> str:
        return (
            "y = yes, n = no, ? = cannot tell; then Enter"
            if self._is_question
            else "Enter = done, n = cannot be done"
        )

    def device_acted(self) -> None:
        if self._done and not self._is_question:
            self._say("", "the device has acted, so no key is needed")
            self._finish(ACTED)

    def cancel(self) -> None:
        self._done = None
        self._reactor.removeReader(self)

    def _finish(self, answer: Answer) -> None:
        done = self._done
        self.cancel()
        if done:
            done(answer)

    # What the reactor needs of a reader.

    def fileno(self) -> int:
        return 0

    def doRead(self) -> None:
        typed = b""
        with suppress(OSError):
            typed = os.read(0, 1024)
        word = typed.decode(errors="replace").strip().lower()
        if not typed:
            self.connectionLost(None)
        elif word in ("y", "yes") or not (word or self._is_question):
            self._finish(Answer(*REPLIES["yes"], self._by))
        elif word in ("n", "no"):
            self._finish(Answer(*REPLIES["no"], self._by))
        elif word == "?":
            self._finish(Answer(*REPLIES["unsure"], self._by))
        else:
            self._say("", self._hint())

    def connectionLost(self, reason: object) -> None:
        self._finish(Answer("broken", "the terminal was closed", self._by))

    def logPrefix(self) -> str:
        return "operator"
