"""The live display. It only ever appends lines, so it reads the same in a CI log.

A case shows its steps. Their messages are held back, and shown if the step goes wrong; meanwhile
a real terminal has the latest of them on a status line.
"""

import shutil
import sys
import textwrap
from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, NamedTuple

import click

from .result import Result
from .text import (
    AROUND_THE_BODY,
    DEMONSTRATION,
    counted,
    cut,
    describe_msd,
    from_capture,
    printable,
    reason_lines,
    step_name,
)

_COLOURS = {"pass": "green", "fail": "red", "inconc": "yellow", "error": "magenta", "none": None}
_MARGIN = " " * 13
# With the lines that close a case, and those of the run, that makes 25.
_LINES_FOR_STEPS = 18
_MOST_HELD_BACK = 60


def styled(verdict: str, text: str | None = None) -> str:
    return click.style(text or verdict.upper(), fg=_COLOURS[verdict], bold=True)


def say(text: str, hint: str) -> None:
    """A prompt for the operator, which must be seen even if the progress goes to a file."""
    to_stderr = not sys.stdout.isatty()
    if text:
        click.secho(f"\n  >>> {printable(text)}", fg="cyan", bold=True, err=to_stderr)
    click.secho(f"      ({hint})", fg="cyan", err=to_stderr)


class _Detail(NamedTuple):
    step: str
    # Of the message, if it tells of one.
    number: int | None
    text: str


class Terminal:
    """It comes after `result` among the listeners."""

    def __init__(self, result: Result, verbose: bool = False) -> None:
        self._result, self._verbose = result, verbose
        self._demonstration = self._from_capture = False
        self._is_live = sys.stdout is not None and sys.stdout.isatty()
        self._has_status = False
        self._begin({})

    def _begin(self, purposes: dict[str, list[str]]) -> None:
        self._purposes, self._step, self._lines, self._held = purposes, "preamble", 0, 0
        self._problems: list[Mapping[str, Any]] = []
        self._not_covered: list[str] = []
        self._held_back: list[_Detail] = []
        self._unlisted: list[Mapping[str, Any]] = []
        self._prompts: set[str] = set()

    def __call__(self, event: Mapping[str, Any]) -> None:
        if show := getattr(self, "_on_" + event["kind"].replace("-", "_"), None):
            # A closed pipe or terminal must not cost a verdict.
            with suppress(OSError):
                show(event)

    def _print(self, text: str = "", **style: Any) -> None:
        self._status("")
        self._lines += 1 + text.count("\n")
        click.echo(click.style(text, **style) if style else text)

    def _status(self, text: str) -> None:
        """It keeps away while a prompt stands, where the operator may be typing."""
        text = "" if self._prompts else text
        if self._is_live and (text or self._has_status):
            line = cut(text, shutil.get_terminal_size().columns - 1)
            click.echo("\r\x1b[K" + click.style(line, dim=True), nl=False)
            self._has_status = bool(text)

    def _detail(self, event: Mapping[str, Any], text: str, at_once: bool = False) -> None:
        detail = _Detail(event["step"], event.get("number"), printable(text))
        if self._verbose or at_once:
            self._print_detail(detail)
        else:
            self._held_back.append(detail)
            self._status(_MARGIN + detail.text)

    def _print_detail(self, detail: _Detail) -> None:
        elsewhere = f"  ({step_name(detail.step)})" * (detail.step != self._step)
        self._print(_MARGIN + detail.text + printable(elsewhere), dim=True)

    def _open_step(self, about: int | None = None) -> None:
        """Shows what was held back of this step, and the message `about` wherever it came."""
        self._list_steps(with_current=True)
        due = [
            detail
            for detail in self._held_back
            if detail.step == self._step or (about and detail.number == about)
        ]
        self._held_back = [detail for detail in self._held_back if detail.step != self._step]
        if left_out := due[:-_MOST_HELD_BACK]:
            self._print(f"{_MARGIN}… {counted(len(left_out), 'earlier line')}", dim=True)
        for detail in due[-_MOST_HELD_BACK:]:
            self._print_detail(detail)

    def _list_steps(self, with_current: bool = False) -> None:
        """The steps that found no room get one line between them."""
        steps, self._unlisted = self._unlisted, []
        current = [steps.pop()] if with_current and steps else []
        if len(steps) > 1:
            span = f"steps {steps[0]['step']} to {steps[-1]['step']}"
            self._print(f"  {printable(span)}, which --verbose lists", dim=True)
            steps = []
        for event in steps + current:
            self._print(_step_line(event))

    def _on_run(self, event: Mapping[str, Any]) -> None:
        self._demonstration = event["device"] == "reference"
        if self._demonstration:
            self._print(DEMONSTRATION, fg="cyan")
        if capture := event.get("capture"):
            self._from_capture = True
            self._print(printable(from_capture(capture)), fg="cyan")
        if fault := event.get("fault"):
            self._print(f"It runs with --fault {printable(fault)}.", fg="cyan")

    def _on_resumed(self, event: Mapping[str, Any]) -> None:
        self._on_run(event)
        self._print(f"Carrying on; already finished: {', '.join(event['finished']) or 'none'}")

    def _on_reference_ue(self, event: Mapping[str, Any]) -> None:
        if not self._demonstration:
            self._on_run({"device": "reference"})
            # That is a line of the run, and takes no room from the case.
            self._lines -= 1

    def _on_not_run(self, event: Mapping[str, Any]) -> None:
        self._print(f"\n{event['case']}  not run: {event['reason']}")

    def _on_case(self, event: Mapping[str, Any]) -> None:
        self._begin(event["purposes"])
        data = self._result.data
        total = len(data["cases"]) + len(data["not_run"])
        number = total - sum(
            entry["applicable"] and entry["id"] != event["case"] for entry in data["not_run"]
        )
        progress = f"  [{number}/{total}]" * (total > 1)
        self._print(
            f"\n{click.style(event['case'], bold=True)}  {printable(event['title'])}{progress}"
        )
        if source := event["notes"].get("derived from"):
            self._print(f"  derived from {source}: we do not hold this case's own tables", dim=True)
        for name, sentence in event.get("statements", {}).items() if self._verbose else ():
            self._print(f"  {'purpose ' + name:<10} {printable(sentence)}", dim=True)

    def _on_step(self, event: Mapping[str, Any]) -> None:
        self._step = event["step"]
        if self._verbose or self._lines < _LINES_FOR_STEPS or self._step in AROUND_THE_BODY:
            self._list_steps()
            self._print(_step_line(event))
        else:
            self._unlisted.append(event)
            self._status(_step_line(event))

    def _on_message(self, event: Mapping[str, Any]) -> None:
        arrow = "UE --> SS" if event["direction"] == "in" else "UE <-- SS"
        remark = f"  [{event['remark']}]" if event["remark"] else ""
        self._detail(event, f"{arrow}  {cut(event['summary'], 80)}{remark}")
        if event["direction"] == "in" and (msd := event["decoded"].get("body", {}).get("msd")):
            # An operator wants to see the vehicle and its place, so it shows if there is room.
            has_room = self._lines < _LINES_FOR_STEPS
            self._detail(event, "           " * self._verbose + describe_msd(msd), has_room)

    def _on_alternative(self, event: Mapping[str, Any]) -> None:
        self._detail(event, f"alternative {event['name']}")

    def _on_prompt(self, event: Mapping[str, Any]) -> None:
        self._prompts.add(event["to"])
        self._detail(event, f"{event['to']:<10} {event['action']}")

    def _on_answer(self, event: Mapping[str, Any]) -> None:
        self._prompts.discard(event["to"])

    def _on_notice(self, event: Mapping[str, Any]) -> None:
        self._detail(event, f"note       {event['text']}")

    def _on_checks(self, event: Mapping[str, Any]) -> None:
        if event["step"] not in AROUND_THE_BODY:
            self._held += len(event["checks"])

    def _on_checklist(self, event: Mapping[str, Any]) -> None:
        items = event["items"] if len(event["items"]) > 1 else []
        if all(item["done"] for item in items):
            names = printable(", ".join(item["item"] for item in items))
            lines = textwrap.wrap(names, 76, break_on_hyphens=False, max_lines=3, placeholder=" …")
            for number, line in enumerate(lines):
                mark = "    " if number else styled("pass", "done")
                self._print(f"{_MARGIN}{mark}       {click.style(line, dim=True)}")
            return
        self._open_step()
        for item in items:
            mark = styled("pass", "done    ") if item["done"] else styled("inconc", "not done")
            self._print(f"{_MARGIN}{mark}   {printable(item['text'])}")

    def _on_not_covered(self, event: Mapping[str, Any]) -> None:
        self._not_covered.append(printable(event["text"]))

    def _on_warning(self, event: Mapping[str, Any]) -> None:
        self._list_steps(with_current=True)
        first, *rest = reason_lines(event)
        self._print(f"{_MARGIN}{click.style('warning', fg='yellow')}    {first}")
        for line in rest:
            self._print(_MARGIN + line)

    def _on_verdict(self, event: Mapping[str, Any]) -> None:
        if event["verdict"] != "pass":
            self._problems.append(event)
            self._open_step(event.get("about"))
        elif not self._verbose:
            return
        self._print(_MARGIN + styled(event["verdict"], event["verdict"]))

    def _on_case_end(self, event: Mapping[str, Any]) -> None:
        self._list_steps()
        is_brief = event["verdict"] == "pass" and not self._verbose
        for text in filter(None, ["; ".join(self._not_covered)] if is_brief else self._not_covered):
            self._print(f"  not covered: {text}", dim=True)
        if not is_brief:
            self._print()
        if not self._problems:
            held = f"  {counted(self._held, 'check')} held" * (self._held > 0)
            self._print(f"{event['case']}  {styled(event['verdict'])}{held}")
        for problem in self._problems:
            step = problem["step"]
            purposes = ", ".join(name for name, steps in self._purposes.items() if step in steps)
            place = f"at {step_name(step)}" + (f" (test purpose {purposes})" if purposes else "")
            heading = f"{event['case']}  {styled(problem['verdict'])} {place}: "
            self._print(heading + "\n".join(reason_lines(problem)))

    def _on_run_end(self, event: Mapping[str, Any]) -> None:
        cases, not_run = self._result.data["cases"], self._result.data["not_run"]
        if len(cases) != 1 or self._problems:
            self._print()
        for case in cases if len(cases) > 1 else ():
            self._print(styled(case["verdict"], case["verdict"].upper().ljust(8)) + case["id"])
        verdicts = Counter([case["verdict"] for case in cases] + ["not run"] * len(not_run))
        counts = ", ".join(f"{number} {verdict}" for verdict, number in verdicts.items())
        self._print(
            f"{counts or 'no case ran'}"
            + " (demonstration with the reference UE)" * self._demonstration
            + " (from a capture)" * self._from_capture
        )


def _step_line(event: Mapping[str, Any]) -> str:
    return printable(f"  {step_name(event['step']):<10} {event['text']}")
