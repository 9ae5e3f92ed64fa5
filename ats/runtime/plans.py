"""Templates as straight-line Python.

A record template that is matched often gets a *plan*: one function that tests the whole tree with
no loop and no dispatch. The plan is only a cache. The tree stays as it is, and whatever a plan has
no short form for goes to `templates.match`.
"""

from collections.abc import Callable
from itertools import count
from keyword import iskeyword
from typing import Any

from . import templates
from .patterns import Pattern
from .templates import ANY, ANY_OR_OMIT, IfPresent, Length, Range, ValueList, span
from .values import OMIT, UNBOUND, Bits, Choice, Hex, Record, Structure

# Writing a plan costs about as much as this many matches without one.
USES_BEFORE_PLAN = 40
# Python's parser limits how deeply parentheses nest.
_MAX_DEPTH = 20
_COMPARED = (int, str, bytes, bool, Bits, Hex)
_keep = vars(Structure)["_plan"].__set__
_walk = templates.match


def match(value: Any, template: Any) -> bool:
    """As `templates.match`."""
    if type(template) is Record:
        known: Any = getattr(template, "_plan", 0)
        if type(known) is not int:
            return known(value)  # type: ignore[no-any-return]
        _keep(template, known + 1 if known < USES_BEFORE_PLAN else plan(template))
    return _walk(value, template)


def plan(template: Any) -> Callable[[Any], bool]:
    writer = _Writer()
    made: Callable[[Any], bool] = eval(f"lambda v: {writer.test('v', template, 0)}", writer.names)
    return made


def _field(value: str, name: str) -> str:
    is_plain = name.isascii() and name.isidentifier() and not iskeyword(name)
    return f"{value}.{name}" if is_plain else f"{value}.__dict__[{name!r}]"


class _Writer:
    """No part of a template becomes text but its field names."""

    def __init__(self) -> None:
        self.names: dict[str, Any] = {
            "OMIT": OMIT,
            "UNBOUND": UNBOUND,
            "Record": Record,
            "Choice": Choice,
            "walk": _walk,
        }
        self._numbers = count()

    def _constant(self, value: Any) -> str:
        name = f"c{next(self._numbers)}"
        self.names[name] = value
        return name

    def test(self, source: str, template: Any, depth: int) -> str:
        """An expression that tells whether the value of the expression `source` matches."""
        if type(template) in _COMPARED:
            return f"{source} == {self._constant(template)}"
        # `first` evaluates the source and `value` stands for it from then on.
        value = source if source.isidentifier() else f"v{next(self._numbers)}"
        first = source if value == source else f"({value} := {source})"
        general = f"walk({value}, {self._constant(template)})"
        if template is OMIT:
            return f"({first} is OMIT or {general})"
        if template is ANY_OR_OMIT:
            return f"({first} is not UNBOUND or {general})"
        if template is ANY:
            return f"({first} is not OMIT and ({value} is not UNBOUND or {general}))"
        short = self._short(value, template, depth + 1) if depth < _MAX_DEPTH else None
        if short is None:
            return f"walk({source}, {self._constant(template)})"
        applies, tests = short
        return f"(({' and '.join(tests) or True}) if {applies.replace('{}', first)} else {general})"

    def _short(self, value: str, template: Any, depth: int) -> tuple[str, list[str]] | None:
        """The condition under which there is a short form, and the tests that make it up."""
        kind = type(template)
        if kind is Record or kind is Choice:
            parts = vars(template)
            tests = [f"{name!r} in {value}.__dict__" for name in parts if kind is Choice]
            tests += [self.test(_field(value, name), parts[name], depth) for name in parts]
            return "type({}) is " + kind.__name__, tests
        if kind is tuple:
            is_open = bool(template) and template[-1] is ANY_OR_OMIT
            items = template[:-1] if is_open else template
            if any(map(span, items)):
                return None
            tests = [self.test(f"{value}[{at}]", item, depth) for at, item in enumerate(items)]
            size = f"len({value}) {'>=' if is_open else '=='} {len(items)}"
            return "type({}) is tuple", [size, *tests]
        if kind is ValueList:
            options = " or ".join(self.test(value, item, depth) for item in template.items)
            return "{} is not UNBOUND", [f"({options or False})"]
        if kind is IfPresent:
            return "{} is not OMIT", [self.test(value, template.inner, depth)]
        if kind is Range:
            low = f"{self._constant(template.low)} <{'' if template.low_excluded else '='}"
            high = f"<{'' if template.high_excluded else '='} {self._constant(template.high)}"
            return "type({}) is int", [f"{low} {value} {high}"]
        if kind is Length:
            low, high = self._constant(template.low), self._constant(template.high)
            tests = [f"{low} <= len({value}) <= {high}", self.test(value, template.inner, depth)]
            return "isinstance({}, (str, bytes, tuple))", tests
        if kind is Pattern:
            found = f"{self._constant(template.regex.fullmatch)}({value})"
            return "type({}) is str", [f"{found} is not None"]
        return None
