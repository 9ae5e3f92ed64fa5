"""The device folders, and the cases that apply to each."""

import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from ..campaign.catalogue import Catalogue
from ..campaign.instruments import check_settings
from ..pixit.formats import SUFFIXES
from ..pixit.profile import Profile, device_files
from ..pixit.settings import ParameterError
from ..report.text import printable
from . import Refused
from .folders import Root
from .masking import Mask

MAX_DEVICES = 200
_PROBLEMS_SHOWN = 10
_PLACE = re.compile(r"(?i)((?:pics|pixit)\.\w+(?::[^:]*[0-9])?): (.*)")

# Reads a device folder as `--device` does. None stands for the reference UE.
Load = Callable[[Path | None], Profile]


class Devices:
    """A device goes by the name of its folder, and the reference UE by the empty name."""

    def __init__(self, root: Root, catalogue: Catalogue, load: Load, mask: Mask) -> None:
        self._root, self._catalogue, self._load, self._mask = root, catalogue, load, mask
        self._names: list[str] = []
        self._loaded: dict[str, tuple[object, Profile | Refused]] = {}

    def listed(self) -> list[dict[str, Any]]:
        self._names = sorted(
            self._root.name(folder)
            for folder, files in self._root.walk()
            if {name.lower() for name in files} & {f"pixit{suffix}" for suffix in SUFFIXES}
        )[:MAX_DEVICES]
        return [{"folder": name, **self._summary(name)} for name in ("", *self._names)]

    def _summary(self, name: str) -> dict[str, str]:
        try:
            values = self.profile(name).values
        except Refused as refused:
            return {"problem": str(refused)}
        title = printable(self._mask.text(values["px_DeviceName"]))
        return {"title": title, "mode": values["px_UT_Mode"]}

    def cases(self, name: str) -> list[dict[str, Any]]:
        profile = self.profile(name)
        return [
            {"id": case.id, "title": case.title, "obstacle": case.obstacle(profile)}
            for case in self._catalogue.cases
        ]

    def profile(self, name: str) -> Profile:
        if name and name not in self._names:
            raise Refused(404, "There is no such device folder.")
        folder = self._root.path / name if name else None
        try:
            stamp = folder and self._stamp(folder)
        except (ParameterError, OSError):
            raise Refused(404, "The device folder cannot be read.") from None
        if name not in self._loaded or self._loaded[name][0] != stamp:
            self._loaded[name] = stamp, self._read(folder)
        loaded = self._loaded[name][1]
        if isinstance(loaded, Refused):
            raise Refused(loaded.status, str(loaded))
        return loaded

    def _stamp(self, folder: Path) -> object:
        """It changes when a file does."""
        paths = [path for kind in device_files(folder) for path in kind]
        for path in paths:
            if not (self._root.holds(path) and path.is_file()):
                raise Refused(403, f"{path.name} is not a file below the console's folder.")
        return [(path, path.stat().st_ctime_ns, path.stat().st_size) for path in paths]

    def _read(self, folder: Path | None) -> Profile | Refused:
        try:
            profile = self._load(folder)
            self._mask.learn(profile)
        except ParameterError as error:
            lines = (line.replace(f"{folder}/", "") for line in error.problems)
            return _unfit(map(self._unquoted, lines), "`ats doctor` on the bench says more.")
        try:
            check_settings(profile.values, needs_terminal=False)
        except ParameterError as error:
            return _unfit(error.problems)
        return profile

    def _unquoted(self, problem: str) -> str:
        """A problem may quote its line, and a mistyped line may hold a key anywhere."""
        if not (found := _PLACE.fullmatch(problem)):
            return "The PICS and PIXIT files cannot be used."
        place, name = found[1], found[2].partition(":")[0]
        declared = {parameter.name: parameter for parameter in self._catalogue.parameters}
        if name not in declared:
            slip = re.search(r"there is no such parameter(; did you mean \w+\?)?$", problem)
            return f"{place}: {slip[0] if slip else 'this cannot be read'}"
        notes = declared[name].attributes
        if "secret" in notes or notes.get("form") == "command":
            return f"{place}: {name}: its value cannot be used"
        return problem


def _unfit(problems: Iterable[str], *hints: str) -> Refused:
    shown = list(dict.fromkeys(problems))[:_PROBLEMS_SHOWN]
    return Refused(422, "\n".join(map(printable, [*shown, *hints])))
