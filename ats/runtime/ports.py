"""Message ports (clause 22): queues, connections, and adapters to the world outside."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Protocol

from .components import Component, current, referenced
from .errors import TtcnError
from .templates import ANY, match

MAX_QUEUE = 100_000


class Message(NamedTuple):
    """`type` is the qualified name of one of the port's message types."""

    type: str
    value: Any
    sender: Component


class Adapter(Protocol):
    """What stands behind a port that is mapped to the test system interface."""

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

    def __repr__(self) -> str:
        return f"{self.owner.name}:{self.name}"

    def send(self, type_name: str, value: Any, to: Sequence[Component] | None = None) -> None:
        if self.state != "Started":
            raise TtcnError(f"cannot send on port {self}: it is {self.state.lower()}")
        if self.peers:
            for peer in self._recipients(to):
                peer.enqueue(Message(type_name, value, self.owner))
        elif self.adapter:
            self.adapter.send(type_name, value)
        elif self.owner.executor.loopback:
            self.enqueue(Message(type_name, value, self._system() if self.mapped else self.owner))
        else:
            raise TtcnError(f"cannot send on port {self}: it is neither connected nor mapped")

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
        self, type_name: str | None = None, template: Any = ANY, sender: Any = ANY
    ) -> Message | None:
        """The head of the queue, if it matches. What is behind the head never counts."""
        if not self.queue or self.state == "Stopped":
            return None
        head = self.queue[0]
        if type_name is not None and (head.type != type_name or not match(head.value, template)):
            return None
        return head if sender is ANY or match(head.sender, sender) else None

    def receive(
        self, type_name: str | None = None, template: Any = ANY, sender: Any = ANY
    ) -> Message | None:
        """As `check`, and takes the message off the queue. It never waits."""
        return self.queue.popleft() if self.check(type_name, template, sender) else None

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


def port_of(component: Component | None, name: str) -> Any:
    """The port, or port array, written `component:name`."""
    owner = referenced(component)
    if not hasattr(owner.members, name):
        raise TtcnError(f"component {owner} has no port '{name}'")
    return getattr(owner.members, name)


def _is_system(port: Port) -> bool:
    return port.owner.test is not None and port.owner is port.owner.test.system


def _require_alive(port: Port) -> None:
    if port.owner.is_killed:
        raise TtcnError(f"component {port.owner} has ended")


def connect(left: Port, right: Port) -> None:
    if right in left.peers:
        return
    for port, other in ((left, right), (right, left)):
        _require_alive(port)
        if _is_system(port) or port.mapped:
            raise TtcnError(f"cannot connect port {port}: it is mapped or belongs to the system")
        if any(peer.owner is other.owner for peer in port.peers):
            raise TtcnError(f"port {port} is already connected to a port of {other.owner}")
    left.peers.append(right)
    if left is not right:
        right.peers.append(left)


def disconnect(left: Port, right: Port) -> None:
    if right in left.peers:
        left.peers.remove(right)
    if left in right.peers:
        right.peers.remove(left)


def _own_then_system(left: Port, right: Port) -> tuple[Port, Port]:
    if _is_system(left) == _is_system(right):
        raise TtcnError("exactly one of the two ports must belong to the system")
    return (right, left) if _is_system(left) else (left, right)


def map_ports(left: Port, right: Port) -> None:
    port, outer = _own_then_system(left, right)
    if outer in port.mapped:
        return
    _require_alive(port)
    if port.peers or port.mapped:
        raise TtcnError(f"cannot map port {port}: it is already connected or mapped")
    executor = port.owner.executor
    if factory := executor.adapters.get(outer.type_name):
        adapter = factory()
        adapter.open(lambda name, value: port.enqueue(Message(name, value, outer.owner)))
        port.adapter = adapter
    elif not executor.loopback:
        raise TtcnError(f"there is no adapter for the port type {outer.type_name}")
    port.mapped.append(outer)
    outer.mapped.append(port)


def unmap(left: Port, right: Port) -> None:
    port, outer = _own_then_system(left, right)
    if outer in port.mapped:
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
