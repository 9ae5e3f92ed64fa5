"""`ats report`"""

from pathlib import Path

import click

from ..campaign import record
from ..report.files import write_reports
from .exits import Refusal, refusing


@click.command("report")
@click.argument("folder", type=click.Path(path_type=Path), metavar="RUN_DIR")
def command(folder: Path) -> None:
    """Draw the reports again from a run's record, also of a run that was cut short."""
    try:
        with refusing(record.RecordError):
            write_reports(folder, record.read(folder))
    except (LookupError, TypeError, ValueError) as error:
        raise Refusal(f"{folder / record.FILE_NAME}: an event is damaged: {error!r}") from None
    except OSError as error:
        raise Refusal(f"{error.filename}: cannot write: {error.strerror}") from None
    click.echo(f"report: {click.format_filename(folder)}/report.html")
