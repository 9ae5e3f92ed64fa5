"""A device and its bench, as the PICS, the PIXIT and the command line describe them."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ats.codecs.json_form import to_json
from ats.runtime.program import Parameter

from . import files
from .resolve import resolve
from .settings import ParameterError, Setting

DECLARATIONS = sorted(Path(__file__).parent.glob("*.ttcn"))
_SERVICES = ("pc_MCPTT", "pc_MCData", "pc_MCVideo", "pc_eCall")


@dataclass
class Profile:
    declared: Sequence[Parameter]
    values: dict[str, Any]
    # The names that the user set.
    given: set[str] = field(default_factory=set)

    @property
    def is_reference(self) -> bool:
        return bool(self.values["px_UT_Mode"] == "reference")

    def shown(self) -> dict[str, Any]:
        """The values for a record or report: all but the secrets."""
        secret = {p.name for p in self.declared if "secret" in p.attributes}
        return {
            name: "(secret)" if name in secret else to_json(v) for name, v in self.values.items()
        }


def device_files(folder: Path) -> tuple[Path | None, Path]:
    """The PICS and PIXIT of a device folder. Without its PIXIT the reference UE would run."""
    pics, pixit = folder / "pics.toml", folder / "pixit.toml"
    if not pixit.is_file():
        raise ParameterError([f"{folder}: there is no pixit.toml in this folder"])
    return pics if pics.is_file() else None, pixit


def load(
    declared: Sequence[Parameter], pics: Path | None, pixit: Path | None, options: Sequence[Setting]
) -> Profile:
    problems: list[str] = []
    settings: list[Setting] = []
    for path, prefix, other in ((pics, "pc_", "PIXIT"), (pixit, "px_", "PICS")):
        try:
            found = files.read(path) if path else []
        except ParameterError as error:
            problems += error.problems
            continue
        for setting in found:
            # A PICS comes from the customer, and so must not be able to name a program to run.
            name = setting.name.rpartition(".")[2]
            if any(p.name == name for p in declared) and not name.startswith(prefix):
                problems.append(f"{setting.place}: {setting.name}: it belongs in the {other} file")
            else:
                settings.append(setting)
    try:
        given = {name: v for (_, name), v in resolve(declared, [*settings, *options]).items()}
    except ParameterError as error:
        problems += error.problems
    if problems:
        raise ParameterError(problems)
    values = {parameter.name: parameter.default() for parameter in declared}
    if pics:
        values.update(dict.fromkeys(_SERVICES, False))
    # A forgotten line must never pass off the reference UE as a customer's device.
    if pixit:
        values["px_UT_Mode"] = "operator"
    if given.get("px_UT_Mode", values["px_UT_Mode"]) == "reference":
        values.update(px_SS_SipPort=0, px_PC5_Port=0)
    values.update(given)
    for item in declared:
        if (service := item.attributes.get("follows")) and item.name not in given:
            values[item.name] = values[service]
    return Profile(declared, values, set(given))
