"""Values, operators, templates and the predefined functions."""

import pytest
from support.ttcn import logs, run

TYPES = """
type record R { integer a, integer b optional }
type record Other { integer x, integer y optional }
type record Outer { R r, charstring s optional }
type union U { integer i, R r }
type record of integer L;
type set of integer S;
type set of R Rs;
type integer Small (1 .. 3);
type enumerated E { low, high(0) }
const R full := { 1, 2 };
const R bare := { a := 1 } with { optional "implicit omit" }
template Outer base(integer k) := { r := { a := k, b := ? }, s := * }
template Outer derived(integer k) modifies base := { r := { b := omit } }
function f_In(R v) { v.a := 9 }
function f_Twice(inout integer x, inout integer y) { x := x + 1; y := y + x }
function f_Out(out integer x) { log(isbound(x)); x := 5 }
function f_Default(integer x := 4, integer y := 5) return integer { return x * 10 + y }
"""

EXPRESSIONS = {
    "-7 / 2": "-3", "-7 rem 3": "-1", "-7 mod 3": "2", "7 mod -3": "1", "7.0 / 2.0": "3.5",
    "4294967296 * 4294967296": "18446744073709551616",
    "not 1 == 2": "true", "false and 1 / n == 0": "false", "true or 1 / n == 0": "true",
    "1 < 2 == true": "true", "2 - (3 - 4)": "3", "high < E.low": "true",
    "not_a_number == not_a_number": "true",
    "'1100'B and4b '1010'B or4b '0001'B": "'1001'B", "not4b 'F0'O": "'0F'O",
    "'1234'H << 1": "'2340'H", "'010203'O @> 1": "'030102'O", "'1'B & '0'B": "'10'B",
    "lengthof('ABCD'O) * 100 + lengthof('ABCD'H) * 10 + lengthof('101'B)": "243",
    "int2oct(258, 3)": "'000102'O", "oct2int('0102'O)": "258", "bit2hex('11111'B)": "'1F'H",
    'str2int("-12")': "-12", 'substr("abcd", 1, 2)': "bc", 'replace("abcd", 1, 2, "X")': "aXd",
    'regexp("id=42;", "id=(\\d+);", 0)': "42", "enum2int(low)": "1", 'unichar2oct("é")': "'C3A9'O",
    "f_Default(y := 1)": "41", "f_Default(-, 2)": "42", "bare": "{ a := 1, b := omit }",
    "derived(3)": "{ r := { a := 3, b := omit }, s := * }",
    "(S:{1, 1, 2}) == {2, 1, 1}": "true", "(S:{1, 1, 2}) == {2, 2, 1}": "false",
    "match(bare.b, ?)": "false", "match(bare.b, *)": "true", "match(bare.b, omit)": "true",
    "match(bare.b, 5 ifpresent)": "true", "match(full.b, 5 ifpresent)": "false",
    "match(3, (1 .. !3))": "false", "match(3, (1, 2 .. infinity))": "true",
    "match(3, complement(1, 2))": "true", 'match("abc", ? length (1 .. 2))': "false",
    "match(L:{1, 2, 1, 3}, {*, 1, ?})": "true", "match(L:{1}, {?, ?, *})": "false",
    "match(L:{2, 1, 3}, {permutation(?, 2), 3})": "true",
    "match(S:{1, 2}, {?, 1})": "true", "match(S:{1, 2}, superset((1, 2), 1))": "true",
    "match(S:{1, 2}, superset(1, 1))": "false", "match(S:{1, 2}, subset((1, 2), 1, 7))": "true",
    "match(S:{1, 1}, subset(1, 2))": "false", "match('ABCD'O, '?CD*'O)": "true",
    'match("a.c", pattern "a.c")': "true", 'match("abc", pattern "a.c")': "false",
    'match("abc", pattern "b")': "false", 'match("abab", pattern "(a?)#(2,3)")': "true",
    'match("AB", pattern @nocase "[a-c]+")': "true",
}  # fmt: skip

PROGRAMS = {
    "assignment copies": ("var R v := full, w := v; w.a := 5; log(v.a)", ["1"]),
    "in parameters copy": ("var R v := full; f_In(v); log(v.a)", ["1"]),
    "send copies": ("n := 1; p.send(n); n := 2; p.receive(integer:?) -> value n; log(n)", ["1"]),
    "inout is a true reference": ("var R v := full; f_Twice(v.a, v.a); log(v.a)", ["4"]),
    "out starts unbound": ("var L v := {1}; f_Out(v[0]); log(v)", ["false", "{ 5 }"]),
    "braces keep other fields": (
        "var R v := full; v := { b := 5 }; log(v); v := { -, 6 }; log(v)",
        ["{ a := 1, b := 5 }", "{ a := 1, b := 6 }"],
    ),
    "a variable brings its gaps": (
        "var R v := full, w := { a := 3 }; v := w; log(isbound(v.b))",
        ["false"],
    ),
    "levels are created": ("var Outer v; v.r.a := 1; log(isbound(v), isvalue(v))", ["truefalse"]),
    "a list grows with gaps": ("var L v; v[2] := 1; log(lengthof(v), isbound(v[0]))", ["3false"]),
    "a union drops its old alternative": (
        "var U v := { i := 1 }; v.r.a := 2; log(ischosen(v.i), ischosen(v.r))",
        ["falsetrue"],
    ),
    "compatible by structure": ("var Other v := full; log(v)", ["{ x := 1, y := 2 }"]),
    "omit": (
        "log(isbound(bare.b), ispresent(bare.b), isvalue(bare.b), isvalue(bare))",
        ["truefalsefalsetrue"],
    ),
    "unbound": (
        "var Outer v; log(isbound(v.r.b), ispresent(v.r.b), isvalue(v.r.b))",
        ["falsefalsefalse"],
    ),
    "strings are indexed": (
        "var octetstring v := '0102'O; v[1] := 'FF'O; log(v[1], v)",
        ["'FF'O'01FF'O"],
    ),
    "arrays": ("var integer v[2 .. 3] := {7, 8}; log(v[3])", ["8"]),
    "a pattern quotes a name": (
        'var charstring v := "b?"; log(match("abc", pattern "a{v}") == true)',
        ["true"],
    ),
    "select": (
        'select (4) { case (1, 2) { log("a") } case ((3 .. 5)) { log("b") } case else { log("c") } }',
        ["b"],
    ),
    "do while": ("do { n := n + 1; if (n == 1) { continue } log(n) } while (n < 2)", ["2"]),
    "Python's words are free": (
        "var integer class := 1, rt := 2, lambda := 3; log(class + rt + lambda)",
        ["6"],
    ),
}

ERRORS = {
    "var integer v; n := v + 1": "unbound",
    "var integer v; n := v": "unbound",
    "var R v := bare; n := v.b + 1": "omitted",
    "var R v := bare; n := v.b": "omitted",
    "var R v := { a := 1 }; log(match(v, R:{ 1, * }))": "unbound",
    "var R v := { a := 1 }; log(v == full)": "unbound",
    "var U v := { i := 1 }; n := v.r.a": "holds 'i', not 'r'",
    "n := 4; var Small v := n": "4 is outside Small",
    "var L v := {1}; n := v[n - 1]": "index -1",
    "n := 1 / n": "division by zero",
    "var template integer v := ?; p.send(v)": "specific value",
    "var template integer v := ?; var template (value) integer w := v": "restriction 'value'",
    "var template integer v := *; var template (present) integer w := v": "restriction 'present'",
    'var charstring v := "x"; n := str2int(v)': "not an integer",
}


@pytest.mark.parametrize("expression", EXPRESSIONS)
def test_expression(expression):
    wrapped = f"{expression} == true" if expression.startswith("match") else expression
    assert logs(f"log({wrapped})", TYPES) == [EXPRESSIONS[expression]]


@pytest.mark.parametrize("rule", PROGRAMS)
def test_rule(rule):
    body, expected = PROGRAMS[rule]
    assert logs(body, TYPES) == expected


@pytest.mark.parametrize("body", ERRORS)
def test_a_dynamic_error_points_to_its_line(body):
    [error] = run(f"\n{body}", TYPES).errors
    assert "M.ttcn:2: " in error and ERRORS[body] in error


def differences(call, definitions=""):
    [verdict] = run(f"setverdict(fail, {call})", TYPES + definitions).verdicts
    return [
        (" > ".join(d["path"]), d["expected"], d["received"], d["basis"])
        for d in verdict["differences"]
    ]


def test_a_mismatch_lists_every_differing_field():
    assert differences('match(Outer:{ full, "x" }, { { (5 .. 6), omit }, "x" })') == [
        ("r > a", "(5 .. 6)", "1", None),
        ("r > b", "not present", "2", None),
    ]


def test_a_superset_is_held_against_the_closest_element():
    assert differences("match(Rs:{ {7, 7}, {1, 3} }, superset({1, 2}))") == [("b", "2", "3", None)]


def test_each_field_keeps_the_basis_of_the_template_that_set_it():
    templates = """template R one := { 5, 5 } with { display "basis: table 1" }
        template R two modifies one := { b := 6 } with { display "basis: table 2" }"""
    assert [found[3] for found in differences("match(full, two)", templates)] == [
        "table 1",
        "table 2",
    ]


def test_an_external_function():
    result = run(
        "log(fx(2))",
        "external function fx(integer x) return integer;",
        externals={"fx": lambda x: x * 21},
    )
    assert result.logs == ["42"]
