"""`ats compare`"""

from collections.abc import Iterable, Iterator
from pathlib import Path

import click

from ..campaign import record
from ..report.compare import MAX_COMPARED, NOT_RUN, Comparison, FieldChange, Place
from ..report.run import Run
from ..report.terminal import styled
from ..report.text import counted, printable, short, step_name
from .exits import Exit
from .report import reading

_FOLDER = click.Path(path_type=Path)
_PLACES_NAMED = 3


@click.command("compare")
@click.argument("before", type=_FOLDER, metavar="RUN_DIR")
@click.argument("after", type=_FOLDER, metavar="RUN_DIR")
@click.option("-v", "--verbose", is_flag=True, help="Name every place where a change shows.")
def command(before: Path, after: Path, verbose: bool) -> Exit:
    """Show what changed from the first run to the second. Exit with 1 if a verdict got worse."""
    runs = []
    for folder in (before, after):
        with reading(folder):
            runs.append(Run(record.read(folder)))
    with reading(before, after):
        found = Comparison(*runs)
    for label, folder, run in zip(("before", "after"), (before, after), runs, strict=True):
        click.echo(printable(f"{label:<7} {click.format_filename(folder)}: {_described(run)}"))
    sections = {title: list(lines) for title, lines in _sections(found, verbose)}
    changed = {title: lines for title, lines in sections.items() if lines}
    if changed and found.set_up:
        changed["The set-up differs too"] = [ln for c in found.set_up for ln in _field(c)]
    for title, lines in changed.items():
        click.echo("\n" + "\n  ".join([click.style(title, bold=True), *lines]))
    for place in found.too_many:
        cut_off = f"{place.case}: only the first {MAX_COMPARED} of {place.message} are compared."
        click.echo(f"\n{printable(cut_off)}")
    shared = counted(found.shared, "case")
    if found.got_worse:
        worse = counted(sum(change.is_worse for change in found.verdicts), "case")
        click.echo(f"\n{shared} compared: {styled('fail', f'{worse} got worse')}.")
        return Exit.FAILED
    if not found.shared:
        click.echo("\nNo case was finished in both runs, so there is nothing to compare.")
        return Exit.INCONCLUSIVE
    click.echo(f"\n{shared} compared: {'no verdict got worse' if changed else 'nothing changed'}.")
    return Exit.OK


def _described(run: Run) -> str:
    data = run.result.data
    device = data["device"]
    parts = ["the reference UE" if "note" in device else device.get("name", "an unnamed device")]
    if "fault" in device:
        parts.append(f"with the fault {device['fault']}")
    if "capture" in device:
        parts.append(f"from the capture {device['capture']['name']}")
    return ", ".join([*parts, data["started"]])


def _sections(found: Comparison, verbose: bool) -> Iterator[tuple[str, Iterable[str]]]:
    def places(listed: list[Place]) -> Iterator[str]:
        unique = list(dict.fromkeys(listed))
        named = unique if verbose else unique[:_PLACES_NAMED]
        for case, step, message in named:
            text = f"  in {case}, {step_name(step)}" + f", {short(message)}" * bool(message)
            yield click.style(printable(text), dim=True)
        if rest := len(unique) - len(named):
            yield click.style(f"  and in {rest} more, which --verbose names", dim=True)

    def come_or_gone(changes: dict[tuple[bool, str], list[Place]]) -> Iterator[str]:
        for (is_new, text), listed in changes.items():
            yield f"{'new ' if is_new else 'gone'}  {short(text)}"
            yield from places(listed)

    yield "Verdicts", _verdicts(found)
    yield "Warnings", come_or_gone(found.warnings)
    yield "Messages of the device", come_or_gone(found.messages)
    yield (
        "Fields of the device's messages",
        (line for key, listed in found.fields.items() for line in (*_field(key), *places(listed))),
    )


def _verdicts(found: Comparison) -> Iterator[str]:
    for change in found.verdicts:
        before, after = (v if v == NOT_RUN else styled(v) for v in (change.before, change.after))
        yield f"{printable(change.case)}  {before} -> {after}" + "  worse" * change.is_worse
        yield from (f"  {short(note)}" for note in change.notes)


def _field(change: FieldChange) -> list[str]:
    return [
        short(change.field),
        f"  before  {short(change.before)}",
        f"  after   {short(change.after)}",
    ]
