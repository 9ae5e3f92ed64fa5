"""The options that describe a device, shared by the commands that need one."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial, wraps
from pathlib import Path
from typing import Any

import click

from ..campaign.catalogue import Catalogue
from ..compiler.source import CompileError
from ..pixit import profile as profiles
from ..pixit.settings import ParameterError, from_option
from ..report.text import printable
from .exits import refusing

_PATH = click.Path(path_type=Path)
_PATHS = ("device", "pics", "pixit")
suite_option = partial(
    click.option,
    "--suite",
    "suites",
    multiple=True,
    type=_PATH,
    metavar="DIR",
    help="A folder of your own cases.",
)
lenient_option = click.option(
    "--lenient",
    is_flag=True,
    help="In your own cases, let pass what the standard forbids but other tools accept.",
)


@dataclass(frozen=True)
class DeviceOptions:
    device: Path | None = None
    pics: Path | None = None
    pixit: Path | None = None
    sets: tuple[str, ...] = ()
    suites: tuple[Path, ...] = ()
    lenient: bool = False

    def __bool__(self) -> bool:
        return any(vars(self).values())

    def catalogue(self) -> Catalogue:
        with refusing(CompileError):
            return Catalogue(self.suites, self.lenient)

    def profile(self, catalogue: Catalogue, needs_pixit: bool = True) -> profiles.Profile:
        with refusing(ParameterError):
            pics, pixits = profiles.device_files(self.device) if self.device else ([], [])
            pics, pixits = (
                [self.pics] if self.pics else pics,
                [self.pixit] if self.pixit else pixits,
            )
            if len(pics) > 1:
                raise ParameterError(
                    [f"{self.device}: it holds both {pics[0].name} and {pics[1].name}; remove one"]
                )
            # Without a PIXIT the reference UE would run in the device's name.
            if self.device and not pixits and (needs_pixit or not pics):
                raise ParameterError(
                    [f"{self.device}: there is no pixit.toml in this folder; `ats init` writes one"]
                )
            options = [from_option(text) for text in self.sets]
            profile = profiles.load(catalogue.parameters, next(iter(pics), None), pixits, options)
        for warning in profile.warnings:
            click.echo(printable(f"warning: {warning}"), err=True)
        return profile

    def sources(self, profile: profiles.Profile) -> dict[str, Any]:
        """For the run record, so that --resume can find the same files. Secrets are left out."""
        secret = {name.lower() for name in profile.marked("secret")}
        public = [
            text
            for text in self.sets
            if from_option(text).name.rpartition(".")[2].lower() not in secret
        ]
        return {
            **{name: str(path.resolve()) for name in _PATHS if (path := getattr(self, name))},
            "sets": [profile.without_secrets(text) for text in public],
            "suites": [str(path.resolve()) for path in self.suites],
            "lenient": self.lenient,
        }

    def or_else(self, sources: dict[str, Any]) -> "DeviceOptions":
        if any(getattr(self, name) for name in _PATHS):
            return self
        device, pics, pixit = (Path(sources[name]) if name in sources else None for name in _PATHS)
        return DeviceOptions(
            device,
            pics,
            pixit,
            (*sources["sets"], *self.sets),
            self.suites or tuple(map(Path, sources["suites"])),
            self.lenient or sources.get("lenient", False),
        )


def device_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Hands the command a `DeviceOptions` as its first argument."""

    @click.option(
        "--device",
        type=_PATH,
        metavar="DIR",
        help="A folder with the device's pics and pixit files.",
    )
    @click.option(
        "--pics",
        type=_PATH,
        metavar="FILE",
        help="What the device supports: TOML, CSV, xlsx or .cfg.",
    )
    @click.option(
        "--pixit", type=_PATH, metavar="FILE", help="How the bench and the device are set up."
    )
    @click.option(
        "--set",
        "sets",
        multiple=True,
        metavar="NAME=VALUE",
        help="Set a parameter; beats the files.",
    )
    @suite_option()
    @lenient_option
    @wraps(command)
    def with_options(**given: Any) -> Any:
        return command(
            DeviceOptions(*(given.pop(name) for name in (*_PATHS, "sets", "suites", "lenient"))),
            **given,
        )

    return with_options
