"""From a message as the UE means it to its octets, by way of some mutations."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from dataclasses import replace as changed
from typing import Any

from ..codecs.interface import Context
from ..codecs.sidelink import monp
from ..codecs.sip import message as sip
from ..codecs.sip.body import body, body_parts
from ..runtime.values import OMIT, Record, SetOf, replace
from .edits import Scene
from .kinds import Name
from .variant import Mutation, Stage


@dataclass(frozen=True, eq=False)
class Sent:
    """A SIP message or a datagram of the UE."""

    name: Name
    value: Record
    octets: bytes
    scene: Scene
    context: Context


def is_sip(message: Record) -> bool:
    return "method" in vars(message)


def encoded(
    meant: Sent, mutations: Sequence[Mutation], took_effect: Callable[[Mutation], object] = id
) -> Sent:
    def through(stage: Stage, subject: Any, *more: Any) -> Any:
        for mutation in mutations:
            if mutation.stage is stage:
                before, subject = subject, mutation.apply(subject, *more)
                if subject != before:
                    took_effect(mutation)
        return subject

    context = meant.context
    message = value = through(Stage.VALUE, meant.value, _scene(meant, meant.value))
    if not is_sip(value):
        octets = monp.encode(value.monp, context)
    else:
        if any(mutation.stage is Stage.PARTS for mutation in mutations):
            scene, content = _scene(meant, value), value.body
            parts = body_parts(replace(content, integrity="unsigned"), context)
            parts = through(Stage.PARTS, parts, scene)
            message = replace(value, body=body(parts=SetOf(parts), integrity=content.integrity))
            if scene.keys:
                # As plain parts the documents no longer tell the codec whose key signs them.
                context = changed(context, keys={content.info.service: scene.keys})
        octets = sip.encode(message, context)
    return changed(meant, value=value, octets=bytes(through(Stage.OCTETS, octets)))


def decoded(sent: Sent) -> Record:
    """As the SS's codecs read it."""
    if is_sip(sent.value):
        message: Record = sip.decode(sent.octets, sent.context).value
        return message
    read = monp.decode(sent.octets, sent.context)
    datagram = Record(monp=read.value or OMIT, ttl=sent.value.ttl, host="", defects=(), remarks=())
    return sip.with_defects(datagram, *read.defects)


def _scene(meant: Sent, message: Record) -> Scene:
    info = message.body.info if is_sip(message) else OMIT
    return meant.scene._replace(keys=None if info is OMIT else meant.context.keys.get(info.service))
