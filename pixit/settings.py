"""One `name = value` from a file or the command line, and what can be wrong with it."""

from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Setting:
    name: str
    value: Any
    # `file:line` or `--set`
    place: str
    # "toml", "cfg", "csv", "csv with commas", "xlsx" or "option"
    origin: str

    @property
    def is_cell(self) -> bool:
        return self.origin.startswith(("csv", "xlsx"))


@dataclass
class Reading:
    """What a file holds."""

    settings: list[Setting]
    problems: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


class ParameterError(Exception):
    """All the problems at once, each with its place."""

    def __init__(self, problems: list[str]) -> None:
        super().__init__("\n".join(problems))
        self.problems = problems


def from_option(text: str) -> Setting:
    name, equals, value = text.partition("=")
    if not equals:
        raise ParameterError([f"--set {name}: write it as NAME=VALUE"])
    return Setting(name.strip(), value, "--set", "option")
