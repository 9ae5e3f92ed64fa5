"""Holds the user's actions back until the NMEA feed has a reader.

A device that was never given its position must not fail for stating another.
"""

from collections.abc import Mapping

from ats.runtime.clock import Call, Clock, cancel

from ..driver import Answer, Done, Driver
from .nmea import NmeaDriver

# A device may connect only after these.
_START_UP = ("power-on", "power-off", "reset-time-and-location", "sign-in")
_POLL_SECONDS = 0.05


class ReaderGate(Driver):
    def __init__(
        self, clock: Clock, user: Driver, feed: NmeaDriver, patience: float, settle: float
    ) -> None:
        self._clock, self._user, self._feed = clock, user, feed
        self._patience, self._settle = patience, settle
        self._poll: Call | None = None

    def perform(self, action: str, arguments: Mapping[str, str], done: Done) -> None:
        deadline = self._clock.seconds() + self._patience

        def act() -> None:
            self._user.perform(action, arguments, done)

        def poll() -> None:
            if not (problem := self._feed.unread()):
                self._poll = self._clock.later(self._settle, act)
            elif self._clock.seconds() < deadline:
                self._poll = self._clock.later(_POLL_SECONDS, poll)
            else:
                done(Answer("broken", f"{problem}, so the device has no position", "NMEA feed"))

        if action in _START_UP or not self._feed.unread():
            act()
        else:
            poll()

    def device_acted(self) -> None:
        self._user.device_acted()

    def cancel(self) -> None:
        cancel(self._poll)
        self._user.cancel()

    def close(self) -> None:
        cancel(self._poll)
        self._user.close()
