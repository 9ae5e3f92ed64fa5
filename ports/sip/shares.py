"""A table of limited size that hosts share, so that one of them cannot crowd another out."""

from collections.abc import Hashable
from typing import Generic, TypeVar

K = TypeVar("K", bound=Hashable)


class Shares(Generic[K]):
    """Which entries each host has, the oldest first."""

    def __init__(self) -> None:
        self._by_host: dict[str, dict[K, None]] = {}

    def add(self, host: str, key: K) -> None:
        self._by_host.setdefault(host, {})[key] = None

    def remove(self, host: str, key: K) -> None:
        del self._by_host[host][key]
        if not self._by_host[host]:
            del self._by_host[host]

    def first_to_go(self) -> K:
        """The oldest entry of the host that has most."""
        return next(iter(max(self._by_host.values(), key=len)))
