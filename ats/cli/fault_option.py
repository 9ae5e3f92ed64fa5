"""`--fault`, shared by the commands that run the reference UE."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import click

from ..campaign.record import Event
from ..campaign.simulator import NewDevice
from ..ue.device import Device
from .device_options import DeviceOptions
from .exits import Refusal, refusing

if TYPE_CHECKING:
    from ..selftest.device import Mutant
    from ..selftest.variant import Variant

fault_option = click.option(
    "--fault",
    metavar="NAME",
    help="Put a fault or variation into the reference UE; `ats selftest --list` names them.",
)


class Faulty:
    """Makes the UE of each case, and passes the case's steps on to its mutations."""

    def __init__(self, variant: "Variant") -> None:
        self._variant = variant
        self._device: Mutant | None = None

    def __call__(self, *arguments: Any) -> Device:
        from ..selftest.device import Mutant

        self._device = Mutant(self._variant, *arguments)
        return self._device

    def notice(self, event: Event) -> None:
        if self._device and event["kind"] == "step":
            self._device.step(event["step"])


def with_fault(
    name: str | None, device: DeviceOptions, names: Sequence[str] | None = None
) -> tuple[DeviceOptions, NewDevice]:
    """The options with the parameters that the fault needs, and the UE that has it.

    `names` are the cases that will run, none standing for all; None if that is not known.
    """
    if name is None:
        return device, Device
    from ..selftest.library import UnknownVariant
    from ..selftest.lookup import NotApplicable, variant_for
    from ..selftest.variant import NoFault

    catalogue = device.catalogue()
    with refusing(UnknownVariant, NotApplicable, NoFault):
        if names is None:
            # The ports and addresses among the settings are those of a bench that may be running.
            variant = variant_for(name, catalogue, None, ())
        else:
            if not device.profile(catalogue).is_reference:
                raise Refusal("--fault is for the reference UE, but px_UT_Mode names a device")
            cases = [case for given in names or "*" for case in catalogue.find(given)]
            variant = variant_for(name, catalogue, cases, device.sets)
    needed = (text for text in variant.sets if text not in device.sets)
    return replace(device, sets=(*needed, *device.sets)), Faulty(variant)
