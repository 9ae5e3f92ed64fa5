"""What a check is, and those that can be read off the suite's source."""

import ast
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from ..rules.table import RULES

BINDING, ADVISORY, BENCH, UNCLAIMED = "binding", "advisory", "bench", "unclaimed"
LEAF, STATEMENT, RULE = "leaf", "statement", "rule"

# Strings and comments are matched only to be passed over.
_SOURCE = re.compile(
    r'"(?:[^"\\]|\\.)*"|//[^\n]*|/\*.*?\*/'
    r"|\bsetverdict\s*\(\s*(?P<verdict>\w+)"
    r"|(?P<doubt>(?<!function )\bfx_Doubt\s*\()"
    r"|\btemplate\s+(?:\(\s*present\s*\)\s*)?\w+\s+(?P<template>cd?r_\w+)",
    re.DOTALL,
)


class Check(NamedTuple):
    """A leaf of a template at a step, a verdict statement, or a standing rule."""

    # What tripping it earns: a fail, a warning (a fail under --strict), only an inconc,
    # or for an unclaimed message only a warning.
    force: str
    # The leaf's path, the statement's `file:line`, or the rule's id.
    what: str
    case: str = ""
    step: str = ""
    message: str = ""
    basis: str = ""

    @property
    def kind(self) -> str:
        return LEAF if self.case else RULE if self.basis else STATEMENT

    def __str__(self) -> str:
        if self.kind == RULE:
            return f"the standing rule {self.what}, {self.force} ({self.basis})"
        if self.kind == STATEMENT:
            return f"the {self.force} verdict statement at {self.what}"
        basis = f" ({self.basis})" if self.basis else ""
        return f"{self.case} step {self.step}, {self.message}: {self.what}, {self.force}{basis}"


def _found(paths: Iterable[Path]) -> Iterator[tuple[str, str, re.Match[str]]]:
    """Each with its place and its line."""
    for path in (path for path in paths if path.suffix != ".py"):
        text = path.read_text(errors="replace")
        lines = text.split("\n")
        for found in _SOURCE.finditer(text):
            if found.lastgroup:
                index = text.count("\n", 0, found.start())
                yield f"{path.name}:{index + 1}", lines[index].strip(), found


def _in_python(path: Path) -> Iterator[tuple[Check, str]]:
    for call in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(call, ast.Call) and call.args:
            name, verdict = (ast.unparse(n).rpartition(".")[2] for n in (call.func, call.args[0]))
            force = {"fx_Doubt": ADVISORY, "setverdict": BINDING}.get(name)
            if force == BINDING and isinstance(call.args[0], ast.Attribute):
                force = {"PASS": None, "NONE": None, "INCONC": BENCH}.get(verdict, force)
            if force:
                yield Check(force, f"{path.name}:{call.lineno}"), ast.unparse(call)


def statements(paths: Sequence[Path]) -> dict[Check, str]:
    """Every statement that can set another verdict than pass, with its line of source.

    A verdict that is computed counts as one that can fail a device.
    """
    listed = dict(found for path in paths if path.suffix == ".py" for found in _in_python(path))
    for place, line, found in _found(paths):
        if found["doubt"]:
            listed[Check(ADVISORY, place)] = line
        elif found["verdict"] not in (None, "pass", "none"):
            listed[Check(BENCH if found["verdict"] == "inconc" else BINDING, place)] = line
    return listed


def rules() -> dict[Check, str]:
    """Each rule with its text, for a claimed message and for an unclaimed one."""
    return {
        Check(force, rule.id, basis=rule.clause): rule.text
        for rule in RULES
        for force in (ADVISORY if rule.advisory else BINDING, UNCLAIMED)
    }


def receive_templates(paths: Iterable[Path]) -> dict[str, tuple[str, str]]:
    """The file name and the name of each `cr_` and `cdr_` template, by its place."""
    return {
        place: (place.partition(":")[0], found["template"])
        for place, _, found in _found(paths)
        # A selector judges nothing.
        if found["template"] and not found["template"].startswith("cr_About")
    }
