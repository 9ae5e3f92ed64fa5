"""`ats list`"""

import json

import click

from .device_options import DeviceOptions, device_options


@click.command("list")
@device_options
@click.option("--json", "as_json", is_flag=True, help="Print JSON.")
def command(device: DeviceOptions, as_json: bool) -> None:
    """List the test cases, and whether each applies to the device."""
    catalogue = device.catalogue()
    profile = device.profile(catalogue, needs_pixit=False)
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
