"""The dialogs between the device and the network (RFC 3261 12), from the network's side."""

from dataclasses import dataclass, field
from math import inf
from typing import Any

from ats.codecs.sip.dialog import Dialog, tag_of
from ats.codecs.sip.flow import Flow
from ats.codecs.sip.headers import listed
from ats.runtime.values import OMIT, Record

from .registrations import Key

_REFRESH_TARGET = ("INVITE", "UPDATE", "SUBSCRIBE", "NOTIFY")


@dataclass(eq=False, kw_only=True)
class Established(Dialog):
    """`route` leads to the device; `own_route` is what the device's requests must arrive with."""

    opener: Record
    own_route: tuple[Record, ...]
    own_contact: Any
    flow: Flow
    registration: Key | None
    # Each that the device has named.
    targets: list[str]
    # The CSeq numbers of the device's requests, the first one first.
    numbers: list[int] = field(default_factory=list)
    expires_at: float = inf
    # The last accepted refresh that has a body, which replaces the first (RFC 5875 4.4).
    restated: Record | None = None
    has_ended: bool = False
    # The device has shown that it knows so. Until then its requests may cross the end.
    is_left: bool = False


class Dialogs:
    def __init__(self) -> None:
        self._all: dict[tuple[object, ...], Established] = {}

    def live(self, method: str) -> list[Established]:
        return [d for d in self._all.values() if d.opener.method == method and not d.has_ended]

    def of(self, message: Record, is_from_device: bool) -> Established | None:
        given = message.headers
        tags = [tag_of(given.fromAddress), tag_of(given.toAddress)]
        if is_from_device == (message.method is not OMIT):
            tags.reverse()
        return self._all.get((given.callId, *tags))

    def _add(self, dialog: Established) -> Established:
        self._all[dialog.call_id, tag_of(dialog.local), tag_of(dialog.remote)] = dialog
        return dialog

    def answered_by_network(
        self, request: Record, flow: Flow, key: Key | None, response: Record, now: float
    ) -> None:
        dialog, given = self.of(response, False), response.headers
        if _opens(request, response) and not (dialog and dialog.opener is request):
            plain, route = Dialog.accepted(request, response), listed(given.recordRoute)
            own = route[: len(route) - len(listed(request.headers.recordRoute))]
            dialog = self._add(
                Established(
                    **vars(plain),
                    opener=request,
                    own_route=own[::-1],
                    own_contact=given.contact,
                    flow=flow,
                    registration=key,
                    targets=[plain.target],
                    numbers=[given.cseq.number],
                )
            )
        if dialog is None:
            return
        if 200 <= response.statusCode < 300:
            _retarget(dialog, request)
            if request.method == "SUBSCRIBE" and request.body.parts:
                dialog.restated = request
            if request.method == "SUBSCRIBE" and given.expires is not OMIT:
                dialog.expires_at = now + given.expires
        dialog.is_left |= request.method == "BYE" and response.statusCode < 300
        dialog.has_ended |= dialog.is_left or (
            dialog.opener is request and response.statusCode >= 300
        )

    def answered_by_device(
        self, request: Record, flow: Flow, key: Key | None, response: Record
    ) -> None:
        dialog, sent = self.of(response, True), request.headers
        if dialog is None and _opens(request, response):
            plain = Dialog(sent.callId, sent.fromAddress, sent.toAddress, request.requestUri)
            plain.confirm(response)
            own, route = listed(sent.recordRoute), listed(plain.route)
            plain.sequence, plain.route = sent.cseq.number, route[len(own) :] or OMIT
            dialog = self._add(
                Established(
                    **vars(plain),
                    opener=request,
                    own_route=own,
                    own_contact=sent.contact,
                    flow=flow,
                    registration=key,
                    targets=[plain.target],
                )
            )
        if dialog and 200 <= response.statusCode < 300:
            _retarget(dialog, response)
            dialog.is_left |= _ends(request)
        elif dialog and response.statusCode >= 300:
            # 12.2.1.2, RFC 6665 4.2.2
            is_fatal = response.statusCode in (408, 481) or dialog.opener is request
            dialog.has_ended |= is_fatal

    def asked_by_network(self, request: Record) -> None:
        if dialog := self.of(request, False):
            given = request.headers
            dialog.sequence = max(dialog.sequence, given.cseq.number)
            dialog.has_ended |= _ends(request)
            if request.method in _REFRESH_TARGET and given.contact is not OMIT:
                dialog.own_contact = given.contact


def _opens(request: Record, response: Record) -> bool:
    return (
        request.method in ("INVITE", "SUBSCRIBE")
        and request.headers.toAddress.tag is OMIT
        and 100 < response.statusCode < 300
        and tag_of(response.headers.toAddress) is not None
    )


def _ends(request: Record) -> bool:
    state = request.headers.subscriptionState
    return request.method == "BYE" or (state is not OMIT and state.name == "terminated")


def _retarget(dialog: Established, message: Record) -> None:
    if message.headers.cseq.method in _REFRESH_TARGET:
        for contact in listed(message.headers.contact)[:1]:
            dialog.target = contact.uri
            if contact.uri not in dialog.targets:
                dialog.targets.append(contact.uri)
