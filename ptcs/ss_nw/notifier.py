"""The notifier (RFC 6665 4.2). A subscription is its dialog, whoever has accepted it."""

from collections.abc import Callable, Mapping
from math import ceil, inf

from ats.codecs.sip import grammar
from ats.rules.dialogs import Established
from ats.rules.history import Seen
from ats.runtime.values import OMIT, Record, SetOf

from .agenda import Agenda, now
from .link import Link

MAX_SUBSCRIPTIONS = 64
_DEFAULT_EXPIRY = 3600
_LONGEST_EXPIRY = 2**32 - 1

# Gives the body of a NOTIFY from the initial SUBSCRIBE and the number of NOTIFYs before it.
State = Callable[[Record, int], Record | None]


class Notifier:
    def __init__(self, link: Link, agenda: Agenda, packages: Mapping[str, State]) -> None:
        self._link, self._agenda, self._packages = link, agenda, packages
        self._dialogs = link.history.dialogs

    def subscribe(self, seen: Seen) -> None:
        given, link, dialog = seen.message.headers, self._link, seen.dialog
        event = _event(seen.message)
        if event not in self._packages:
            allowed = Record(name="allow-events", content=", ".join(self._packages))
            link.answer(seen, 489, other=SetOf([allowed]))
        elif dialog and _subscription(dialog.opener) != _subscription(seen.message):
            # 4.5.2: a dialog is not shared.
            link.answer(seen, 403)
        elif not dialog and len(self._dialogs.live("SUBSCRIBE")) >= MAX_SUBSCRIPTIONS:
            link.answer(seen, 403)
        else:
            seconds = _DEFAULT_EXPIRY if given.expires is OMIT else given.expires
            link.answer(
                seen,
                200,
                expires=seconds,
                contact=dialog.own_contact if dialog else link.own_contact("notifier", seen.flow),
                pAssertedIdentity=OMIT if dialog else _addresses(seen.message.requestUri),
            )
            for made in self._dialogs.live("SUBSCRIBE"):
                if made is dialog or made.opener is seen.message:
                    self._notify(made)
            self.watch(seconds)

    def watch(self, seconds: int) -> None:
        """Ends the subscriptions that have run out by then."""

        def end() -> None:
            for dialog in self._dialogs.live("SUBSCRIBE"):
                if dialog.expires_at <= now():
                    self._notify(dialog)

        if seconds:
            self._agenda.later(seconds, end)

    def tell(self, event: str, is_concerned: Callable[[Record], bool] = lambda _: True) -> None:
        """Notifies the subscribers of a change, given their initial SUBSCRIBE."""
        for dialog in self._dialogs.live("SUBSCRIBE"):
            if _event(dialog.opener) == event and is_concerned(dialog.opener):
                self._notify(dialog)

    def _notify(self, dialog: Established) -> None:
        left = dialog.expires_at - now()
        state = Record(name="terminated", params=grammar.params(reason="timeout"))
        if left > 0:
            seconds = _LONGEST_EXPIRY if left == inf else ceil(left)
            state = Record(name="active", params=grammar.params(expires=seconds))
        package, subscribe = self._packages.get(_event(dialog.opener)), dialog.opener
        if dialog.restated and _event(subscribe) == "xcap-diff":
            subscribe = dialog.restated
        self._link.request_in(
            dialog,
            "NOTIFY",
            package(subscribe, dialog.sequence) if package else None,
            event=dialog.opener.headers.event,
            subscriptionState=state,
            contact=dialog.own_contact,
        )


def _event(request: Record) -> str:
    return "" if request.headers.event is OMIT else str(request.headers.event.name)


def _subscription(request: Record) -> tuple[object, ...]:
    """8.2.1"""
    event = request.headers.event
    return request.method, _event(request), event is not OMIT and grammar.parameter(event, "id")


def _addresses(target: str) -> SetOf:
    return SetOf([grammar.address(target)])
