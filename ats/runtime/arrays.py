"""Arrays of ports, timers and components, and `any from` (21.3, 22.2, 23)."""

from collections.abc import Iterator
from typing import Any

from .ports import Port
from .references import Reference
from .values import not_null


def port_array(name: str, type_name: str, sizes: tuple[int, ...]) -> Any:
    if not sizes:
        return Port(name, type_name)
    return tuple(port_array(f"{name}[{index}]", type_name, sizes[1:]) for index in range(sizes[0]))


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
