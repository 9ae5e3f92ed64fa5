"""For the commands that serve until they are told to end."""

import signal

from twisted.internet.defer import Deferred

from ..runtime.clock import Clock


def signalled(clock: Clock) -> Deferred[None]:
    stopped: Deferred[None] = Deferred()

    def stop() -> None:
        if not stopped.called:
            stopped.callback(None)

    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: clock.reactor.callFromThread(stop))
    return stopped
