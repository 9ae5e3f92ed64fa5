"""A named way in which the reference UE departs from its usual self, and the result it must get."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any, NamedTuple


class Stage(Enum):
    """Where a mutation takes hold. Each has its own arguments."""

    # (message, Scene) -> message
    VALUE = auto()
    # (body parts before they are signed, Scene) -> parts
    PARTS = auto()
    # (octets) -> octets
    OCTETS = auto()
    # (Parcel) -> None
    DELIVERY = auto()
    # (octets of an incoming datagram, how often they came before) -> whether they are lost
    ARRIVAL = auto()
    # (Errand) -> the awaitable answer, or None to leave the action alone
    ACTION = auto()
    # () -> the name of the SIP transport
    TRANSPORT = auto()
    # (the message's flow, the flow before any security agreement) -> flow
    FLOW = auto()
    # (octets) -> whether they show the effect of the variant's settings
    WITNESS = auto()


class Mutation(NamedTuple):
    stage: Stage
    apply: Callable[..., Any]
    # The field that it alters, where it is plain which.
    field: str = ""


@dataclass(frozen=True)
class Expectation:
    verdict: str = "pass"
    step: str = ""
    # The path of the template's field that must object.
    field: str = ""
    # Words that the reason must have.
    says: str = ""
    # The objection is a warning.
    advisory: bool = False


@dataclass(frozen=True)
class Variant:
    name: str
    # "fault", "variation" or "baseline"
    kind: str
    # By the id of each case that it applies to.
    expected: Mapping[str, Expectation]
    mutations: tuple[Mutation, ...] = ()
    # The kinds of message to mutate; with none, every message.
    targets: tuple[str, ...] = ()
    # Parameters that the bench and the UE need, as for `--set`.
    sets: tuple[str, ...] = ()
