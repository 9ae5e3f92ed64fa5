"""`ats init`"""

from pathlib import Path

import click

from ..campaign.catalogue import Catalogue
from ..pixit import proforma
from ..pixit.sections import services
from .exits import Refusal

_STEMS = {"pics": "pc_", "pixit": "px_"}


@click.command("init")
@click.argument("folder", type=click.Path(path_type=Path), metavar="DIR")
@click.option(
    "--service",
    "names",
    multiple=True,
    metavar="NAME",
    help="Write only what this service needs: mcptt, mcdata, mcvideo or ecall. May be repeated.",
)
@click.option("--xlsx", is_flag=True, help="Write the proformas to send to a vendor instead.")
@click.option(
    "--example",
    type=click.Choice(sorted(path.name for path in proforma.EXAMPLES.iterdir())),
    help="Start from an example profile.",
)
def command(folder: Path, names: tuple[str, ...], xlsx: bool, example: str | None) -> None:
    """Write commented pics.toml and pixit.toml files for a device."""
    if xlsx and example:
        raise click.UsageError("a proforma is empty, so --xlsx does not go with --example")
    if names and example:
        raise click.UsageError("an example has its own services, so --service does not go with it")
    declared, contents = Catalogue().parameters, {}
    known = services(declared)
    if unknown := [name for name in names if name.lower() not in known]:
        raise Refusal(f"--service {unknown[0]}: it must be one of {', '.join(known)}")
    wanted = {known[name.lower()] for name in names}
    for stem, prefix in _STEMS.items():
        if xlsx:
            contents[folder / f"{stem}.xlsx"] = proforma.workbook(declared, prefix, wanted)
        elif example:
            contents[folder / f"{stem}.toml"] = (
                proforma.EXAMPLES / example / f"{stem}.toml"
            ).read_bytes()
        else:
            contents[folder / f"{stem}.toml"] = proforma.toml_text(
                declared, prefix, wanted
            ).encode()
    if taken := [path for path in contents if path.exists()]:
        raise Refusal(f"{taken[0]}: it exists already; nothing was written")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for path, content in contents.items():
            path.write_bytes(content)
            click.echo(f"wrote {click.format_filename(path)}")
    except OSError as error:
        raise Refusal(f"{error.filename or folder}: cannot write: {error.strerror}") from None
    click.echo(f"Fill them in, then: ats doctor --device {click.format_filename(folder)}")
