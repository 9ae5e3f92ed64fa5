"""The reference UE with a variant's mutations between its state machines and the outside."""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterator, Mapping
from functools import partial
from typing import Any

from twisted.internet.defer import CancelledError, Deferred

from ..codecs.interface import Context
from ..codecs.sip.agreement import Agreement
from ..codecs.sip.flow import Flow
from ..codecs.sip.message import branch_of, with_headers
from ..runtime.clock import Clock, cancel
from ..runtime.values import OMIT, Record, replace
from ..ue.agent import Agent
from ..ue.device import Device
from ..ue.off_network import Sidelink
from . import kinds
from .conduct import Errand
from .delivery import Line, Parcel
from .edits import Scene
from .encoding import Sent, encoded
from .interlude import Boundaries, Inbox, Interlude, WrongAnswer
from .kinds import BACKGROUND, Name
from .variant import Mutation, Stage, Variant


class Mutant(Device):
    def __init__(
        self, variant: Variant, clock: Clock, settings: Mapping[str, Any], context: Context
    ) -> None:
        super().__init__(clock, settings, context)
        self._variant = variant
        self._layers = [layer for layer in (variant.under, variant) if layer]
        # The kinds of message that each mutation has altered; "" is anything but a message.
        self._effects: defaultdict[Mutation, set[str]] = defaultdict(set)
        self._counts: Counter[str] = Counter()
        # The last message of each kind, as the UE meant it.
        self._meant: dict[str, Record] = {}
        self._in_hand: Deferred[bool] | None = None
        self.sent: list[Sent] = []
        self._inbox = Inbox()
        self._boundaries = Boundaries(clock, self._play)
        # What was wrong with the SS's answers to background traffic.
        self.complaints: list[str] = []
        self.service_in_use = ""
        # It switches off without a word, which saves time once the verdict stands.
        self.is_hasty = False

    def step(self, name: str) -> None:
        """Tells the mutations, and not the UE, that a step begins."""
        if name != "preamble" and any(self._at(Stage.BOUNDARY)):
            self._boundaries.reached(name)

    def _aside(self) -> Interlude:
        return Interlude(
            clock=self.clock,
            card=self.card,
            inbox=self._inbox,
            complain=self.complaints.append,
            service=self._variant.service,
            services=self._services,
            aliases=self._aliases,
            sidelink=self._sidelink,
            own_state=self._own_state,
            call=self._call,
            attached=(self._agent, self._registration)
            if self._agent and self._registration
            else None,
        )

    async def _play(self, step: str) -> None:
        """A fault comes once, and legal traffic at each boundary."""
        for mutation in self._at(Stage.BOUNDARY):
            is_legal = self._variant.kind != "fault" or mutation not in self._variant.mutations
            if is_legal or not self._effects[mutation]:
                try:
                    self._note(None, mutation, await mutation.apply(self._aside()))
                except WrongAnswer as error:
                    self._note(None, mutation)
                    self.complaints += [f"before step {step}, {error}"] * is_legal

    def has_deviated(self, judged: Collection[str]) -> bool:
        """Whether every mutation has altered something, and not only what no step judges."""
        counted = {"", *judged, *self._variant.targets}
        return all(self._effects[mutation] & counted for mutation in self._variant.mutations)

    def _at(self, stage: Stage, name: Name | None = None) -> Iterator[Mutation]:
        return (mutation for mutation in self._for(name) if mutation.stage is stage)

    def _for(self, name: Name | None) -> list[Mutation]:
        layers = (layer for layer in self._layers if name is None or layer.aims_at(name))
        return [mutation for layer in layers for mutation in layer.mutations]

    def _note(self, name: Name | None, mutation: Mutation, has_effect: bool = True) -> None:
        if has_effect:
            self._effects[mutation].add(name.kind if name else "")

    def _next(self, kind: str) -> Name:
        self._counts[kind] += 1
        return Name(kind, self._counts[kind])

    def _encode(self, name: Name, message: Record, context: Context) -> Sent:
        self._meant[name.kind] = message
        scene = Scene(self.settings, self.card, None, dict(self._meant), self._inbox.messages)
        meant = Sent(name, message, b"", scene, context)
        self.sent.append(encoded(meant, self._for(name), partial(self._note, name)))
        return self.sent[-1]

    def _deliver(self, name: Name, parcel: Parcel) -> None:
        for witness in self._at(Stage.WITNESS, name):
            self._note(name, witness, witness.apply(parcel.data))
        for mutation in list(self._at(Stage.DELIVERY, name))[-1:]:
            mutation.apply(parcel)
            self._note(name, mutation, parcel.was_tampered_with)
            return
        parcel.send()

    def _new_line(self) -> Line:
        def report_done() -> None:
            if self._in_hand and not self._in_hand.called:
                self._in_hand.callback(True)

        return Line(self.clock, self.settings, report_done)

    async def perform(self, action: str, arguments: Mapping[str, str]) -> bool:
        """Gives up as a real upper tester does, since a mutation can leave the UE waiting."""
        answer: Deferred[bool] = Deferred(lambda _: done.cancel())
        self._in_hand = answer
        done = Deferred.fromCoroutine(self._conduct(action, arguments))
        done.addBoth(lambda result: None if answer.called else answer.callback(result))
        limit = self.clock.later(self.settings["px_UT_Timeout"], answer.cancel)
        try:
            return await answer
        except CancelledError:
            raise TimeoutError("it did not finish within px_UT_Timeout") from None
        finally:
            cancel(limit)

    async def _conduct(self, action: str, arguments: Mapping[str, str]) -> bool:
        usual = super().perform
        self.service_in_use = self.service_in_use or arguments.get("service", "")
        await self._boundaries.passed()
        if self.is_hasty and action == "power-off":
            await self.close()
            return True
        for mutation in self._at(Stage.ACTION):
            errand = Errand(
                action, arguments, usual, self.clock, self.settings, self.card, self._aside
            )
            if (answer := mutation.apply(errand)) is not None:
                self._note(None, mutation)
                return bool(await answer)
        return await usual(action, arguments)

    def new_agent(self) -> Agent:
        agent = super().new_agent()
        endpoint, line = agent.endpoint, self._new_line()
        write, receive, received = endpoint.write, endpoint.transport.receive, agent.received
        asked = self._inbox.requests
        names: dict[tuple[Any, ...], Name] = {}
        by_branch: dict[str, Record] = {}
        arrivals: Counter[bytes] = Counter()
        agreements: list[Agreement] = []
        agree = endpoint.agree
        for mutation in self._at(Stage.TRANSPORT):
            agent.flow = agent.flow._replace(transport=mutation.apply())

        def name_of(message: Record) -> Name:
            key = *_transaction(message), message.statusCode
            if key not in names:
                if self._boundaries.is_playing:
                    kind = f"{BACKGROUND}-ok" if message.method is OMIT else BACKGROUND
                elif message.method is not OMIT:
                    kind = kinds.of_request(message)
                elif request := asked.get(_transaction(message)):
                    kind = kinds.of_response(request, message.statusCode)
                else:
                    kind = "bad-request"
                names[key] = self._next(kind)
            return names[key]

        def mutated_write(message: Record, data: bytes, flow: Flow, remark: Any = None) -> None:
            name = name_of(message)
            if message.method is not OMIT:
                by_branch[branch_of(message)] = message
            for mutation in self._at(Stage.FLOW, name):
                before, flow = flow, mutation.apply(flow, agent.flow, agreements)
                self._note(name, mutation, flow != before)
            for mutation in self._at(Stage.TRANSPORT):
                self._note(name, mutation, flow.transport == mutation.apply())

            def send(octets: bytes) -> None:
                write(message, octets, flow, remark)

            self._deliver(name, line.parcel(data, send, is_stream=flow.transport == "TCP"))

        def lossy_receive(data: bytes, flow: Flow, problem: str | None) -> None:
            arrivals[data] += 1
            for mutation in self._at(Stage.ARRIVAL):
                if flow.transport == "UDP" and mutation.apply(data, arrivals[data] - 1):
                    self._note(None, mutation)
                    return
            receive(data, flow, problem)

        def trusting_received(message: Record, flow: Flow) -> None:
            if message.method is OMIT and (meant := by_branch.get(branch_of(message))):
                # A response repeats the request as it was sent, which is not as the UE meant it.
                own = {"callId": meant.headers.callId, "cseq": meant.headers.cseq}
                message = with_headers(replace(message, defects=()), **own)
            elif message.method is not OMIT and not message.defects:
                asked[_transaction(message)] = message
            name = names.get((*_transaction(message), OMIT))
            is_aside = message.method == "NOTIFY" or (name and name.kind == BACKGROUND)
            self._boundaries.unless_held(partial(take, message, flow), bool(is_aside))

        def take(message: Record, flow: Flow) -> None:
            for mutation in self._at(Stage.REACTION):
                self._note(None, mutation, mutation.apply(message, flow, self._aside()))
            self._inbox.messages.append(message)
            received(message, flow)
            self._inbox.tell()

        def noting_agree(agreement: Agreement) -> None:
            agreements.append(agreement)
            agree(agreement)

        vars(agent).update(received=trusting_received)
        vars(endpoint).update(
            agree=noting_agree,
            write=mutated_write,
            encode=lambda value: self._encode(name_of(value), value, endpoint.context).octets,
        )
        endpoint.transport.receive = lossy_receive
        return agent

    def new_sidelink(self) -> Sidelink:
        link, line = super().new_sidelink(), self._new_line()
        last: Record | None = None

        def send(message: Record, ttl: int = 255) -> None:
            nonlocal last
            name, last = self._next(kinds.of_datagram(message, last)), message
            sent = self._encode(name, Record(monp=message, ttl=ttl), Context())
            write: Callable[[bytes], None] = partial(link.write, ttl=sent.value.ttl)
            self._deliver(name, line.parcel(sent.octets, write))

        vars(link).update(send=send)
        return link


def _transaction(message: Record) -> tuple[Any, ...]:
    cseq = message.headers.cseq
    return message.headers.callId, *(() if cseq is OMIT else (cseq.number, cseq.method))
