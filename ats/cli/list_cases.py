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
    rows = []
    for case in catalogue.cases:
        applies, reason = case.applies(profile)
        derived = "derived from" in case.notes
        rows.append(
            {
                "id": case.id,
                "title": case.title,
                "applicable": applies,
                "reason": reason,
                "derived": derived,
            }
        )
        if not as_json:
            marks = "  [derived]" * derived + ("" if applies else f"  [does not apply: {reason}]")
            click.echo(f"{case.id:<19}{case.title}{marks}")
    if as_json:
        click.echo(json.dumps(rows, indent=2))
