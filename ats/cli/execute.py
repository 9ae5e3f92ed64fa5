"""`ats execute`"""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import click

from ..campaign import record as records
from ..campaign import resume as resuming
from ..campaign.catalogue import Case, Catalogue, UnknownCase
from ..campaign.instruments import check_settings
from ..campaign.record import Event, Record, RecordError
from ..campaign.runner import Options, Runner
from ..compiler.cache import Cache, default_folder
from ..pixit.profile import Profile
from ..pixit.settings import ParameterError
from ..report import files
from ..report.result import Result
from ..report.terminal import Terminal, say
from .device_options import DeviceOptions, device_options
from .exits import Exit, Refusal, for_verdicts, refusing
from .fault_option import Faulty, fault_option, with_fault

_FOLDER = click.Path(path_type=Path)


@click.command("execute")
@click.argument("names", nargs=-1, metavar="[CASE]...")
@click.option(
    "--all", "everything", is_flag=True, help="Run every case that applies to the device."
)
@device_options
@click.option(
    "--out", type=_FOLDER, metavar="DIR", help="The run's folder; by default a new one under runs/."
)
@click.option(
    "--resume", type=_FOLDER, metavar="DIR", help="Carry on with a run that was cut short."
)
@click.option("--strict", is_flag=True, help="Fail on advisory checks too.")
@click.option("--real-time", is_flag=True, help="Do not skip idle time with the reference UE.")
@click.option(
    "-v", "--verbose", is_flag=True, help="Show every message, also of a case that passes."
)
@fault_option
def command(
    device: DeviceOptions,
    names: tuple[str, ...],
    everything: bool,
    out: Path | None,
    resume: Path | None,
    fault: str | None,
    **flags: Any,
) -> Exit:
    """Run test cases against a device, or with no PIXIT against the reference UE."""
    if resume and out and out.resolve() != resume.resolve():
        raise click.UsageError(
            "--resume writes to the folder that it carries on, so leave out --out"
        )
    if bool(names) == everything and not (resume and not names):
        raise click.UsageError("name the cases to run, such as TC_6_4_1, or give --all")
    with refusing(UnknownCase, ParameterError, RecordError):
        if resume:
            return _resume(resume, device, names, fault, flags)
        device, flags["new_device"] = with_fault(fault, device, names)
        catalogue = device.catalogue()
        profile, cases = device.profile(catalogue), _chosen(catalogue, names)
        # A case that is named outright must run; one that a pattern takes in need not apply.
        required = [case.id for name in names if "*" not in name for case in catalogue.find(name)]
        run = _Run(catalogue, profile, cases, flags)
        run.open(records.new_folder(out))
        run.runner.announce(cases, required=required, sources=device.sources(profile), fault=fault)
    return run.finish(cases, required)


def _chosen(catalogue: Catalogue, names: Sequence[str]) -> list[Case]:
    return (
        list({case.id: case for name in names for case in catalogue.find(name)}.values())
        or catalogue.cases
    )


def _resume(
    folder: Path,
    device: DeviceOptions,
    names: Sequence[str],
    fault: str | None,
    flags: dict[str, Any],
) -> Exit:
    events = list(records.read(folder))
    head = events[0]
    if head["device"] == "capture":
        raise RecordError(f"{folder}: it holds the verdicts on a capture; run `ats judge` again")
    if fault not in (None, head.get("fault")):
        raise RecordError("cannot resume with another --fault than the run began with")
    device = device.or_else(head["sources"])
    device, flags["new_device"] = with_fault(head.get("fault"), device, list(head["planned"]))
    catalogue = device.catalogue()
    profile = device.profile(catalogue)
    resuming.check_unchanged(head, profile, catalogue.source_hash)
    if others := {case.id for case in _chosen(catalogue, names) if names} - head["planned"].keys():
        raise RecordError(f"{min(others)} was not part of this run")
    if flags["strict"] and not head["strict"]:
        raise RecordError("cannot resume with --strict a run that began without it")
    finished = resuming.finished_cases(events)
    cases = [
        case for name in head["planned"] for case in catalogue.find(name) if case.id not in finished
    ]
    run = _Run(
        catalogue,
        profile,
        cases,
        {**flags, "strict": head["strict"], "real_time": head["clock"] == "real"},
    )
    for event in events:
        run.result(event)
    run.open(folder, resume=True)
    run.add({"kind": "resumed", "device": head["device"], "finished": sorted(finished)})
    return run.finish(cases, head["required"], may_be_on=True)


class _Run:
    def __init__(
        self, catalogue: Catalogue, profile: Profile, cases: Sequence[Case], flags: dict[str, Any]
    ) -> None:
        if any(not case.obstacle(profile) for case in cases):
            check_settings(profile.values)
        self.result, self._new_device = Result(), flags["new_device"]
        self._terminal = Terminal(self.result, flags.pop("verbose"))
        self.runner = Runner(catalogue, profile, self.add, Options(**flags, say=say))

    def open(self, folder: Path, resume: bool = False) -> None:
        self._folder = folder
        self._record = Record(folder, [self.result, self._save, self._terminal], resume)
        self._record.on_failure = self.runner.interrupt

    def add(self, event: Event) -> None:
        self._record.add(event)
        if isinstance(self._new_device, Faulty):
            self._new_device.notice(event)

    def _save(self, event: Event) -> None:
        if event["kind"] in ("run", "case-end"):
            # The record has it all; the last attempt to write reports what is wrong.
            with suppress(OSError):
                files.write_result(self._folder, self.result)

    def finish(
        self, cases: Sequence[Case], required: Sequence[str], may_be_on: bool = False
    ) -> Exit:
        folder = click.format_filename(self._folder)
        try:
            self.runner.run(cases, may_be_on)
        finally:
            self._record.close()
        failure = self._record.failure
        try:
            files.write_reports(self._folder, records.read(self._folder), Cache(default_folder()))
        except (OSError, RecordError) as error:
            failure = failure or f"cannot write the reports: {error}"
        if failure:
            hint = f"The finished cases are kept. Make room, then: ats execute --resume {folder}"
            raise Refusal(f"{failure}\n{hint}", Exit.INCONCLUSIVE)
        left = [
            case
            for case in self.result.data["not_run"]
            if case["applicable"] or case["id"] in required
        ]
        with suppress(OSError):
            click.echo(f"report: {folder}/report.html")
            if self.result.was_interrupted:
                click.echo(f"to carry on: ats execute --resume {folder}")
        return for_verdicts(
            [case["verdict"] for case in self.result.data["cases"]] + ["none"] * bool(left)
        )
