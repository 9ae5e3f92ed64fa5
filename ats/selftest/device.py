"""The reference UE with a variant's mutations between its state machines and the outside."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace as changed
from functools import partial
from typing import Any

from twisted.internet.defer import CancelledError, Deferred

from ..codecs.interface import Context
from ..codecs.sidelink import monp
from ..codecs.sip import message as sip
from ..codecs.sip.body import body, body_parts
from ..codecs.sip.flow import Flow
from ..runtime.clock import Clock, cancel
from ..runtime.values import OMIT, Record, SetOf, replace
from ..ue.agent import Agent
from ..ue.device import Device
from ..ue.off_network import Sidelink
from . import targets
from .conduct import Errand
from .delivery import Line, Parcel
from .edits import Scene
from .variant import Mutation, Stage, Variant


class Mutant(Device):
    def __init__(
        self, variant: Variant, clock: Clock, settings: Mapping[str, Any], context: Context
    ) -> None:
        super().__init__(clock, settings, context)
        self._variant = variant
        self._effective: set[Mutation] = set()
        # The last message of each kind, as the UE meant it.
        self._meant: dict[str | None, Record] = {}

    @property
    def has_deviated(self) -> bool:
        """Whether every mutation has altered something, and not only in the preamble."""
        return self._effective == set(self._variant.mutations)

    def _at(self, stage: Stage) -> Iterator[Mutation]:
        return (mutation for mutation in self._variant.mutations if mutation.stage is stage)

    def _for(self, stage: Stage, kind: str | None) -> list[Mutation]:
        wanted = self._variant.targets
        return list(self._at(stage)) if not wanted or kind in wanted else []

    def _note(self, mutation: Mutation, kind: str | None, has_effect: bool) -> None:
        if kind and has_effect:
            self._effective.add(mutation)

    def _through(self, stage: Stage, kind: str | None, subject: Any, *more: Any) -> Any:
        for mutation in self._for(stage, kind):
            before, subject = subject, mutation.apply(subject, *more)
            self._note(mutation, kind, subject != before)
        return subject

    def _scene(self, message: Record, context: Context) -> Scene:
        info = message.body.info if "body" in vars(message) else OMIT
        keys = None if info is OMIT else context.keys.get(info.service)
        return Scene(self.settings, self.card, keys, self._meant)

    def _deliver(self, kind: str | None, parcel: Parcel) -> None:
        for witness in self._for(Stage.WITNESS, kind):
            self._note(witness, kind, witness.apply(parcel.data))
        for mutation in self._for(Stage.DELIVERY, kind):
            mutation.apply(parcel)
            self._note(mutation, kind, parcel.was_tampered_with)
            return
        parcel.send()

    async def perform(self, action: str, arguments: Mapping[str, str]) -> bool:
        """Gives up as a real upper tester does, since a mutation can leave the UE waiting."""
        done = Deferred.fromCoroutine(self._conduct(action, arguments))
        limit = self.clock.later(self.settings["px_UT_Timeout"], done.cancel)
        try:
            return await done
        except CancelledError:
            raise TimeoutError("it did not finish within px_UT_Timeout") from None
        finally:
            cancel(limit)

    async def _conduct(self, action: str, arguments: Mapping[str, str]) -> bool:
        usual = super().perform
        for mutation in self._at(Stage.ACTION):
            errand = Errand(action, arguments, usual, self.clock, self.settings, self.card)
            if (answer := mutation.apply(errand)) is not None:
                self._effective.add(mutation)
                return bool(await answer)
        return await usual(action, arguments)

    def new_agent(self) -> Agent:
        agent = super().new_agent()
        endpoint, line = agent.endpoint, Line(self.clock, self.settings)
        write, receive = endpoint.write, endpoint.transport.receive
        answer, received = agent.answer, agent.received
        answered: dict[tuple[str, int], str | None] = {}
        arrivals: Counter[bytes] = Counter()
        for mutation in self._at(Stage.TRANSPORT):
            agent.flow = agent.flow._replace(transport=mutation.apply())

        def kind_of(message: Record) -> str | None:
            is_response = message.method is OMIT
            return answered.get(_call(message)) if is_response else targets.of_request(message)

        def noting_answer(request: Record, *more: Any, **fields: Any) -> bool:
            if not request.defects:
                answered[_call(request)] = targets.of_response(request)
            return answer(request, *more, **fields)

        def mutated_write(message: Record, data: bytes, flow: Flow, remark: Any = None) -> None:
            kind = kind_of(message)
            flow = self._through(Stage.FLOW, kind, flow, agent.flow)
            for mutation in self._at(Stage.TRANSPORT):
                self._note(mutation, kind, flow.transport == mutation.apply())

            def send(octets: bytes) -> None:
                write(message, octets, flow, remark)

            self._deliver(kind, line.parcel(data, send, is_stream=flow.transport == "TCP"))

        def lossy_receive(data: bytes, flow: Flow, problem: str | None) -> None:
            arrivals[data] += 1
            for mutation in self._at(Stage.ARRIVAL):
                if flow.transport == "UDP" and mutation.apply(data, arrivals[data] - 1):
                    self._effective.add(mutation)
                    return
            receive(data, flow, problem)

        def trusting_received(message: Record, flow: Flow) -> None:
            # A response repeats the request as it was sent, which is not as the UE meant it.
            received(replace(message, defects=()) if message.method is OMIT else message, flow)

        vars(agent).update(answer=noting_answer, received=trusting_received)
        vars(endpoint).update(
            write=mutated_write,
            encode=lambda message: self._encode(kind_of(message), message, endpoint.context),
        )
        endpoint.transport.receive = lossy_receive
        return agent

    def _encode(self, kind: str | None, message: Record, context: Context) -> bytes:
        self._meant[kind] = message
        message = self._through(Stage.VALUE, kind, message, self._scene(message, context))
        if self._for(Stage.PARTS, kind):
            scene, content = self._scene(message, context), message.body
            parts = body_parts(replace(content, integrity="unsigned"), context)
            parts = self._through(Stage.PARTS, kind, parts, scene)
            message = replace(message, body=body(parts=SetOf(parts), integrity=content.integrity))
            if scene.keys:
                # As plain parts the documents no longer tell the codec whose key signs them.
                context = changed(context, keys={content.info.service: scene.keys})
        return bytes(self._through(Stage.OCTETS, kind, sip.encode(message, context)))

    def new_sidelink(self) -> Sidelink:
        link, line = super().new_sidelink(), Line(self.clock, self.settings)
        last = ""

        def send(message: Record, ttl: int = 255) -> None:
            nonlocal last
            kind = "direct-repeat" if message.messageName == last else "direct-alert"
            kind = "direct-cancel" if message.messageName.endswith("CANCEL") else kind
            last, datagram = message.messageName, Record(monp=message, ttl=ttl)
            datagram = self._through(Stage.VALUE, kind, datagram, self._scene(datagram, Context()))
            data = self._through(Stage.OCTETS, kind, monp.encode(datagram.monp, Context()))
            write: Callable[[bytes], None] = partial(link.write, ttl=datagram.ttl)
            self._deliver(kind, line.parcel(data, write))

        vars(link).update(send=send)
        return link


def _call(message: Record) -> tuple[str, int]:
    cseq = message.headers.cseq
    return message.headers.callId, -1 if cseq is OMIT else cseq.number
