"""Templates as straight-line Python.

A record template that is matched often gets a *plan*: one function that tests the whole tree with
no loop and no dispatch. The plan is only a cache. The tree stays as it is, and whatever a plan has
no short form for goes to `templates.match`.
"""

from collections.abc import Callable
from itertools import chain, count, repeat
from keyword import iskeyword
from math import inf
from typing import Any

from . import templates
from .errors import TtcnError
from .patterns import Pattern
from .templates import ANY, ANY_OR_OMIT, IfPresent, Length, Range, ValueList, span
from .values import OMIT, UNBOUND, Bits, Choice, Hex, Record, Structure, chosen

# Writing a plan costs about as much as this many matches without one.
USES_BEFORE_PLAN = 40
# Python's parser limits how deeply parentheses nest.
_MAX_DEPTH = 20
_COMPARED = (int, str, bytes, bool, Bits, Hex)
_keep = vars(Structure)["_plan"].__set__
_walk = templates.match
# The test takes each part for present. Using one that is omitted, unbound or null raises.
_PLAN = """def plan(v):
    try:
        return {}
    except (TtcnError, AttributeError, TypeError):
        return walk(v, template)"""


def match(value: Any, template: Any) -> bool:
    """As `templates.match`."""
    if type(template) is Record:
        known: Any = getattr(template, "_plan", 0)
        if type(known) is not int:
            return known(value)  # type: ignore[no-any-return]
        _keep(template, known + 1 if known < USES_BEFORE_PLAN else plan(template))
    return _walk(value, template)


def plan(template: Any) -> Callable[[Any], bool]:
    writer = _Writer(template)
    exec(_PLAN.format(writer.test("v", template, 0)), writer.names)
    function: Callable[[Any], bool] = writer.names["plan"]
    return function


def _field(value: str, name: str) -> str:
    is_plain = name.isascii() and name.isidentifier() and not iskeyword(name)
    return f"{value}.{name}" if is_plain else f"{value}.__dict__[{name!r}]"


class _Writer:
    """No part of a template becomes text but its field names."""

    def __init__(self, template: Any) -> None:
        self.names: dict[str, Any] = {
            "OMIT": OMIT,
            "UNBOUND": UNBOUND,
            "TtcnError": TtcnError,
            "template": template,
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
        if depth < _MAX_DEPTH and (tests := self._tests(first, value, template, depth + 1)):
            return f"({' and '.join(tests)})"
        return f"walk({source}, {self._constant(template)})"

    def _tests(self, first: str, value: str, template: Any, depth: int) -> list[str]:
        """What must all hold, if there is a short form. The first test evaluates `first`."""
        kind = type(template)
        if kind is Record or kind is Choice:
            tests = []
            if kind is Choice:
                held = f"{chosen(template)[0]!r} in {first}.__dict__"
                tests.append(f"({held} or walk({value}, {self._constant(template)}))")
            for name, part in vars(template).items():
                tests.append(self.test(_field(value if tests else first, name), part, depth))
            return tests
        if kind is tuple:
            is_open = bool(template) and template[-1] is ANY_OR_OMIT
            items = template[:-1] if is_open else template
            if any(map(span, items)):
                return []
            tests = [self.test(f"{value}[{at}]", item, depth) for at, item in enumerate(items)]
            size = f"len({first}) {'>=' if is_open else '=='} {len(items)}"
            return [f"({size} or walk({value}, {self._constant(template)}))", *tests]
        if kind is ValueList and template.items:
            sources = chain([first], repeat(value))
            options = (self.test(next(sources), item, depth) for item in template.items)
            return [f"({' or '.join(options)})"]
        if kind is IfPresent:
            return [f"({first} is OMIT or {self.test(value, template.inner, depth)})"]
        if kind is Range and type(template.low) is int:
            low = f"{self._constant(template.low + template.low_excluded)} <= {first}"
            high = f" <{'' if template.high_excluded else '='} {self._constant(template.high)}"
            return [low if template.high == inf else low + high]
        if kind is Length:
            low, high = self._constant(template.low), self._constant(template.high)
            size = f"{low} <= len({first}) <= {high}"
            return (
                [size] if template.inner is ANY else [size, self.test(value, template.inner, depth)]
            )
        if kind is Pattern:
            return [f"{self._constant(template.regex.fullmatch)}({first}) is not None"]
        return []
