"""Client and server transactions (RFC 3261 17, with the 2xx rules of 13.3.1.4 and RFC 6026)."""

from collections.abc import Callable

from ats.codecs.sip.flow import Flow
from ats.runtime.clock import Call, Clock, cancel
from ats.runtime.values import Record

T1, T2 = 0.5, 4.0
TIMEOUT = 64 * T1


class Repeater:
    """Calls `send` after T1, then at doubling intervals up to `longest`."""

    def __init__(self, clock: Clock, send: Callable[[], None], longest: float = T2) -> None:
        self._clock, self._send, self._longest = clock, send, longest
        self.interval = T1
        self._call: Call | None = clock.later(T1, self._fire)

    def _fire(self) -> None:
        self.interval = min(2 * self.interval, self._longest)
        self._call = self._clock.later(self.interval, self._fire)
        self._send()

    def stop(self) -> None:
        cancel(self._call)


class Transaction:
    def __init__(
        self, clock: Clock, request: Record, flow: Flow, forget: Callable[[], object]
    ) -> None:
        self.clock, self.request, self.flow = clock, request, flow
        self.is_invite = request.method == "INVITE"
        self._forget = forget
        self._repeater: Repeater | None = None
        self._end: Call | None = None

    def repeat(self, send: Callable[[], None], longest: float = T2) -> None:
        self.stop_repeating()
        self._repeater = Repeater(self.clock, send, longest)

    def slow_down(self) -> None:
        if self._repeater:
            self._repeater.interval = T2

    def stop_repeating(self) -> None:
        if self._repeater:
            self._repeater.stop()

    def end_after(self, seconds: float, then: Callable[[], None] | None = None) -> None:
        def expire() -> None:
            self.end()
            if then:
                then()

        cancel(self._end)
        self._end = self.clock.later(seconds, expire)

    def end(self) -> None:
        self.stop_repeating()
        cancel(self._end)
        self._forget()


class ServerTransaction(Transaction):
    # Sends the last response again; None while the request waits for its first.
    resend: Callable[[], None] | None = None
    acknowledged = False

    def responded(self, status: int, resend: Callable[[], None]) -> None:
        self.resend = resend
        if status >= 200:
            # A 2xx to an INVITE is repeated on every transport (13.3.1.4).
            if self.is_invite and (status < 300 or self.flow.transport == "UDP"):
                self.repeat(resend)
            self.end_after(TIMEOUT)


class ClientTransaction(Transaction):
    completed = False
    # It went over TCP only for its size, so UDP is tried if no connection is made.
    may_fall_back = False
    # Sends the ACK again when the final response to an INVITE is repeated.
    resend_ack: Callable[[], None] | None = None

    def start(self, resend: Callable[[], None], timed_out: Callable[[], None]) -> None:
        if self.flow.transport == "UDP":
            self.repeat(resend, TIMEOUT if self.is_invite else T2)
        self.end_after(TIMEOUT, timed_out)

    def is_news(self, status: int) -> bool:
        """Takes a response. False if it only repeats what is known."""
        if self.completed:
            if self.resend_ack and status >= 200:
                self.resend_ack()
            return False
        if status >= 200:
            self.completed = True
            self.stop_repeating()
            self.end_after(TIMEOUT)
        elif self.is_invite:
            self.stop_repeating()
            cancel(self._end)
        else:
            self.slow_down()
        return True
