"""The options that describe a device, shared by the commands that need one."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from ..campaign.catalogue import Catalogue
from ..pixit import profile as profiles
from ..pixit.settings import ParameterError, from_option
from .exits import refusing

_PATH = click.Path(path_type=Path)


def device_options(command: Callable[..., Any]) -> Callable[..., Any]:
    for option in (
        click.option(
            "--set",
            "sets",
            multiple=True,
            metavar="NAME=VALUE",
            help="Set a parameter; beats the files.",
        ),
        click.option(
            "--pixit", type=_PATH, metavar="FILE", help="How the bench and the device are set up."
        ),
        click.option("--pics", type=_PATH, metavar="FILE", help="What the device supports."),
        click.option(
            "--device", type=_PATH, metavar="DIR", help="A folder with pics.toml and pixit.toml."
        ),
    ):
        command = option(command)
    return command


def load_profile(
    catalogue: Catalogue,
    device: Path | None,
    pics: Path | None,
    pixit: Path | None,
    sets: tuple[str, ...],
) -> profiles.Profile:
    with refusing(ParameterError):
        if device:
            found = profiles.device_files(device)
            pics, pixit = pics or found[0], pixit or found[1]
        return profiles.load(
            catalogue.parameters, pics, pixit, [from_option(text) for text in sets]
        )
