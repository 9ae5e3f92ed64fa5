"""One `name = value` from a file or the command line, and what can be wrong with it."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Setting:
    name: str
    # As TOML gives it or, if `is_text`, as typed.
    value: Any
    # `file:line` or `--set`
    place: str
    is_text: bool = False


class ParameterError(Exception):
    """All the problems at once, each with its place."""

    def __init__(self, problems: list[str]) -> None:
        super().__init__("\n".join(problems))
        self.problems = problems


def from_option(text: str) -> Setting:
    name, equals, value = text.partition("=")
    if not equals:
        raise ParameterError([f"--set {name}: write it as NAME=VALUE"])
    return Setting(name.strip(), value, "--set", is_text=True)
