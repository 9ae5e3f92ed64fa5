"""What a legal device sends besides a case, each kind with the answer that a network owes it.

Each gives False if the UE is in no state to send it, and raises WrongAnswer.
"""

import uuid
from collections.abc import Awaitable, Callable, Coroutine
from functools import partial, wraps
from typing import Any

from ..codecs.interface import Context
from ..codecs.sidelink import monp
from ..codecs.sip import multipart
from ..codecs.sip.agreement import offers
from ..codecs.sip.body import body
from ..codecs.sip.headers import listed
from ..codecs.xml import pidf
from ..runtime.values import OMIT, Record, SetOf
from ..ue.registration import EXPIRY
from ..ue.service import FOREVER
from ..ue.subscription import Subscription
from .edits import named
from .interlude import Interlude, demand

Traffic = Callable[[Interlude], Awaitable[bool]]
Sending = Coroutine[Any, Any, Record | None]
ON_NETWORK: dict[str, Traffic] = {}
IN_A_CALL: dict[str, Traffic] = {}

_PIDF = "application/pidf+xml"
_OPEN = (
    '<presence xmlns="urn:ietf:params:xml:ns:pidf" entity="{}">'
    '<tuple id="a"><status><basic>open</basic></status></tuple></presence>'
)
_SETTINGS = (
    '<poc-settings xmlns="urn:oma:params:xml:ns:poc:poc-settings"><entity id="{}">'
    "<am-settings><answer-mode>manual</answer-mode></am-settings></entity></poc-settings>"
)


def when(
    can: Callable[[Interlude], object], kinds: dict[str, Traffic] | None = None
) -> Callable[[Callable[[Interlude], Awaitable[None]]], Traffic]:
    def add(play: Callable[[Interlude], Awaitable[None]]) -> Traffic:
        @wraps(play)
        async def traffic(ue: Interlude) -> bool:
            if can_play := bool(can(ue)):
                await play(ue)
            return can_play

        if kinds is not None:
            kinds[play.__name__.replace("_", "-")] = traffic
        return traffic

    return add


_on_network = when(lambda ue: ue.attached, ON_NETWORK)
_in_a_call = when(
    lambda ue: ue.call and ue.call.dialog and ue.call.dialog.remote.tag is not OMIT, IN_A_CALL
)


def _single(media_type: str, octets: bytes) -> Record:
    return body(parts=SetOf([multipart.part(media_type, octets)]))


def _send(
    ue: Interlude, target: str, method: str, content: Record | None = None, **fields: Any
) -> Sending:
    return ue.registration.send(ue.registration.dialog(target), method, content, **fields)


def _to_service(ue: Interlude, name: str, method: str, content: Record, **fields: Any) -> Sending:
    service = ue.services[name]
    return _send(ue, service.psi, method, content, **service.headers(), **fields)


def publish_settings(ue: Interlude) -> Sending:
    service = ue.services[ue.service]
    settings = _SETTINGS.format(service.client_id).encode()
    parts = SetOf([multipart.part("application/poc-settings+xml", settings)])
    content = service.body({"clientId": service.protected(service.client_id)}, parts=parts)
    return _to_service(
        ue, ue.service, "PUBLISH", content, event=named("poc-settings"), expires=FOREVER
    )


def _state(notify: Record) -> str:
    return str(notify.headers.subscriptionState.name)


@_on_network
async def message_summary(ue: Interlude) -> None:
    event, accept = "message-summary", "application/simple-message-summary"
    own = Subscription(ue.agent, ue.registration, ue.agent.identity, event, accept)
    notify = await ue.ask(own.request(3600), event=event)
    demand(_state(notify) == "active" and b"Messages-Waiting" in notify.body.octets, "a summary")


@_on_network
async def presence(ue: Interlude) -> None:
    content = _single(_PIDF, _OPEN.format(ue.agent.identity).encode())
    publish = partial(_send, ue, ue.agent.identity, "PUBLISH", event=named("presence"))
    granted = (await ue.ask(publish(content, expires=3600))).headers
    demand(OMIT not in (granted.sipETag, granted.expires), "SIP-ETag or Expires")
    # RFC 3903 6, step 3
    await ue.ask(publish(expires=3600, sipIfMatch="unknown"), 412)


@_on_network
async def subscription_refresh(ue: Interlude) -> None:
    """That to the reg event, and any that the case has had the user make."""
    aliases = (own.subscription for own in ue.aliases.values())
    for own, event in [(ue.own_state, "reg"), *((own, "presence") for own in aliases)]:
        if own and own.is_active:
            notify = await ue.ask(own.request(EXPIRY if event == "reg" else FOREVER), event=event)
            demand(_state(notify) == "active" and notify.body.parts, "the active state")


async def _refresh_aliases(ue: Interlude, with_body: bool) -> None:
    """Those that the case has had the user activate, or else those of another service."""
    other = ue.aliases[ue.other_service]
    own = ue.aliases[ue.service] if ue.aliases[ue.service].active else other
    if not own.active:
        await ue.ask(own.publish([ue.services[ue.other_service].alias]))
    is_told = with_body and own.subscription and own.subscription.is_active
    refresh = own.publish(own.active) if with_body else own.refresh()
    got = await ue.ask(refresh, event="presence" if is_told else "")
    demand(
        got.body.presence.tuples[0].aliases if is_told else got.headers.sipETag is not OMIT,
        "its state",
    )


@_on_network
async def alias_refresh(ue: Interlude) -> None:
    await _refresh_aliases(ue, False)


@_on_network
async def alias_refresh_with_body(ue: Interlude) -> None:
    await _refresh_aliases(ue, True)


@_on_network
async def aliases_of_other_service(ue: Interlude) -> None:
    own, alias = ue.aliases[ue.other_service], ue.services[ue.other_service].alias
    if not own.subscription:
        await ue.ask(own.subscribe(), event="presence")
    wanted = [] if own.active else [alias]
    notify = await ue.ask(own.publish(wanted), event="presence")
    told = [entry.id.content for item in notify.body.presence.tuples for entry in item.aliases]
    demand(told == wanted, f"the aliases {wanted}")


@_on_network
async def affiliation(ue: Interlude) -> None:
    """TS 24.379 9.2.1.2 and 9.2.1.3"""
    service = ue.services[ue.service]
    user = {"requestUri": service.protected(service.user)}
    group = Record(id=service.protected(service.group), status=OMIT, expires=OMIT)
    client = service.protected(service.client_id)
    wish = pidf.presence(
        service=service.name,
        entity=user["requestUri"],
        publicationId=uuid.uuid4().hex,
        tuples=(Record(id=client, aliases=SetOf(), affiliations=SetOf([group])),),
    )
    fields = {"event": named("presence"), "expires": FOREVER}
    await ue.ask(
        _to_service(ue, ue.service, "PUBLISH", service.body(user, presence=wish), **fields)
    )
    fetch = Subscription(ue.agent, ue.registration, service.psi, "presence", _PIDF)
    notify = await ue.ask(
        fetch.request(0, service.body(user), **service.headers()), event="presence"
    )
    told = [entry.status for item in notify.body.presence.tuples for entry in item.affiliations]
    demand(told == ["affiliated"], "the affiliation")


@_on_network
async def settings(ue: Interlude) -> None:
    await ue.ask(publish_settings(ue))


def _report(ue: Interlude, name: str) -> Record:
    protected = ue.services[name].protected
    point = Record(longitude=protected(1000), latitude=protected(1000))
    report = Record(
        reportId=OMIT,
        reportType="Emergency",
        triggerIds=("emergency",),
        currentLocation=Record(coordinate=point),
    )
    return Record(service=name, report=report)


@_on_network
async def location_report(ue: Interlude) -> None:
    """TS 24.379 13.3.4"""
    service = ue.services[ue.service]
    user = {"requestUri": service.protected(service.user)}
    content = service.body(user, location=_report(ue, ue.service))
    await ue.ask(_to_service(ue, ue.service, "MESSAGE", content))


@_on_network
async def alert_of_other_service(ue: Interlude) -> None:
    service = ue.services[ue.other_service]
    params = {"requestUri": service.group, "alertInd": True, "clientId": service.client_id}
    protected = {name: service.protected(value) for name, value in params.items()}
    content = service.body(protected, location=_report(ue, service.name))
    await ue.ask(_to_service(ue, service.name, "MESSAGE", content))


@_on_network
async def short_data(ue: Interlude) -> None:
    """TS 24.282 9.2.2.2.1. The SS reads neither of the two binary parts."""
    service = ue.services["mcdata"]
    kinds = ("signalling", "payload")
    parts = SetOf(multipart.part(f"application/vnd.3gpp.mcdata-{k}", b"\x01") for k in kinds)
    params = {"requestType": "group-sds", "requestUri": service.protected(service.group)}
    await ue.ask(_to_service(ue, "mcdata", "MESSAGE", service.body(params, parts=parts)), 200, 202)


@_on_network
async def plain_message(ue: Interlude) -> None:
    text = _single("text/plain", b"Hello")
    await ue.ask(_send(ue, "sip:friend@ims.example.org", "MESSAGE", text), 200, 202)


@_on_network
async def options(ue: Interlude) -> None:
    answer = await ue.ask(_send(ue, ue.agent.identity, "OPTIONS"))
    demand("MESSAGE" in listed(answer.headers.allow), "Allow")


@_on_network
async def re_registration(ue: Interlude) -> None:
    answer = await ue.ask(ue.registration.register())
    demand(len(listed(answer.headers.contact)) == 1, "the one contact")


@_on_network
async def re_registration_with_new_call_id(ue: Interlude) -> None:
    ue.registration.change_call_id()
    await re_registration(ue)


@_on_network
async def re_authentication(ue: Interlude) -> None:
    def server_ports() -> set[int]:
        agreed = ue.registration.common_headers().get("securityVerify")
        return {end.port_s for end in offers(agreed).values()}

    before = server_ports()
    await ue.ask(ue.registration.reauthenticate())
    demand(server_ports() == before, "the protected server port as it was (TS 33.203 7.4)")


async def _in_dialog(
    ue: Interlude, method: str, content: Record | None = None, **fields: Any
) -> Record | None:
    """None if it has crossed the SS's BYE."""
    assert ue.call and ue.call.dialog
    call, dialog = ue.call, ue.call.dialog
    answer = await ue.ask(call.registration.send(dialog, method, content, **fields), 200, 481)
    if answer.statusCode == 481:
        demand(ue.is_released(), "the dialog, which no BYE has ended")
        return None
    if method == "INVITE":
        ue.agent.send(dialog.request("ACK"), call.registration.flow)
    return answer


async def _offer_again(ue: Interlude, method: str) -> None:
    assert ue.call
    contact = ue.call.registration.contact()
    if answer := await _in_dialog(ue, method, body(sdp=ue.call.offer()), contact=contact):
        demand(answer.body.sdp is not OMIT and answer.body.sdp.media[0].portNumber, "its stream")


@_in_a_call
async def update(ue: Interlude) -> None:
    await _offer_again(ue, "UPDATE")


@_in_a_call
async def re_invite(ue: Interlude) -> None:
    await _offer_again(ue, "INVITE")


@_in_a_call
async def options_in_call(ue: Interlude) -> None:
    await _in_dialog(ue, "OPTIONS")


@_in_a_call
async def dtmf(ue: Interlude) -> None:
    await _in_dialog(ue, "INFO", _single("application/dtmf-relay", b"Signal=5\r\nDuration=160\r\n"))


@_in_a_call
async def emergency_re_registration(ue: Interlude) -> None:
    assert ue.call
    await ue.ask(ue.call.registration.register())


def _datagram(make: Callable[[Interlude], bytes]) -> Traffic:
    async def play(ue: Interlude) -> None:
        assert ue.sidelink
        ue.sidelink.write(make(ue), 255)

    return when(lambda ue: ue.sidelink)(play)


def _off_network(ue: Interlude, is_own: bool, name: str) -> bytes:
    service = ue.services[ue.service if is_own else {"mcptt": "mcvideo"}.get(ue.service, "mcptt")]
    fields = {"groupId": service.group, "originatingUserId": service.user, "organizationName": "x"}
    return monp.encode(monp.message(service.name, name, **fields), Context())


OFF_NETWORK = {
    "mcdata-datagram": _datagram(lambda _: monp.MCDATA_CARRIER + bytes(range(1, 40))),
    "foreign-datagram": _datagram(lambda _: b"M-SEARCH * HTTP/1.1\r\n\r\n"),
    "group-call-probe": _datagram(lambda ue: _off_network(ue, True, "GROUP CALL PROBE")),
    "direct-alert-of-other-service": _datagram(
        lambda ue: _off_network(ue, False, "GROUP EMERGENCY ALERT")
    ),
}
