"""`ats list`"""

import json
from typing import Any

import click

from ..campaign.catalogue import Catalogue
from .device_options import device_options, load_profile


@click.command("list")
@device_options
@click.option("--json", "as_json", is_flag=True, help="Print JSON.")
def command(as_json: bool, **device: Any) -> None:
    """List the test cases, and whether each applies to the device."""
    catalogue = Catalogue()
    profile = load_profile(catalogue, **device)
    rows = [
        {
            "id": case.id,
            "title": case.title,
            "applicable": not obstacle,
            "reason": obstacle or f"{case.notes['requires']} is true",
        }
        for case in catalogue.cases
        for obstacle in [case.obstacle(profile)]
    ]
    if as_json:
        click.echo(json.dumps(rows, indent=2))
        return
    for row in rows:
        click.echo(
            f"{row['id']:<20}{row['title']}"
            + ("" if row["applicable"] else f"  [does not apply: {row['reason']}]")
        )
