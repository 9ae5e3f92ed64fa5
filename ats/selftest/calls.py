"""Legal ways to set a call up, each with the answer that it must get."""

from collections.abc import Callable

from ..codecs.sip import grammar
from ..codecs.sip.body import body
from ..codecs.sip.flow import Flow
from ..codecs.sip.headers import listed, other
from ..runtime.values import OMIT, Record, SetOf, replace
from .delivery import OVER_TCP
from .edits import add, parameter
from .interlude import Interlude
from .variant import Mutation, Stage

_ATTRIBUTES = "body.sdp.media.attributes"
# No port at all: it only keeps the flow, and so its connection, apart from the first.
_SECOND = 1


def _answer_has(holds: Callable[[Record], bool]) -> Mutation:
    def react(got: Record, *_: object) -> bool:
        media = () if got.body.sdp is OMIT else got.body.sdp.media
        return any(holds(attribute) for stream in media for attribute in stream.attributes)

    return Mutation(Stage.REACTION, react)


SENDONLY = add(_ATTRIBUTES, parameter("sendonly")), _answer_has(lambda a: a.name == "recvonly")


def _qos(local: str) -> tuple[Record, ...]:
    return (
        parameter("curr", f"qos local {local}"),
        parameter("curr", "qos remote none"),
        parameter("des", "qos mandatory local sendrecv"),
        parameter("des", "qos optional remote sendrecv"),
    )


async def _reserve(ue: Interlude, progress: Record) -> None:
    """RFC 3262 4 and RFC 3312 5: PRACK, then an UPDATE once the resources are there."""
    assert ue.call and ue.call.dialog
    call, dialog, send = ue.call, ue.call.dialog, ue.call.registration.send
    dialog.confirm(progress)
    rack = f"{other(progress.headers, 'rseq')} {progress.headers.cseq.number} INVITE"
    await ue.ask(send(dialog, "PRACK", other=grammar.params(rack=rack)))
    offer = call.offer()
    media = SetOf(
        replace(m, attributes=SetOf(m.attributes + _qos("sendrecv"))) for m in offer.media
    )
    content = body(sdp=replace(offer, media=media))
    await ue.ask(send(dialog, "UPDATE", content, contact=call.registration.contact()))


def _on_progress(got: Record, _: Flow, ue: Interlude) -> bool:
    if is_reliable := got.statusCode == 183 and "100rel" in listed(got.headers.require):
        ue.begin(_reserve(ue, got))
    return is_reliable


def preconditions(are_met: bool) -> tuple[Mutation, ...]:
    return (
        add("headers.require", "precondition"),
        add(_ATTRIBUTES, *_qos("sendrecv" if are_met else "none")),
        _answer_has(lambda attribute: attribute.content == "qos remote sendrecv"),
        *[Mutation(Stage.REACTION, _on_progress)] * (not are_met),
    )


def _on_its_own(got: Record, flow: Flow, ue: Interlude) -> bool:
    if got.method in ("INFO", "BYE") and flow.local_port != _SECOND:
        ue.complain(f"the {got.method} did not come on the call's own connection")
    return bool(got.method == "BYE")


OWN_CONNECTION = (
    OVER_TCP,
    Mutation(Stage.FLOW, lambda flow, *_: flow._replace(local_port=_SECOND)),
    Mutation(Stage.REACTION, _on_its_own),
)
