"""`ats judge`"""

import sys
from contextlib import closing, suppress
from ipaddress import ip_address
from pathlib import Path

import click

from ..campaign import record as records
from ..campaign.catalogue import UnknownCase
from ..campaign.record import Record, RecordError
from ..capture.reader import CaptureError
from ..judge.run import judge
from ..judge.trace import Trace
from ..report import files
from ..report.result import Result
from ..report.terminal import Terminal
from .device_options import DeviceOptions, device_options
from .exits import Exit, Refusal, for_verdicts, refusing

_PATH = click.Path(path_type=Path)
# Octets. A smaller file is read before a bar could be seen.
_WORTH_A_BAR = 20 * 2**20


def _address(_: click.Context, __: click.Parameter, text: str | None) -> str | None:
    try:
        return None if text is None else str(ip_address(text.strip("[]")))
    except ValueError:
        raise click.BadParameter("it must be an IPv4 or IPv6 address") from None


@click.command("judge")
@click.argument("capture", type=_PATH)
@click.argument("names", nargs=-1, metavar="[CASE]...")
@click.option(
    "--ue", callback=_address, metavar="ADDRESS", help="The device's address, if there are several."
)
@device_options
@click.option(
    "--out", type=_PATH, metavar="DIR", help="The run's folder; by default a new one under runs/."
)
@click.option("--strict", is_flag=True, help="Fail on advisory checks too.")
@click.option("--verbose", is_flag=True, help="Show every message.")
def command(
    device: DeviceOptions,
    capture: Path,
    names: tuple[str, ...],
    ue: str | None,
    out: Path | None,
    strict: bool,
    verbose: bool,
) -> Exit:
    """Give verdicts on a pcap or pcapng file: those of the cases, or else of the standing rules."""
    catalogue = device.catalogue()
    profile = device.profile(catalogue, needs_pixit=False)
    with refusing(UnknownCase, CaptureError, RecordError):
        cases = list({case.id: case for name in names for case in catalogue.find(name)}.values())
        size = 0
        with suppress(OSError):
            size = capture.stat().st_size
        is_hidden = size < _WORTH_A_BAR
        with click.progressbar(
            length=size, label="Reading", file=sys.stderr, hidden=is_hidden
        ) as bar:
            trace = Trace(capture, profile.values, ue, bar.update)
        folder, result = records.new_folder(out), Result()
        with closing(Record(folder, [result, Terminal(result, verbose)])) as record:
            judge(catalogue, profile, trace, cases, record.add, strict)
    try:
        files.write_reports(folder, records.read(folder))
    except (OSError, RecordError) as error:
        raise Refusal(
            record.failure or f"cannot write the reports: {error}", Exit.INCONCLUSIVE
        ) from None
    if record.failure:
        raise Refusal(record.failure, Exit.INCONCLUSIVE)
    click.echo(f"report: {click.format_filename(folder)}/report.html")
    verdicts = [case["verdict"] for case in result.data["cases"]]
    return for_verdicts(verdicts + ["none"] * bool(result.data["not_run"]))
