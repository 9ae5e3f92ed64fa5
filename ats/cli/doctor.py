"""`ats doctor`"""

import shutil
import sys
import textwrap
from collections import Counter

import click

from ..campaign.doctor import examine
from ..report.text import printable
from ..runtime import clock as clocks
from .device_options import DeviceOptions, device_options
from .exits import Exit

_COLOURS = {"ok": "green", "warning": "yellow", "problem": "red"}
_INDENT = 11


@click.command("doctor")
@device_options
def command(device: DeviceOptions) -> Exit:
    """Check the files and the bench before a run.

    To see that they answer, it has px_UT_Command do power-off and sets the GNSS position.
    """
    catalogue = device.catalogue()
    profile = device.profile(catalogue)

    counts: Counter[str] = Counter()
    # In a pipe a finding stays on one line, for grep.
    width = shutil.get_terminal_size().columns if sys.stdout.isatty() else sys.maxsize

    async def show(clock: clocks.Clock) -> None:
        last = None
        async for heading, (level, text) in examine(clock, catalogue, profile):
            if heading != last:
                click.secho(last := heading, bold=True)
            lines = textwrap.wrap(
                printable(profile.without_secrets(text)),
                max(width - _INDENT, _INDENT),
                break_long_words=False,
                break_on_hyphens=False,
            )
            label = click.style(f"  {level}".ljust(_INDENT), fg=_COLOURS[level])
            click.echo(label + ("\n" + " " * _INDENT).join(lines))
            counts[level] += 1

    clocks.run(show)
    problems, warnings = (
        f"{counts[level]} {level}{'s' * (counts[level] != 1)}" for level in ("problem", "warning")
    )
    if counts["problem"]:
        click.echo(f"{problems} to mend before a run")
        return Exit.INCONCLUSIVE
    click.echo("The bench is ready." + f" Read the {warnings} first." * bool(counts["warning"]))
    return Exit.OK
