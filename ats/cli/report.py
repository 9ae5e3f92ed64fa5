"""`ats report`"""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import click

from ..campaign import record
from ..report.files import write_reports
from .exits import Refusal, refusing


@contextmanager
def reading(*folders: Path) -> Iterator[None]:
    """Turns what a damaged record raises, there or in a view of it, into a refusal."""
    try:
        with refusing(record.RecordError):
            yield
    except (AttributeError, LookupError, TypeError, ValueError) as error:
        paths = " or ".join(str(folder / record.FILE_NAME) for folder in folders)
        raise Refusal(f"{paths}: an event is damaged: {error!r}") from None


@click.command("report")
@click.argument("folder", type=click.Path(path_type=Path), metavar="RUN_DIR")
def command(folder: Path) -> None:
    """Draw the reports again from a run's record, also of a run that was cut short."""
    try:
        with reading(folder):
            write_reports(folder, record.read(folder))
    except OSError as error:
        raise Refusal(f"{error.filename}: cannot write: {error.strerror}") from None
    click.echo(f"report: {click.format_filename(folder)}/report.html")
