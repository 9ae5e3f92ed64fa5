"""Holds settings against the declared module parameters."""

from collections.abc import Callable, Iterable, Sequence
from difflib import get_close_matches
from typing import Any, NamedTuple

from ats.runtime.program import Parameter

from .formats.titan_values import plain
from .forms import FORMS
from .settings import ParameterError, Reading, Setting
from .spelling import Unfit, cell_text
from .values import from_text, from_toml

Key = tuple[str, str]
_MAX_PROBLEMS = 200


class Entry(NamedTuple):
    value: Any
    place: str


class Resolver:
    """Collects the values by (module, name), and every problem on the way."""

    def __init__(self, declared: Sequence[Parameter]) -> None:
        self._known: dict[str, list[Parameter]] = {}
        for parameter in declared:
            for name in (parameter.name, f"{parameter.module}.{parameter.name}"):
                self._known.setdefault(name.lower(), []).append(parameter)
        self.entries: dict[Key, Entry] = {}
        self.problems: list[str] = []
        self.warnings: list[str] = []

    def add_file(self, reading: Reading, is_pixit: bool, is_pics: bool) -> None:
        self.problems += reading.problems
        self.warnings += reading.warnings
        for setting in reading.settings:
            if len(self.problems) >= _MAX_PROBLEMS:
                self.problems.append(f"{setting.place}: too many problems; the rest was not read")
                return
            self.add(
                setting, is_pixit, may_run=is_pixit and not is_pics and setting.origin == "toml"
            )

    def add(self, setting: Setting, is_pixit: bool = True, may_run: bool = True) -> None:
        try:
            for parameter in self._named(setting):
                # These files come from customers.
                if parameter.attributes.get("form") == "command" and not may_run:
                    raise Unfit(
                        "it names a program to run, which only a PIXIT in TOML or --set may do"
                    )
                if parameter.name.startswith("px_") and not is_pixit:
                    raise Unfit("it belongs in the PIXIT file")
                self._enter(parameter, setting)
        except Unfit as unfit:
            self.problems.append(f"{setting.place}: {setting.name[:80]}: {unfit}")

    def _enter(self, parameter: Parameter, setting: Setting) -> None:
        def warn(text: str) -> None:
            warning = f"{setting.place}: {setting.name}: {text}"
            if self.warnings[-1:] != [warning]:
                self.warnings.append(warning)

        key, value = (parameter.module, parameter.name), _value(parameter, setting, warn)
        earlier = self.entries.get(key)
        if earlier and earlier.value != value and setting.origin != "option":
            raise Unfit(f"it is given twice with different values; see also {earlier.place}")
        self.entries[key] = Entry(value, setting.place)

    def _named(self, setting: Setting) -> list[Parameter]:
        name = setting.name.lower()
        if found := self._known.get(name):
            return [p for p in found if setting.name in (p.name, f"{p.module}.{p.name}")] or found
        if isinstance(setting.value, dict):
            raise Unfit("parameters stand at the top level of the file; remove this [section] line")
        bare = [known for known in self._known if "." not in known]
        # A vendor's sheet lists the PICS of a whole specification. Only a near miss is a slip.
        if (
            setting.is_cell
            and name.startswith("pc_")
            and not get_close_matches(name[:80], bare, 1, 0.85)
        ):
            self.warnings.append(
                f"{setting.place}: {setting.name[:80]}: no case here reads this item"
            )
            return []
        close = get_close_matches(name[:80], bare, n=1)
        raise Unfit(
            "there is no such parameter"
            + (f"; did you mean {self._known[close[0]][0].name}?" if close else "")
        )


def resolve(declared: Sequence[Parameter], settings: Iterable[Setting]) -> dict[Key, Any]:
    """The values of command line settings, by (module, name)."""
    resolver = Resolver(declared)
    for setting in settings:
        resolver.add(setting)
    if resolver.problems:
        raise ParameterError(resolver.problems)
    return {key: entry.value for key, entry in resolver.entries.items()}


def _value(parameter: Parameter, setting: Setting, warn: Callable[[str], None]) -> Any:
    type_, form_name = parameter.type(), parameter.attributes.get("form", "")
    if setting.is_cell:
        text = cell_text(setting.value, type_)
        value = from_text(text, type_, comma_is_decimal=setting.origin == "csv", form=form_name)
    elif setting.origin == "option":
        value = from_text(setting.value, type_, form=form_name)
    elif setting.origin == "cfg":
        value = from_toml(plain(setting.value, type_, form_name, warn), type_)
    else:
        value = from_toml(setting.value, type_)
    form = FORMS.get(form_name)
    # An empty default means "not set", and may be written out.
    return form(value) if form and (value or parameter.default()) else value
