"""Subscriptions that no test case looks at (RFC 6665): accepted, and told the current state."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from ats.codecs.sip import grammar
from ats.codecs.sip.flow import Flow
from ats.ports.sip.dialog import Dialog
from ats.runtime.values import OMIT, Record, SetOf

from .link import Link

MAX_SUBSCRIPTIONS = 64
_DEFAULT_EXPIRY = 3600

# Gives the body of a NOTIFY from the initial SUBSCRIBE and the number of NOTIFYs before it.
State = Callable[[Record, int], Record | None]


@dataclass
class _Subscription:
    dialog: Dialog
    request: Record
    contact: SetOf
    seconds: int = 0


class Notifier:
    def __init__(self, link: Link, packages: Mapping[str, State]) -> None:
        self._link, self._packages = link, packages
        self._subscriptions: list[_Subscription] = []

    def holds(self, request: Record) -> bool:
        return any(subscription.dialog.holds(request) for subscription in self._subscriptions)

    def subscribe(self, request: Record, flow: Flow) -> None:
        headers, link = request.headers, self._link
        known = next((s for s in self._subscriptions if s.dialog.holds(request)), None)
        if headers.event is OMIT or headers.event.name not in self._packages:
            link.answer(request, flow, 489)
        elif known is None and headers.toAddress.tag is not OMIT:
            link.answer(request, flow, 481)
        elif known is None and len(self._subscriptions) >= MAX_SUBSCRIPTIONS:
            link.answer(request, flow, 403)
        else:
            seconds = _DEFAULT_EXPIRY if headers.expires is OMIT else headers.expires
            contact = SetOf([link.own_contact(flow)])
            response = link.answer(request, flow, 200, expires=seconds, contact=contact)
            if known is None:
                known = _Subscription(Dialog.accepted(request, response), request, contact)
                self._subscriptions.append(known)
            elif headers.contact is not OMIT:
                # RFC 6665 3.1: a SUBSCRIBE refreshes the target.
                known.dialog.target = headers.contact[0].uri
            known.seconds = seconds
            self._notify(known)

    def tell(self, event: str, is_concerned: Callable[[Record], bool]) -> None:
        """Notifies the subscribers of a change, given their initial SUBSCRIBE."""
        for known in self._subscriptions:
            if known.request.headers.event.name == event and is_concerned(known.request):
                self._notify(known)

    def _notify(self, subscription: _Subscription) -> None:
        seconds, contact = subscription.seconds, subscription.contact
        dialog, event = subscription.dialog, subscription.request.headers.event
        state = Record(name="active", params=grammar.params(expires=seconds))
        if not seconds:
            state = Record(name="terminated", params=grammar.params(reason="timeout"))
            self._subscriptions.remove(subscription)
        content = self._packages[event.name](subscription.request, dialog.sequence)
        self._link.request(
            dialog.request("NOTIFY", content, event=event, subscriptionState=state, contact=contact)
        )
