"""The live display. It only ever appends lines, so it reads the same in a CI log."""

import sys
from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import click

from .result import Result
from .text import DEMONSTRATION, describe_msd, printable, reason_lines

_COLOURS = {"pass": "green", "fail": "red", "inconc": "yellow", "error": "magenta", "none": None}
_MARGIN = " " * 13


def styled(verdict: str, text: str | None = None) -> str:
    return click.style(text or verdict.upper(), fg=_COLOURS[verdict], bold=True)


def say(text: str, hint: str) -> None:
    """A prompt for the operator, which must be seen even if the progress goes to a file."""
    to_stderr = not sys.stdout.isatty()
    if text:
        click.secho(f"\n  >>> {printable(text)}", fg="cyan", bold=True, err=to_stderr)
    click.secho(f"      ({hint})", fg="cyan", err=to_stderr)


class Terminal:
    """It comes after `result` among the listeners."""

    def __init__(self, result: Result) -> None:
        self._result = result
        self._demonstration = False
        self._purposes: dict[str, list[str]] = {}
        self._problems: list[Mapping[str, Any]] = []
        self._not_covered: list[str] = []

    def __call__(self, event: Mapping[str, Any]) -> None:
        if show := getattr(self, "_on_" + event["kind"].replace("-", "_"), None):
            # A closed pipe or terminal must not cost a verdict.
            with suppress(OSError):
                show(event)

    def _detail(self, text: str) -> None:
        click.secho(_MARGIN + printable(text), dim=True)

    def _on_run(self, event: Mapping[str, Any]) -> None:
        self._demonstration = event["device"] == "reference"
        if self._demonstration:
            click.secho(DEMONSTRATION, fg="cyan")
        if fault := event.get("fault"):
            click.secho(f"It runs with --fault {printable(fault)}.", fg="cyan")

    def _on_resumed(self, event: Mapping[str, Any]) -> None:
        self._on_run(event)
        click.echo(f"Carrying on; already finished: {', '.join(event['finished']) or 'none'}")

    def _on_reference_ue(self, event: Mapping[str, Any]) -> None:
        if not self._demonstration:
            self._on_run({"device": "reference"})

    def _on_not_run(self, event: Mapping[str, Any]) -> None:
        click.echo(f"\n{event['case']}  not run: {event['reason']}")

    def _on_case(self, event: Mapping[str, Any]) -> None:
        self._purposes, self._problems, self._not_covered = event["purposes"], [], []
        data = self._result.data
        total = len(data["cases"]) + len(data["not_run"])
        number = total - sum(
            entry["applicable"] and entry["id"] != event["case"] for entry in data["not_run"]
        )
        progress = f"  [{number}/{total}]" * (total > 1)
        click.echo(
            f"\n{click.style(event['case'], bold=True)}  {printable(event['title'])}{progress}"
        )
        if source := event["notes"].get("derived from"):
            click.secho(f"  derived from {source}: we do not hold this case's own tables", dim=True)

    def _on_step(self, event: Mapping[str, Any]) -> None:
        click.echo(f"  {_step_name(event['step']):<10} {printable(event['text'])}")

    def _on_message(self, event: Mapping[str, Any]) -> None:
        arrow = "UE --> SS" if event["direction"] == "in" else "UE <-- SS"
        remark = f"  [{event['remark']}]" if event["remark"] else ""
        self._detail(f"{arrow}  {event['summary'][:80]}{remark}")
        if event["direction"] == "in" and (msd := event["decoded"].get("body", {}).get("msd")):
            self._detail(f"           {describe_msd(msd)}")

    def _on_alternative(self, event: Mapping[str, Any]) -> None:
        self._detail(f"alternative {event['name']}")

    def _on_prompt(self, event: Mapping[str, Any]) -> None:
        self._detail(f"{event['to']:<10} {event['action']}")

    def _on_notice(self, event: Mapping[str, Any]) -> None:
        self._detail(f"note       {event['text']}")

    def _on_checklist(self, event: Mapping[str, Any]) -> None:
        for item in event["items"] if len(event["items"]) > 1 else ():
            mark = styled("pass", "done    ") if item["done"] else styled("inconc", "not done")
            click.echo(f"{_MARGIN}{mark}   {printable(item['text'])}")

    def _on_not_covered(self, event: Mapping[str, Any]) -> None:
        self._not_covered.append(event["text"])

    def _on_warning(self, event: Mapping[str, Any]) -> None:
        first, *rest = reason_lines(event)
        click.echo(f"{_MARGIN}{click.style('warning', fg='yellow')}    {first}")
        for line in rest:
            click.echo(_MARGIN + line)

    def _on_verdict(self, event: Mapping[str, Any]) -> None:
        click.echo(_MARGIN + styled(event["verdict"], event["verdict"]))
        if event["verdict"] != "pass":
            self._problems.append(event)

    def _on_case_end(self, event: Mapping[str, Any]) -> None:
        for text in self._not_covered:
            click.secho(f"  not covered: {text}", dim=True)
        click.echo()
        if not self._problems:
            click.echo(f"{event['case']}  {styled(event['verdict'])}")
        for problem in self._problems:
            step = problem["step"]
            purposes = ", ".join(name for name, steps in self._purposes.items() if step in steps)
            place = f"at {_step_name(step)}" + (f" (test purpose {purposes})" if purposes else "")
            heading = f"{event['case']}  {styled(problem['verdict'])} {place}: "
            click.echo(heading + "\n".join(reason_lines(problem)))

    def _on_run_end(self, event: Mapping[str, Any]) -> None:
        cases, not_run = self._result.data["cases"], self._result.data["not_run"]
        click.echo()
        for case in cases if len(cases) > 1 else ():
            click.echo(styled(case["verdict"], case["verdict"].upper().ljust(8)) + case["id"])
        verdicts = Counter([case["verdict"] for case in cases] + ["not run"] * len(not_run))
        counts = ", ".join(f"{number} {verdict}" for verdict, number in verdicts.items())
        click.echo(
            f"{counts or 'no case ran'}"
            + " (demonstration with the reference UE)" * self._demonstration
        )


def _step_name(step: str) -> str:
    return step if step in ("preamble", "postamble") else f"step {step}"
