"""`--fault`, shared by the commands that run the reference UE."""

from collections.abc import Mapping, Sequence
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

    def __init__(self, by_case: Mapping[str, "Variant"]) -> None:
        self._by_case, self._case = by_case, ""
        self._device: Mutant | None = None

    def __call__(self, *arguments: Any) -> Device:
        from ..selftest.device import Mutant

        variant = self._by_case.get(self._case)
        self._device = Mutant(variant, *arguments) if variant else None
        return self._device or Device(*arguments)

    def notice(self, event: Event) -> None:
        if event["kind"] == "case":
            self._case = event["case"]
        elif event["kind"] == "step" and self._device:
            self._device.step(event["step"])


def with_fault(
    name: str | None, device: DeviceOptions, names: Sequence[str] | None = None
) -> tuple[DeviceOptions, NewDevice]:
    """The options with the parameters that the fault needs, and the UE that has it.

    `names` are the cases that will run, none standing for all; None if that is not known.
    """
    if name is None:
        return device, Device
    from ..selftest import lookup
    from ..selftest.library import UnknownVariant
    from ..selftest.variant import NoFault

    catalogue = device.catalogue()
    with refusing(UnknownVariant, lookup.NotApplicable, NoFault):
        if names is None:
            by_case = {"": lookup.for_any_case(name, catalogue)}
        elif device.profile(catalogue).is_reference:
            cases = [case for given in names or "*" for case in catalogue.find(given)]
            by_case = lookup.for_cases(name, catalogue, cases, device.sets)
        else:
            raise Refusal("--fault is for the reference UE, but px_UT_Mode names a device")
    needed = (text for text in next(iter(by_case.values())).sets if text not in device.sets)
    return replace(device, sets=(*needed, *device.sets)), Faulty(by_case)
