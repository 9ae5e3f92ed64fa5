"""A device and its bench, as the PICS, the PIXIT and the command line describe them."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ats.codecs.json_form import to_json
from ats.runtime.program import Parameter

from . import formats, sections
from .resolve import Resolver
from .settings import ParameterError, Setting

DECLARATIONS = sorted(Path(__file__).parent.glob("*.ttcn"))
SECRET = "(secret)"
_MODE_DEFAULTS: dict[str, dict[str, Any]] = {
    # Free ports, and no need for root.
    "reference": {
        "px_SS_SipPort": 0,
        "px_SS_HttpPort": 0,
        "px_PC5_Port": 0,
        "px_IMS_Security": "sec-agree",
    },
    # A modem that is on answers OK to power-on, and does not register again.
    "at": {"px_UT_PowerOffFirst": True},
}


@dataclass
class Profile:
    declared: Sequence[Parameter]
    values: dict[str, Any]
    # The names that the user set, each with its place.
    given: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    # The names whose value follows from another setting, each with the reason.
    implied: dict[str, str] = field(default_factory=dict)

    @property
    def is_reference(self) -> bool:
        return bool(self.values["px_UT_Mode"] == "reference")

    def marked(self, note: str) -> list[str]:
        return [parameter.name for parameter in self.declared if note in parameter.attributes]

    def in_use(self) -> set[str]:
        """The parameters that this set-up reads."""
        return sections.in_use(self.declared, self.values)

    def placeholders_in_use(self) -> list[str]:
        """The parameters that still have a made-up default, and that this set-up reads."""
        return self._unset("default")

    def unfilled(self) -> list[str]:
        """What must be filled in for this set-up, and is not. An empty default may stay."""
        return [name for name in self._unset("fill") if self.values[name]]

    def _unset(self, note: str) -> list[str]:
        unset = self.in_use() - self.given.keys()
        return [name for name in self.marked(note) if name in unset]

    def source(self, name: str) -> str:
        """Where the value came from."""
        return self.implied.get(name) or self.given.get(name, "default")

    def without_secrets(self, text: str) -> str:
        for value in (self.values[name] for name in self.marked("secret") if name in self.given):
            for form in (
                (value.hex(), value.hex().upper()) if isinstance(value, bytes) else (value,)
            ):
                text = text.replace(form, SECRET) if form else text
        return text

    def shown(self) -> dict[str, Any]:
        """The values for a record or a report: all but the secrets."""
        shown = {name: to_json(value) for name, value in self.values.items()}
        for name, value in shown.items():
            if isinstance(value, list):
                shown[name] = [self.without_secrets(str(word)) for word in value]
        return shown | dict.fromkeys(self.marked("secret"), SECRET)


def device_files(folder: Path) -> tuple[list[Path], list[Path]]:
    """The PICS and PIXIT files of a device folder."""
    try:
        files = sorted(path for path in folder.iterdir() if path.suffix.lower() in formats.SUFFIXES)
    except OSError as error:
        raise ParameterError([f"{folder}: cannot read the folder: {error.strerror}"]) from None
    pics, pixit = (
        [path for path in files if path.stem.lower() == stem] for stem in ("pics", "pixit")
    )
    return pics, pixit


def load(
    declared: Sequence[Parameter],
    pics: Path | None,
    pixits: Sequence[Path],
    options: Sequence[Setting],
) -> Profile:
    resolver = Resolver(declared)
    for path in dict.fromkeys([*filter(None, [pics]), *pixits]):
        try:
            resolver.add_file(formats.read(path), is_pixit=path in pixits, is_pics=path == pics)
        except ParameterError as error:
            resolver.problems += error.problems
    from_files = {name: entry for (_, name), entry in resolver.entries.items()}
    for setting in options:
        resolver.add(setting)
    entries = {name: entry for (_, name), entry in resolver.entries.items()}
    profile = Profile(
        declared,
        {p.name: entries[p.name].value if p.name in entries else p.default() for p in declared},
        {name: entry.place for name, entry in entries.items()},
        resolver.warnings,
    )

    def imply(values: dict[str, Any], reason: str) -> None:
        for name in values.keys() - entries.keys():
            profile.values[name], profile.implied[name] = values[name], reason

    if pics or any(name.startswith("pc_") for name in from_files):
        imply(dict.fromkeys(sections.services(declared).values(), False), "left out of the PICS")
    # A forgotten line must never pass off the reference UE as a customer's device.
    if pixits:
        imply({"px_UT_Mode": "operator"}, "default with a PIXIT file")
    mode = profile.values["px_UT_Mode"]
    imply(_MODE_DEFAULTS.get(mode, {}), f"default in mode {mode}")
    if problems := resolver.problems + _settle_finer_items(profile):
        raise ParameterError(problems)
    return profile


def _settle_finer_items(profile: Profile) -> list[str]:
    """Lets each follow its service. Gives the contradictions."""
    values, given, problems = profile.values, profile.given, []
    for item in profile.declared:
        if service := item.attributes.get("follows"):
            overruled = (
                given.get(service) == "--set" != given.get(item.name) and not values[service]
            )
            if item.name not in given or overruled:
                values[item.name] = values[service]
                profile.implied[item.name] = f"follows {service}"
            elif values[item.name] and not values[service]:
                problems.append(
                    f"{given[item.name]}: {item.name}: it is true, but the "
                    f"service it belongs to, {service}, is not"
                )
    if values["pc_eCall"] and not (values["pc_eCall_Automatic"] or values["pc_eCall_Manual"]):
        problems.append(
            f"{given['pc_eCall_Manual']}: pc_eCall is true, but neither "
            "pc_eCall_Automatic nor pc_eCall_Manual is"
        )
    return problems
