"""The `[MODULE_PARAMETERS]` section of an Eclipse Titan configuration file."""

import re
from pathlib import Path
from typing import Any

from ..settings import Reading, Setting

_TOKEN = re.compile(
    r"""(?P<skip>\s+|(?://|\#)[^\n]*|/\*.*?\*/)
    |(?P<section>\[[A-Za-z_]{4,}\])
    |(?P<string>"(?:[^"\\]|""|\\.)*+")
    |(?P<open>(?:/\*|").*)
    |(?P<binary>'[^'\n]*'[BHObho])
    |(?P<word>[\w.*+-]+)
    |(?P<mark>:=|&=|.)""",
    re.VERBOSE | re.DOTALL,
)
_ESCAPES = {"n": "\n", "t": "\t", "r": "\r"}
_MAX_DEPTH = 8

Token = tuple[str, str, int]


class _Unreadable(Exception):
    pass


def read(path: Path, text: str) -> Reading:
    tokens: list[Token] = []
    problems, section, line = [], None, 1
    for found in _TOKEN.finditer(text):
        if found.lastgroup == "section":
            section = found[0].upper()
            if "INCLUDE" in section:
                problems.append(
                    f"{path}:{line}: {section} is not followed; copy the parameters into this file"
                )
        elif found.lastgroup == "open":
            problems.append(f"{path}:{line}: a comment or a quote is not closed")
        elif found.lastgroup != "skip" and section == "[MODULE_PARAMETERS]":
            tokens.append((str(found.lastgroup), found[0], line))
        line += found[0].count("\n")
    if not tokens and "[MODULE_PARAMETERS]" not in text.upper():
        problems.append(f"{path}: there is no [MODULE_PARAMETERS] section")
    settings = []
    for statement in _statements(tokens):
        place = f"{path}:{statement[0][2]}"
        try:
            settings.append(_setting(statement, place))
        except _Unreadable as error:
            problems.append(f"{place}: {statement[0][1][:60]}: {error}")
    return Reading(settings, problems)


def _statements(tokens: list[Token]) -> list[list[Token]]:
    """Semicolons are optional, so a statement begins at each name before an assignment."""
    statements: list[list[Token]] = []
    depth = 0
    for at, token in enumerate(tokens):
        assigns = at + 1 < len(tokens) and tokens[at + 1][1] in (":=", "=", "&=")
        if (assigns and depth <= 0) or not statements:
            statements.append([])
            depth = 0
        depth += (token[1] == "{") - (token[1] == "}")
        if token[1] != ";":
            statements[-1].append(token)
    return [statement for statement in statements if statement]


def _setting(statement: list[Token], place: str) -> Setting:
    if len(statement) < 3 or statement[1][1] not in (":=", "="):
        raise _Unreadable("name := value is expected")
    rest = statement[:1:-1]
    value = _value(rest, 0)
    if rest:
        raise _Unreadable("only a plain value is read, not an expression")
    return Setting(statement[0][1].rpartition(".")[2], value, place, "cfg")


def _value(rest: list[Token], depth: int) -> Any:
    """Takes a value off the end of `rest`, which is in reverse."""
    kind, text, _ = rest.pop() if rest else ("", "", 0)
    if kind in ("string", "binary"):
        value = (
            text[1:-2]
            if kind == "binary"
            else re.sub(r'""|\\(.)', lambda m: _ESCAPES.get(m[1], m[1] or '"'), text[1:-1])
        )
        if rest and rest[-1][1] == "&":
            rest.pop()
            return value + str(_value(rest, depth + 1)) if depth < _MAX_DEPTH else _value([], 0)
        return value
    if kind == "word":
        return _word(text)
    if text == "{" and depth < _MAX_DEPTH:
        items = []
        while rest and rest[-1][1] != "}":
            items.append(_value(rest, depth + 1))
            if rest and rest[-1][1] == ",":
                rest.pop()
        if rest:
            rest.pop()
            return items
    raise _Unreadable(
        "macros are not expanded; write the value out"
        if text == "$"
        else "the value cannot be read"
    )


def _word(text: str) -> Any:
    if text.lower() in ("true", "false"):
        return text.lower() == "true"
    if re.fullmatch(r"[+-]?[0-9]{1,30}", text):
        return int(text)
    return float(text) if re.fullmatch(r"[+-]?[0-9]+\.?[0-9]*([eE][+-]?[0-9]+)?", text) else text
