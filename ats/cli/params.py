"""`ats params`"""

import json
from itertools import groupby
from typing import Any

import click

from ..pixit.profile import Profile
from ..pixit.sections import sections
from ..report.text import printable
from .device_options import DeviceOptions, device_options

_VALUE_WIDTH = 36


@click.command("params")
@device_options
@click.option("--json", "as_json", is_flag=True, help="Print JSON.")
def command(device: DeviceOptions, as_json: bool) -> None:
    """Show each parameter's value and where it came from. Keys and passwords are masked."""
    rows = _rows(device.profile(device.catalogue()))
    if as_json:
        click.echo(json.dumps(rows, indent=2))
        return
    width = max(len(row["name"]) for row in rows)
    for title, members in groupby(rows, lambda row: row["section"]):
        click.secho(title, bold=True)
        for row in members:
            value = row["value"] if row["secret"] else json.dumps(row["value"], ensure_ascii=False)
            marks = ", placeholder" * row["placeholder"] + ", not used" * (not row["used"])
            line = f"  {row['name']:<{width}}  {value:<{_VALUE_WIDTH}}  {row['source']}{marks}"
            click.secho(printable(line), dim=not row["used"])


def _rows(profile: Profile) -> list[dict[str, Any]]:
    shown, used = profile.shown(), profile.in_use()
    placeholders = set(profile.marked("default")) - profile.given.keys()
    secrets = profile.marked("secret")
    return [
        {
            "name": name,
            "value": shown[name],
            "source": profile.source(name),
            "section": title,
            "secret": name in secrets,
            "placeholder": name in placeholders,
            "used": name in used,
        }
        for title, members in sections(profile.declared)
        for name in (parameter.name for parameter in members)
    ]
