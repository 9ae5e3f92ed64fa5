"""`ats doctor`"""

import click

from ..campaign.doctor import examine
from ..report.text import printable
from ..runtime import clock as clocks
from .device_options import DeviceOptions, device_options
from .exits import Exit

_COLOURS = {"ok": "green", "warning": "yellow", "problem": "red"}


@click.command("doctor")
@device_options
def command(device: DeviceOptions) -> Exit:
    """Check the files and the bench before a run.

    To see that they answer, it has px_UT_Command do power-off and sets the GNSS position.
    """
    catalogue = device.catalogue()
    profile = device.profile(catalogue)

    async def show(clock: clocks.Clock) -> int:
        problems = 0
        async for level, text in examine(clock, catalogue, profile):
            label = click.style(level.ljust(9), fg=_COLOURS[level])
            click.echo(label + printable(profile.without_secrets(text)))
            problems += level == "problem"
        return problems

    problems = clocks.run(show)
    click.echo(
        f"{problems} problem{'s' * (problems != 1)} to mend before a run"
        if problems
        else "The bench is ready."
    )
    return Exit.INCONCLUSIVE if problems else Exit.OK
