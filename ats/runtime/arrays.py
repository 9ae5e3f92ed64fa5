"""Arrays of ports, timers and components, and `any from` (21.3, 22.2, 23)."""

from collections.abc import Iterator
from typing import Any

from .errors import TtcnError
from .ports import Port
from .references import Reference, item
from .values import not_null


class _Ports(tuple[Any, ...]):
    first = 0


def port_array(name: str, type_name: str, *dimensions: tuple[int, int]) -> Any:
    """Each dimension is its first index and its size."""
    if not dimensions:
        return Port(name, type_name)
    (first, size), *inner = dimensions
    ports = _Ports(
        port_array(f"{name}[{at}]", type_name, *inner) for at in range(first, first + size)
    )
    ports.first = first
    return ports


def port_in(ports: Any, index: int) -> Any:
    """An element of a port array whose declaration the compiler could not know."""
    if not isinstance(ports, _Ports):
        raise TtcnError(f"port {ports} is no array")
    return item(ports, index - ports.first)


def _elements(array: Any, firsts: tuple[int, ...]) -> Iterator[tuple[tuple[int, ...], Any]]:
    if not firsts:
        yield (), not_null(array)
        return
    for index, part in enumerate(array, firsts[0]):
        for rest, element in _elements(part, firsts[1:]):
            yield (index, *rest), element


def any_from(
    array: Any,
    firsts: tuple[int, ...],
    operation: str,
    *arguments: Any,
    index: Reference | None = None,
    **options: Any,
) -> Any:
    """Tries `operation` on each element. Gives the message, else the element, else None.

    `firsts` holds the lowest index of each dimension.
    """
    for position, element in list(_elements(array, firsts)):
        if result := getattr(element, operation)(*arguments, **options):
            if index:
                index.value = position if len(position) > 1 else position[0]
            return element if result is True else result
    return None
