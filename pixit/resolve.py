"""Holds settings against the declared module parameters."""

from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from typing import Any

from ats.runtime.program import Parameter

from .forms import FORMS
from .settings import ParameterError, Setting
from .values import Unfit, from_text, from_toml

Key = tuple[str, str]


def resolve(declared: Sequence[Parameter], settings: Iterable[Setting]) -> dict[Key, Any]:
    """The values by (module, name). A later setting beats an earlier one."""
    values: dict[Key, Any] = {}
    problems = []
    for setting in settings:
        try:
            for parameter in _named(declared, setting):
                values[parameter.module, parameter.name] = _value(parameter, setting)
        except Unfit as unfit:
            problems.append(f"{setting.place}: {setting.name}: {unfit}")
    if problems:
        raise ParameterError(problems)
    return values


def _named(declared: Sequence[Parameter], setting: Setting) -> list[Parameter]:
    name = setting.name
    found = [p for p in declared if name in (p.name, f"{p.module}.{p.name}")]
    if found:
        return found
    if isinstance(setting.value, dict):
        raise Unfit("parameters stand at the top level of the file; remove this [section] line")
    known = {parameter.name.lower(): parameter.name for parameter in declared}
    close = get_close_matches(name.lower(), known, n=1)
    raise Unfit(
        "there is no such parameter" + (f"; did you mean {known[close[0]]}?" if close else "")
    )


def _value(parameter: Parameter, setting: Setting) -> Any:
    value = (from_text if setting.is_text else from_toml)(setting.value, parameter.type())
    form = FORMS.get(parameter.attributes.get("form", ""))
    # An empty default means "not set", and may be written out.
    return form(value) if form and (value or parameter.default()) else value
