"""`--fault`, shared by the commands that run the reference UE."""

from dataclasses import replace
from functools import partial

import click

from ..campaign.simulator import NewDevice
from ..ue.device import Device
from .device_options import DeviceOptions
from .exits import Refusal, refusing

fault_option = click.option(
    "--fault",
    metavar="NAME",
    help="Put a fault or variation into the reference UE; `ats selftest --list` names them.",
)


def with_fault(name: str | None, device: DeviceOptions) -> tuple[DeviceOptions, NewDevice]:
    """The options with the parameters that the fault needs, and the UE that has it."""
    if name is None:
        return device, Device
    from ..selftest import library
    from ..selftest.device import Mutant

    with refusing(library.UnknownVariant):
        variant = library.named(name)
    return replace(device, sets=(*variant.sets, *device.sets)), partial(Mutant, variant)


def check_applies(name: str, case_ids: list[str]) -> None:
    """A pass with a fault that never came into play would mislead."""
    from ..selftest import library

    cases = library.named(name).expected
    if not cases.keys() & set(case_ids):
        raise Refusal(f"--fault {name} changes nothing here; it is for {', '.join(cases)}")
