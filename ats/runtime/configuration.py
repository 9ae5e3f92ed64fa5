"""`disconnect` and `unmap` of several connections at once (21.1.2)."""

from .components import Component, referenced
from .errors import TtcnError
from .executor import mtc, ptcs
from .ports import Port, disconnect, unmap


def ports_of(component: Component | None) -> list[Port]:
    """`component:all port`"""
    return referenced(component).ports


def every_port() -> list[Port]:
    """`all component:all port`"""
    return [port for component in (*ptcs(), mtc()) for port in component.ports]


def disconnect_all(*ports: Port) -> None:
    for port in ports:
        if port.is_of_system():
            raise TtcnError(f"cannot disconnect port {port}: it belongs to the system")
        for peer in list(port.peers):
            disconnect(port, peer)


def unmap_all(*ports: Port, parameters: tuple[object, ...] = ()) -> None:
    for port in ports:
        for other in list(port.mapped):
            unmap(port, other, parameters)
