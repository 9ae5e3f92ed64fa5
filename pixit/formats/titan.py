"""The `[MODULE_PARAMETERS]` section of an Eclipse Titan configuration file."""

import re
from pathlib import Path

from ..settings import Reading, Setting
from ..spelling import Unfit
from .titan_values import Token, evaluate

_TOKEN = re.compile(
    r"""(?P<skip>\s+|(?://|\#)[^\n]*|/\*.*?\*/)
    |(?P<section>\[[A-Za-z_]{4,}\])
    |(?P<string>"(?:[^"\\]|""|\\.)*+")
    |(?P<open>(?:/\*|").*)
    |(?P<binary>'[^'\n]*'[BHObho])
    |(?P<number>[0-9]++(?:\.[0-9]*+)?+(?:[eE][+-]?[0-9]++)?+(?![\w.]))
    |(?P<word>(?:(?:\*|[A-Za-z]\w*+)\s*+\.\s*+(?=[A-Za-z]))?\w(?:[\w.+-]|\[[0-9]++\])*+)
    |(?P<mark>:=|&=|\.\.|.)""",
    re.VERBOSE | re.DOTALL,
)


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
            tokens.append(Token(str(found.lastgroup), found[0], line))
        line += found[0].count("\n")
    if not tokens and "[MODULE_PARAMETERS]" not in text.upper():
        problems.append(f"{path}: there is no [MODULE_PARAMETERS] section")
    settings = []
    for statement in _statements(tokens):
        place = f"{path}:{statement[0].line}"
        try:
            settings.append(_setting(statement, place))
        except Unfit as error:
            problems.append(f"{place}: {statement[0].text[:60]}: {error}")
    return Reading(settings, problems)


def _statements(tokens: list[Token]) -> list[list[Token]]:
    """Semicolons are optional, so a statement begins at each name before an assignment."""
    statements: list[list[Token]] = []
    depth = 0
    for at, token in enumerate(tokens):
        assigns = at + 1 < len(tokens) and tokens[at + 1].text in (":=", "=", "&=")
        if (assigns and depth <= 0) or not statements:
            statements.append([])
            depth = 0
        depth += (token.text == "{") - (token.text == "}")
        if token.text != ";":
            statements[-1].append(token)
    return [statement for statement in statements if statement]


def _setting(statement: list[Token], place: str) -> Setting:
    name, sign = statement[0].text, statement[1].text if statement[1:] else ""
    if sign == "&=":
        raise Unfit("&= is not read; give the whole value with :=")
    if sign not in (":=", "="):
        raise Unfit("name := value is expected")
    if "[" in name:
        raise Unfit("a single element cannot be set; give the whole list")
    return Setting(name.rpartition(".")[2].strip(), evaluate(statement[2:]), place, "cfg")
