"""A named way in which the reference UE departs from its usual self, and the result it must get."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import TYPE_CHECKING, Any, NamedTuple

from .kinds import Name

if TYPE_CHECKING:
    from .judging import Judging


# As a target: the messages of the case that the variant fits.
FITTING = "*"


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
    # (the message's flow, the flow before any security agreement, the agreements) -> flow
    FLOW = auto()
    # (octets) -> whether they show the effect of the variant's settings
    WITNESS = auto()
    # (an incoming message, its flow, Interlude) -> whether it is what the variant is about
    REACTION = auto()
    # (Interlude) -> the awaitable answer whether there was anything to do at this step boundary
    BOUNDARY = auto()


class Mutation(NamedTuple):
    stage: Stage
    apply: Callable[..., Any]
    # The field that it alters, where it is plain which.
    field: str = ""


@dataclass(frozen=True)
class Expectation:
    verdict: str = "pass"
    # For a fault that states none, the step that is found to judge its message.
    step: str = ""
    # The path of the template's field that must object.
    field: str = ""
    # Words that the reason must have.
    says: str = ""
    # The objection is a warning.
    advisory: bool = False
    # The id of the standing rule that must object.
    rule: str = ""
    # The message is one that no step has claimed. The run is under --strict.
    unclaimed: bool = False


class NoFault(Exception):
    """No mutation was found that does what an automatic fault is for."""


@dataclass(frozen=True)
class Variant:
    name: str
    # "fault", "variation" or "baseline"
    kind: str
    # By the id of each case that it is stated for; empty if it is for any that it fits.
    expected: Mapping[str, Expectation]
    mutations: tuple[Mutation, ...] = ()
    # The kinds of message to mutate; with none, every message.
    targets: tuple[str, ...] = ()
    # Parameters that the bench and the UE need, as for `--set`.
    sets: tuple[str, ...] = ()
    # Which message of its kind to mutate; with 0, each.
    number: int = 0
    # It is only for a case that judges such a message.
    fits: "Callable[[Judging], bool] | None" = None
    # The variation without which the check is not met.
    under: "Variant | None" = None
    # The mission-critical service that the case is about.
    service: str = "mcptt"
    # Finds the mutations, where that is too slow to do for a mere list. Raises NoFault.
    find: Callable[[], tuple[Mutation, ...]] | None = None

    def made(self) -> "Variant":
        return replace(self, mutations=self.find(), find=None) if self.find else self

    def aims_at(self, name: Name) -> bool:
        return not self.targets or (name.kind in self.targets and self.number in (0, name.number))
