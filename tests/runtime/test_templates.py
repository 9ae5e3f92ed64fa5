"""Concatenated templates, further matching rules, and templates compiled to Python."""

import random

from support.ttcn import rules

from ats.runtime import ANY, ANY_OR_OMIT, OMIT, Choice, Record, SetOf, TtcnError, plans, templates
from ats.runtime.patterns import Pattern
from ats.runtime.templates import Complement, IfPresent, Length, Range, ValueList
from ats.runtime.values import UNBOUND

DEFINITIONS = """type record of integer List; type set of integer Bag;
type record R { integer a optional, integer b optional }
type charstring Vowel ("a", "e", "i"); type charstring Digit ("0" .. "9");"""


def matching(template, good, bad):
    return f"log(match({good}, {template}) and not match({bad}, {template}))"


HOLDING = dict.fromkeys(
    [
        matching('"a*" & ? length(2) & "z"', '"a*12z"', '"ab12z"'),
        matching('"a" & (pattern "b|c")', '"ac"', '"c"'),
        matching("'AB'O & ? length(1) & *", "'AB01'O", "'AB'O"),
        matching("List:({ 1 } & ? & { 3 })", "List:{ 1, 2, 2, 3 }", "List:{ 1, 2 }"),
        matching(r'pattern "\N{Vowel}[x\N{Digit}]"', '"e7"', '"b7"'),
        matching("R:{ complement(1), * }", "R:{ 2, omit }", "R:{ omit, omit }"),
    ],
    "true",
)

FAILING = {
    "var template List v := { 1, * }; log(match(1, (all from v)))": "single elements",
    "var template R v := ({ 1, 1 }, { 2, 2 }); template R w modifies v := { a := 3 }": "cannot be modified",
}

REFUSED = {
    "template octetstring v := 'AB'O & ? length(1 .. 2)": "must be fixed",
    'template charstring v := "a" & ("b", "c")': "can be concatenated",
    "template Bag v := superset(1, 2) length(1 .. 3)": "fewer elements",
    "template Bag v := subset(1, 2) length(1 .. 3)": "more elements",
}

test_holds, test_fails, test_is_refused = rules(DEFINITIONS, HOLDING, FAILING, REFUSED)

SHAPE = {"a": int, "class": str, "b c": [int], "d": {"e": [{"f": str}], "g": (int, str)}}


def some_value(dice, shape):
    if isinstance(shape, dict):
        return Record(**{name: some_field(dice, part) for name, part in shape.items()})
    if isinstance(shape, list):
        return tuple(some_value(dice, shape[0]) for _ in range(dice.randrange(3)))
    if isinstance(shape, tuple):
        kind = dice.choice(shape)
        return Choice(**{kind.__name__: some_value(dice, kind)})
    return dice.randrange(2) if shape is int else dice.choice(["x", "xy"])


def some_field(dice, shape):
    return dice.choices([some_value(dice, shape), OMIT, UNBOUND], [40, 4, 1])[0]


def some_template(dice, shape):
    roll = dice.random()
    if roll < 0.3:
        return dice.choice([ANY, ANY, ANY_OR_OMIT, ANY_OR_OMIT, OMIT])
    if roll < 0.45:
        inner = [some_template(dice, shape) for _ in range(2)]
        return dice.choice([ValueList(*inner), Complement(inner[0]), IfPresent(inner[0])])
    if isinstance(shape, dict):
        return Record(**{name: some_template(dice, part) for name, part in shape.items()})
    if isinstance(shape, list):
        items = tuple(some_template(dice, shape[0]) for _ in range(dice.randrange(3)))
        return dice.choice([items, (*items, ANY_OR_OMIT), Length(ANY, 1, 2), SetOf(items)])
    others = {
        int: [Range(0, 1, True), Range(0, 0)],
        str: [Pattern("x?"), Length(ANY_OR_OMIT, 1, 1)],
    }
    return dice.choice([some_value(dice, shape), *others.get(shape, ())])


def outcome(match, *arguments):
    try:
        return match(*arguments)
    except TtcnError:
        return "error"


def test_a_plan_decides_as_the_tree_does():
    dice, seen = random.Random(1), set()
    for _ in range(400):
        template = some_template(dice, SHAPE)
        plan = plans.plan(template)
        for value in (some_field(dice, SHAPE) for _ in range(20)):
            expected, got = outcome(templates.match, value, template), outcome(plan, value)
            assert got == expected, (value, template)
            seen.add(got)
    assert seen == {True, False, "error"}


def test_a_template_that_is_used_often_gets_a_plan_and_stays_a_tree():
    template = Record(a=Range(1, 5), b="x")
    results = [plans.match(Record(a=n % 7, b="x"), template) for n in range(98)]
    assert results == [1 <= n % 7 <= 5 for n in range(98)]
    assert callable(template._plan) and vars(template) == {"a": Range(1, 5), "b": "x"}
