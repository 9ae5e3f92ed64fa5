"""The parser's cursor over the tokens: looking ahead, expecting, and recovering from errors."""

from collections.abc import Callable, Container
from typing import NoReturn, TypeVar

from ..source import Diagnostic, Source
from .scanner import KEYWORDS, scan

T = TypeVar("T")

MAX_DEPTH = 100
MAX_ERRORS = 20
_PROBLEMS = {
    "<end>": "the end of the file",
    "<open_comment>": "a comment that is never closed",
    '"': "a string that is never closed",
    "#": "'#' (the C preprocessor is not part of TTCN-3)",
}


class BadSyntax(Exception):
    """The error is already recorded; this only unwinds to where parsing can go on."""


class Tokens:
    def __init__(self, source: Source, span: tuple[int, int] | None = None) -> None:
        self.source = source
        self.kinds, self.texts, self.offsets = scan(source.text, *span or (0, len(source.text)))
        self.index = 0
        # The kind and the offset of the next token.
        self.kind, self.at = self.kinds[0], self.offsets[0]
        self.depth = 0
        self.errors: list[Diagnostic] = []

    @property
    def text(self) -> str:
        return self.texts[self.index]

    def peek(self, ahead: int = 1) -> str:
        return self.kinds[self.index + ahead]

    def take(self) -> str:
        index = self.index
        if self.kind != "<end>":
            self.index = after = index + 1
            self.kind = self.kinds[after]
            self.at = self.offsets[after]
        return self.texts[index]

    def seek(self, index: int) -> None:
        self.index, self.kind, self.at = index, self.kinds[index], self.offsets[index]

    def accept(self, kind: str) -> bool:
        if self.kind != kind:
            return False
        self.take()
        return True

    def accept_one(self, *kinds: str) -> str | None:
        return self.take() if self.kind in kinds else None

    def expect(self, *kinds: str) -> str:
        if self.kind not in kinds:
            self.expected(" or ".join(f"'{kind}'" for kind in kinds))
        return self.take()

    def name(self) -> str:
        if self.kind != "<id>":
            self.expected("a name")
        return self.take()

    def modifiers(self) -> tuple[str, ...]:
        found: tuple[str, ...] = ()
        while self.kind == "<modifier>":
            found += (self.take(),)
        return found

    def starts_line(self) -> bool:
        before = self.index - 1
        end = self.offsets[before] + len(self.texts[before])
        return "\n" in self.source.text[end : self.at]

    def end_of_statement(self) -> None:
        """A.1.2 lets the semicolon go next to a brace. Real code also drops it at a line end."""
        if self.accept(";") or self.kind in ("{", "}") or self.kinds[self.index - 1] == "}":
            return
        if not self.starts_line():
            self.expected("';'")

    def expected(self, what: str) -> NoReturn:
        found = _PROBLEMS.get(self.kind) or _PROBLEMS.get(self.text)
        if found is None:
            found = f"{'the keyword ' * (self.kind in KEYWORDS)}'{self.text[:40]}'"
        self.fail(f"expected {what}, found {found}")

    def fail(self, message: str, at: int | None = None) -> NoReturn:
        self.errors.append(self.source.diagnostic(self.at if at is None else at, message))
        raise BadSyntax

    def deeper(self) -> None:
        self.depth += 1
        if self.depth > MAX_DEPTH:
            self.fail(f"nested more than {MAX_DEPTH} levels deep")

    def separated(self, item: Callable[["Tokens"], T]) -> list[T]:
        items = [item(self)]
        while self.accept(","):
            items.append(item(self))
        return items

    def enclosed(self, brackets: str, item: Callable[["Tokens"], T]) -> list[T]:
        """A list in brackets, which may be empty."""
        self.expect(brackets[0])
        items = [] if self.kind == brackets[1] else self.separated(item)
        if self.kind != brackets[1]:
            self.expected(f"',' or '{brackets[1]}'")
        self.take()
        return items

    def until(self, ends: Container[str], item: Callable[["Tokens"], list[T]]) -> list[T]:
        """Statements or definitions. After an error it goes on with the next one."""
        items: list[T] = []
        while self.kind not in ends:
            start, depth = self.index, self.depth
            try:
                items += item(self)
                self.end_of_statement()
            except BadSyntax:
                self.depth = depth
                if not self._skip_item(start):
                    raise
        return items

    def _skip_item(self, start: int) -> bool:
        failed = self.index
        if len(self.errors) >= MAX_ERRORS:
            return False
        self.seek(start)
        braces = brackets = 0
        while self.kind != "<end>":
            if self.kind == "}" and not braces:
                return self.index > start
            token = self.take()
            braces += (token == "{") - (token == "}")
            brackets += (token == "(") - (token == ")")
            ended = token == ";" or (token == "}" and self.kind not in ("else", "with", ",", ";"))
            if (
                ended
                and not braces
                and self.index > failed
                and (not brackets or self.starts_line())
            ):
                return True
        return False
