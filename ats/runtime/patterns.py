"""Character patterns (B.1.5) and bit, hex and octet patterns, run as Python regular expressions."""

import re
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

from .errors import TtcnError
from .templates import ANY, ANY_OR_OMIT, Collection, Matcher, Range
from .types import Type

_CLASSES = {
    "d": "0-9",
    "w": "0-9a-zA-Z",
    "t": r"\t",
    "n": r"\n\v\f\r",
    "r": r"\r",
    "s": r"\t\n\v\f\r ",
}
_REFERENCE = re.compile(
    r"(\\N)?\{(\\?)\s*([A-Za-z][\w.]*)\s*\}|\\.|\[(?:\\.|[^\]\\])*\]", re.DOTALL
)
_IN_SET = re.compile(r"(\\N)\{()\s*([A-Za-z][\w.]*)\s*\}")
_QUADRUPLE = re.compile(r"\\q\{\s*(\d+)\s*,\s*(\d+)\s*,\s*(\d+)\s*,\s*(\d+)\s*\}")
_CODE_POINTS = re.compile(r"\\q\{(\s*[Uu]\+?[0-9A-Fa-f]+\s*(?:,\s*[Uu]\+?[0-9A-Fa-f]+\s*)*)\}")
_REPEAT = re.compile(r"#(?:(\d)|\(\s*(\d*)\s*(,?)\s*(\d*)\s*\))")


class Pattern(Matcher):
    """`pattern "..."`. `references` gives the value of each `{name}` in the text."""

    __slots__ = ("nocase", "regex", "text")

    def __init__(
        self, text: str, references: Mapping[str, Any] | None = None, nocase: bool = False
    ) -> None:
        self.text = _expand(text, references) if references else text
        self.nocase = nocase
        self.regex = _compile(self.text, nocase)

    def matches(self, value: Any) -> bool:
        return self.regex.fullmatch(value) is not None


def referenced_names(text: str) -> list[str]:
    """The names in the `{name}` and `\\N{name}` of a pattern."""
    text = _CODE_POINTS.sub("", text)
    found = [*_REFERENCE.finditer(text), *_IN_SET.finditer(text)]
    return [reference[3] for reference in found if reference[3]]


class BinaryPattern(Matcher):
    """A literal such as `'1?*'B`. In an octetstring `?` is a whole octet."""

    __slots__ = ("digits", "regex", "suffix")

    def __init__(self, digits: str, suffix: str) -> None:
        self.digits, self.suffix = digits, suffix
        one = "(?:..)" if suffix == "O" else "."
        self.regex = re.compile(digits.replace("*", "?*").replace("?", one))

    def matches(self, value: Any) -> bool:
        text = value.hex().upper() if isinstance(value, bytes) else value
        return self.regex.fullmatch(text) is not None


def escaped(text: str) -> str:
    """The pattern that matches only `text`."""
    return re.sub(r"([^\w\s])", r"\\\1", text)


class Characters:
    """The characters that a string subtype allows, for `\\N{Type}` (B.1.5.4)."""

    def __init__(self, type_: Type) -> None:
        if not type_.allowed:
            raise TtcnError(f"{type_.name} lists no characters")
        self.text = self._listed(type_.allowed[-1])

    def _listed(self, allowed: Any) -> str:
        if isinstance(allowed, Collection):
            return "".join(map(self._listed, allowed.items))
        if isinstance(allowed, Range):
            low = chr(ord(allowed.low) + allowed.low_excluded)
            return f"{escaped(low)}-{escaped(chr(ord(allowed.high) - allowed.high_excluded))}"
        if not isinstance(allowed, str) or len(allowed) != 1:
            raise TtcnError("a type after \\N must list single characters or ranges")
        return escaped(allowed)


def _expand(text: str, references: Mapping[str, Any]) -> str:
    def replacement(found: re.Match[str]) -> str:
        as_set, literal, name = found.groups()
        if name not in references:
            # Inside a set only \N{name} is a reference.
            whole = found.group()
            return f"[{_IN_SET.sub(replacement, whole[1:])}" if whole[0] == "[" else whole
        value = references[name]
        if isinstance(value, Characters) and as_set:
            return value.text if found.re is _IN_SET else f"[{value.text}]"
        if isinstance(value, Pattern) and not (literal or as_set):
            return value.text
        if value is ANY or value is ANY_OR_OMIT:
            return "*"
        if not isinstance(value, str):
            raise TtcnError(f"'{name}' in a pattern must be a string or a pattern")
        if as_set and len(value) != 1:
            raise TtcnError(f"'{name}' after \\N must be a single character")
        return escaped(value) if literal or as_set else value

    return _REFERENCE.sub(replacement, text)


@lru_cache(maxsize=512)
def _compile(text: str, nocase: bool) -> re.Pattern[str]:
    try:
        return re.compile(_translate(text), re.DOTALL | (re.IGNORECASE if nocase else 0))
    except (re.error, ValueError, OverflowError) as error:
        cause = error.msg if isinstance(error, re.error) else error
        raise TtcnError(f'the pattern "{text}" is malformed: {cause}') from None


def _translate(text: str) -> str:
    atoms: list[str] = []
    groups: list[int] = []
    at = 0
    while at < len(text):
        char = text[at]
        repeat = _REPEAT.match(text, at) if char == "#" else None
        if repeat or char == "+":
            if not atoms or atoms[-1] in ("(", "|"):
                raise ValueError("nothing to repeat")
            atoms[-1] = f"(?:{atoms[-1]}){_count(repeat) if repeat else '+'}"
            at = repeat.end() if repeat else at + 1
        elif char == "#":
            raise ValueError("# needs a count")
        elif char == "[":
            atom, at = _set(text, at + 1)
            atoms.append(atom)
        elif text.startswith("\\b", at):
            atoms.append(r"(?:(?<!\S)|(?!\S))")
            at += 2
        elif char == "\\":
            is_class = text[at + 1 : at + 2] in _CLASSES
            atom, at = _escape(text, at)
            atoms.append(f"[{atom}]" if is_class else atom)
        else:
            atoms.append(
                {"?": ".", "*": ".*"}.get(char, char if char in "(|)" else re.escape(char))
            )
            at += 1
            if char == "(":
                groups.append(len(atoms) - 1)
            elif char == ")" and groups:
                start = groups.pop()
                atoms[start:] = ["".join(atoms[start:])]
    return "".join(atoms)


def _count(repeat: re.Match[str]) -> str:
    digit, low, comma, high = repeat.groups()
    if digit or (low and not comma):
        return f"{{{digit or low}}}"
    return f"{{{low or 0},{high}}}"


def _escape(text: str, at: int) -> tuple[str, int]:
    if found := _QUADRUPLE.match(text, at):
        return re.escape(chr(int.from_bytes(map(int, found.groups())))), found.end()
    if found := _CODE_POINTS.match(text, at):
        codes = re.findall(r"[0-9A-Fa-f]+", found.group(1))
        return re.escape("".join(chr(int(code, 16)) for code in codes)), found.end()
    char = text[at + 1 : at + 2]
    if not char:
        raise ValueError("it ends with a backslash")
    return _CLASSES.get(char) or re.escape(char), at + 2


def _set(text: str, at: int) -> tuple[str, int]:
    parts = ["["]
    if text.startswith("^", at):
        parts.append("^")
        at += 1
    while at < len(text) and text[at] != "]":
        if text[at] == "\\":
            part, at = _escape(text, at)
        else:
            part, at = "-" if text[at] == "-" else re.escape(text[at]), at + 1
        parts.append(part)
    if at == len(text):
        raise ValueError("[ is not closed")
    return "".join(parts) + "]", at + 1
