"""Source files, positions in them, and the errors that point there."""

import codecs
from bisect import bisect_right
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

MAX_SOURCE_BYTES = 32 * 2**20


class Source:
    def __init__(self, path: str, text: str) -> None:
        self.path = path
        self.text = text.replace("\r\n", "\n")
        if "\n" not in self.text:
            self.text = self.text.replace("\r", "\n")

    @classmethod
    def read(cls, path: Path) -> "Source":
        try:
            with path.open("rb") as file:
                data = file.read(MAX_SOURCE_BYTES + 1)
        except OSError as error:
            raise CompileError([Diagnostic(str(path), f"cannot read: {error.strerror}")]) from None
        if len(data) > MAX_SOURCE_BYTES:
            problem = f"larger than the limit of {MAX_SOURCE_BYTES >> 20} MiB"
            raise CompileError([Diagnostic(str(path), problem)])
        wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        try:
            return cls(str(path), data.decode("utf-16" if wide else "utf-8-sig"))
        except UnicodeError:
            # Older suites are in Latin-1, mostly for the names in their comments.
            return cls(str(path), data.decode("latin-1"))

    @cached_property
    def _line_starts(self) -> list[int]:
        starts = [0]
        for line in self.text.split("\n"):
            starts.append(starts[-1] + len(line) + 1)
        return starts

    def line(self, offset: int) -> int:
        return bisect_right(self._line_starts, offset)

    def diagnostic(self, offset: int, message: str, unsupported: bool = False) -> "Diagnostic":
        line = self.line(offset)
        start = self._line_starts[line - 1]
        text = self.text[start : self._line_starts[line] - 1]
        return Diagnostic(self.path, message, line, offset - start + 1, text, unsupported)


@dataclass(frozen=True)
class Diagnostic:
    path: str
    message: str
    line: int = 0
    column: int = 0
    text: str = ""
    unsupported: bool = False

    def __str__(self) -> str:
        label = "not supported yet" if self.unsupported else "error"
        if not self.line:
            return f"{self.path}: {label}: {self.message}"
        start = max(0, self.column - 100)
        shown = self.text[start : start + 160].replace("\t", " ")
        place = f"{self.path}:{self.line}:{self.column}"
        return f"{place}: {label}: {self.message}\n  {shown}\n  {' ' * (self.column - 1 - start)}^"


class CompileError(Exception):
    def __init__(self, diagnostics: list[Diagnostic]) -> None:
        super().__init__("\n".join(map(str, diagnostics)))
        self.diagnostics = diagnostics

    @property
    def unsupported(self) -> bool:
        """Whether the source may be valid: all that stands against it is a gap of ours."""
        return all(diagnostic.unsupported for diagnostic in self.diagnostics)
