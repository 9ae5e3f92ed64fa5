"""Runs a port on a thread of its own, so that a test can be its blocking client."""

from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager

from twisted.internet.defer import Deferred

from ats.runtime import clock as clocks


@contextmanager
def serving(start):
    """`start(clock)` opens the port and returns what closes it. Gives a way to call in there."""
    ready, stop = Future(), Deferred()

    async def main(clock):
        close = start(clock)
        ready.set_result(clock.reactor.callFromThread)
        await stop
        await close()

    with ThreadPoolExecutor(1) as pool:
        ended = pool.submit(clocks.run, main)
        wait([ready, ended], 60, "FIRST_COMPLETED")
        call = ready.result() if ready.done() else ended.result(0)
        try:
            yield call
        finally:
            if not ended.done():
                call(stop.callback, None)
            ended.result(60)
