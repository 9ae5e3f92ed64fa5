"""`ats execute`"""

from pathlib import Path
from typing import Any

import click

from ..campaign.catalogue import Catalogue, UnknownCase
from ..campaign.instruments import check_settings
from ..campaign.record import Event, Record, RecordError, new_folder
from ..campaign.runner import Runner
from ..pixit.settings import ParameterError
from ..report.result import Result
from ..report.terminal import Terminal
from .device_options import device_options, load_profile
from .exits import Exit, Refusal, for_verdicts, refusing


@click.command("execute")
@click.argument("names", nargs=-1, metavar="[CASE]...")
@click.option(
    "--all", "everything", is_flag=True, help="Run every case that applies to the device."
)
@device_options
@click.option(
    "--out",
    type=click.Path(path_type=Path),
    metavar="DIR",
    help="The run's folder; by default a new one under runs/.",
)
@click.option("--strict", is_flag=True, help="Fail on advisory checks too.")
@click.option("--real-time", is_flag=True, help="Do not skip idle time with the reference UE.")
def command(
    names: tuple[str, ...],
    everything: bool,
    out: Path | None,
    strict: bool,
    real_time: bool,
    **device: Any,
) -> Exit:
    """Run test cases against a device, or with no PIXIT against the reference UE."""
    if bool(names) == everything:
        raise click.UsageError("name the cases to run, such as TC_6_4_1, or give --all")
    catalogue = Catalogue()
    profile = load_profile(catalogue, **device)
    result = Result()
    with refusing(UnknownCase, ParameterError, RecordError):
        found = {case.id: case for name in names for case in catalogue.find(name)}
        check_settings(profile.values)
        folder = new_folder(out)

        def save(event: Event) -> None:
            if event["kind"] in ("case-end", "run-end"):
                result.write(folder)

        record = Record(folder, [result, save, Terminal()])
    try:
        Runner(catalogue, profile, record, strict).run(
            list(found.values()) or catalogue.cases, real_time
        )
    except RecordError as error:
        raise Refusal(str(error), Exit.INCONCLUSIVE) from None
    finally:
        record.close()
    click.echo(f"results: {click.format_filename(folder)}")
    verdicts = [case["verdict"] for case in result.data["cases"]]
    return for_verdicts(verdicts + ["none"] * bool(names and result.data["not_run"]))
