"""Ports (clause 22): queues, connections, and adapters to the world outside."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Protocol

from .components import Component, current, referenced
from .errors import TtcnError
from .plans import match
from .templates import ANY, Collection
from .types import Type
from .values import not_null

MAX_QUEUE = 100_000


class Message(NamedTuple):
    """`type` is the qualified name of one of the port's message types, or as in `procedures`."""

    type: str
    value: Any
    # A component or an address.
    sender: Any


class Adapter(Protocol):
    """What stands behind a port that is mapped to the test system interface.

    One that deals in addresses also has `send_to(type_name, value, address)` and gives `deliver`
    the sender as a third argument. One that takes `map param`, `unmap param` or `setencode` has
    `configure(operation, *parameters)`.
    """

    def open(self, deliver: Callable[[str, Any], None]) -> None:
        """Called by `map`. `deliver(type, value)` queues an incoming message."""

    def send(self, type_name: str, value: Any) -> None: ...

    def close(self) -> None:
        """Called by `unmap`, or when the component ends."""


class Port:
    def __init__(self, name: str, type_name: str) -> None:
        self.name, self.type_name = name, type_name
        self.owner = current()
        self.owner.ports.append(self)
        self.queue: deque[Message] = deque()
        self.peers: list[Port] = []
        self.mapped: list[Port] = []
        self.adapter: Adapter | None = None
        self.state = "Started"
        self.was_connected = False
        self.encodings: dict[str, str] = {}

    def __repr__(self) -> str:
        return f"{self.owner.name}:{self.name}"

    def is_of_system(self) -> bool:
        return self.owner.test is not None and self.owner is self.owner.test.system

    def send(self, type_name: str, value: Any, to: Sequence[Component] | None = None) -> None:
        if self.state != "Started":
            raise TtcnError(f"cannot send on port {self}: it is {self.state.lower()}")
        if to is None and len(self.peers) == 1:
            self.peers[0].enqueue(Message(type_name, value, self.owner))
        elif self.peers:
            for peer in self._recipients(to):
                peer.enqueue(Message(type_name, value, self.owner))
        elif to and any(referenced(component) not in self._near() for component in to):
            raise TtcnError(f"port {self} is not connected to {', '.join(map(str, to))}")
        elif self.adapter:
            self.adapter.send(type_name, value)
        elif self.owner.executor.loopback and (self.mapped or not self.was_connected):
            self.enqueue(Message(type_name, value, self._system() if self.mapped else self.owner))
        else:
            raise TtcnError(f"cannot send on port {self}: it is neither connected nor mapped")

    def _near(self) -> list[Component]:
        """The components that a port without connections can send to."""
        return [self.owner, *(outer.owner for outer in self.mapped)]

    def send_to(self, type_name: str, value: Any, addresses: Sequence[Any]) -> None:
        self._require_unconnected()
        for address in map(not_null, addresses):
            if self.adapter:
                _ability(self.adapter, "send_to", self)(type_name, value, address)
            elif self.owner.executor.loopback and self.state == "Started":
                self.enqueue(Message(type_name, value, address))
            else:
                raise TtcnError(f"cannot send on port {self}: it is not started and mapped")

    def _require_unconnected(self) -> None:
        if self.peers:
            raise TtcnError(f"port {self} is connected, so it knows components and no addresses")

    def setencode(self, type_: Type, encoding: str) -> None:
        """Values cross a connection as they are, so only an adapter is concerned."""
        self.encodings[type_.name] = encoding
        if self.adapter:
            _ability(self.adapter, "configure", self)("setencode", type_.name, encoding)

    def broadcast(self, type_name: str, value: Any) -> None:
        self.send(type_name, value, [peer.owner for peer in self.peers])

    def _recipients(self, to: Sequence[Component] | None) -> list[Port]:
        if to is None:
            if len(self.peers) > 1:
                raise TtcnError(f"port {self} has several connections, so 'send' needs 'to'")
            return self.peers
        for component in to:
            if all(peer.owner is not referenced(component) for peer in self.peers):
                raise TtcnError(f"port {self} is not connected to {component}")
        return [peer for peer in self.peers if peer.owner in to]

    def _system(self) -> Component:
        return self.mapped[0].owner

    def enqueue(self, message: Message) -> None:
        if self.state != "Started":
            return
        if len(self.queue) >= MAX_QUEUE:
            raise TtcnError(f"port {self} holds {MAX_QUEUE} messages that nobody has received")
        self.queue.append(message)
        self.owner.wake()

    def check(
        self,
        type_name: str | None = None,
        template: Any = ANY,
        sender: Any = ANY,
        address: Any = None,
        family: str | None = "",
    ) -> Message | None:
        """The head of the queue, if it matches. What is behind the head never counts.

        `sender` is a template for a component, `address` for an address. Without a type,
        `family` is how that of a procedure must begin; "" takes messages and None anything.
        """
        if not self.queue or self.state == "Stopped":
            return None
        head = self.queue[0]
        if type_name is not None:
            if head.type != type_name or not match(head.value, template):
                return None
        elif family is not None and not (
            head.type.startswith(family) if family else ":" not in head.type
        ):
            return None
        if address is not None:
            self._require_unconnected()
            is_address = not isinstance(head.sender, Component)
            return head if is_address and match(head.sender, address) else None
        if sender is ANY:
            return head
        return head if isinstance(head.sender, Component) and match(head.sender, sender) else None

    def receive(
        self,
        type_name: str | None = None,
        template: Any = ANY,
        sender: Any = ANY,
        address: Any = None,
        family: str | None = "",
    ) -> Message | None:
        """As `check`, and takes the message off the queue. It never waits."""
        if self.queue and self.check(type_name, template, sender, address, family):
            return self.queue.popleft()
        return None

    def clear(self) -> None:
        self.queue.clear()

    def start(self) -> None:
        self.clear()
        self.state = "Started"

    def stop(self) -> None:
        self.state = "Stopped"

    def halt(self) -> None:
        self.state = "Halted"

    def checkstate(self, state: str) -> bool:
        links = {
            "Connected": self.peers,
            "Mapped": self.mapped,
            "Linked": self.peers or self.mapped,
        }
        if state not in (*links, "Started", "Halted", "Stopped"):
            raise TtcnError(f'"{state}" is no state of a port')
        return bool(links.get(state)) or state == self.state

    def release(self) -> None:
        for peer in list(self.peers):
            disconnect(self, peer)
        for other in list(self.mapped):
            unmap(self, other)


def _ability(adapter: Adapter, name: str, port: Port) -> Callable[..., None]:
    method: Callable[..., None] | None = getattr(adapter, name, None)
    if method is None:
        raise TtcnError(f"the adapter of port {port} has no '{name}'")
    return method


def senders(template: Any) -> Any:
    """The template of a `from` clause, in which null may not stand (22.2.2)."""
    for item in template.items if isinstance(template, Collection) else (template,):
        not_null(item)
    return template


def sending_component(message: Message, *members: str) -> Component:
    """For `-> sender` with a variable whose component type has the given members."""
    sender = message.sender
    if not isinstance(sender, Component) or not vars(sender.members).keys() >= set(members):
        raise TtcnError(f"the sender {sender} is not of the type of the variable")
    return sender


def sending_address(message: Message) -> Any:
    if isinstance(message.sender, Component):
        raise TtcnError(f"the sender is the component {message.sender}, not an address")
    return message.sender


def port_of(component: Component | None, name: str) -> Any:
    """The port, or port array, written `component:name`."""
    owner = referenced(component)
    if not hasattr(owner.members, name):
        raise TtcnError(f"component {owner} has no port '{name}'")
    return getattr(owner.members, name)


def _require_alive(port: Port) -> None:
    if port.owner.is_killed:
        raise TtcnError(f"component {port.owner} has ended")


def connect(left: Port, right: Port) -> None:
    if right in left.peers:
        return
    for port, other in ((left, right), (right, left)):
        _require_alive(port)
        if port.is_of_system() or port.mapped:
            raise TtcnError(f"cannot connect port {port}: it is mapped or belongs to the system")
        if any(peer.owner is other.owner for peer in port.peers):
            raise TtcnError(f"port {port} is already connected to a port of {other.owner}")
    left.was_connected = right.was_connected = True
    left.peers.append(right)
    if left is not right:
        right.peers.append(left)


def disconnect(left: Port, right: Port) -> None:
    if left.is_of_system() or right.is_of_system():
        raise TtcnError("a port of the system is unmapped, not disconnected")
    if right in left.peers:
        left.peers.remove(right)
    if left in right.peers:
        right.peers.remove(left)


def _own_then_system(left: Port, right: Port) -> tuple[Port, Port]:
    if left.is_of_system() == right.is_of_system():
        raise TtcnError("exactly one of the two ports must belong to the system")
    return (right, left) if left.is_of_system() else (left, right)


def map_ports(left: Port, right: Port, parameters: tuple[object, ...] = ()) -> None:
    port, outer = _own_then_system(left, right)
    if outer in port.mapped:
        return
    _require_alive(port)
    if port.peers or port.mapped:
        raise TtcnError(f"cannot map port {port}: it is already connected or mapped")
    if any(other.owner is port.owner for other in outer.mapped):
        raise TtcnError(f"port {outer} is already mapped to a port of {port.owner}")
    executor = port.owner.executor

    def deliver(type_name: str, value: Any, sender: Any = outer.owner) -> None:
        port.enqueue(Message(type_name, value, sender))

    if factory := executor.adapters.get(outer.type_name):
        adapter = factory()
        if parameters:
            _ability(adapter, "configure", port)("map", *parameters)
        for choice in port.encodings.items():
            _ability(adapter, "configure", port)("setencode", *choice)
        adapter.open(deliver)
        port.adapter = adapter
    elif not executor.loopback:
        raise TtcnError(f"there is no adapter for the port type {outer.type_name}")
    port.mapped.append(outer)
    outer.mapped.append(port)


def unmap(left: Port, right: Port, parameters: tuple[object, ...] = ()) -> None:
    port, outer = _own_then_system(left, right)
    if outer in port.mapped:
        if parameters and port.adapter:
            _ability(port.adapter, "configure", port)("unmap", *parameters)
        port.mapped.remove(outer)
        outer.mapped.remove(port)
        adapter, port.adapter = port.adapter, None
        if adapter:
            adapter.close()


def any_port(operation: str, *arguments: Any, **options: Any) -> Any:
    results = (getattr(port, operation)(*arguments, **options) for port in current().ports)
    return next(filter(None, results), False)


def all_port(operation: str, *arguments: Any) -> bool:
    return all([getattr(port, operation)(*arguments) for port in current().ports])  # noqa: C419
