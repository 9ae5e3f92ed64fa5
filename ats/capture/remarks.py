"""What could not be read, counted by kind."""

from collections import Counter

MAX_REMARKS = 64


class Remarks:
    def __init__(self) -> None:
        self._plain: list[str] = []
        self._counts: Counter[str] = Counter()

    def add(self, text: str) -> None:
        self._plain.append(text)

    def count(self, what: str, number: int = 1) -> None:
        if what not in self._counts and len(self._counts) >= MAX_REMARKS:
            what = "other things that were not read"
        self._counts[what] += number

    def lines(self) -> list[str]:
        return self._plain + [f"{what}: {number}" for what, number in self._counts.items()]
