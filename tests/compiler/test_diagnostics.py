import pytest
from support.ttcn import logs, module, refusal, run_text

from ats.compiler.source import Source
from ats.compiler.syntax import parse

DEFINITIONS = "type record R { integer first } const integer k := 1; function f(inout integer x) {}"
WRONG = {
    "n := 1 + 1.0": "cannot combine integer and float",
    'n := "a"': "integer is expected here, not charstring",
    "var R v; n := v.frist": "did you mean 'first'?",
    "n := lenghtof(1)": "did you mean 'lengthof'?",
    "k := 2": "a constant, so it cannot be changed",
    "n := ?": "not a template",
    "var R v := { omit }": "only for an optional field",
    "f(1)": "a variable is needed",
    "f()": "'x' needs a value",
    "var integer n": "already defined",
    "p.send(1.0)": "cannot send float",
    "setverdict(error)": "not allowed",
    "repeat": "nothing here for 'repeat'",
    "template (value) integer v := ?": "restriction 'value'",
    "const integer z := 1 / 0": "division by zero",
    'log(match("a", pattern "[a"))': "malformed",
    "n := (1": "expected ')'",
    "var integer value": "found the keyword 'value'",
    "n := 1 n := 2": "expected ';'",
    "log('ABC'O)": "two digits for each octet",
    "n := " + "(" * 300 + "1" + ")" * 300: "nested more than",
    "n := 1" + " + 1" * 600: "at most 500",
}


@pytest.mark.parametrize("body", WRONG, ids=lambda body: body[:30])
def test_a_wrong_source_is_refused_at_its_line(body):
    error = refusal(module(f"\n{body};", DEFINITIONS))
    assert not error.unsupported
    assert error.diagnostics[0].line == 2 and WRONG[body] in error.diagnostics[0].message


def test_the_caret_stands_under_the_cause():
    lines = str(refusal("module M {\n  const integer a := b;\n}")).splitlines()
    assert lines[0].endswith("M.ttcn:2:22: error: 'b' is not defined")
    assert lines[1][lines[2].index("^")] == "b"


@pytest.mark.parametrize("fault", ["n := ;", "n := nothing;"])
def test_checking_goes_on_after_an_error(fault):
    assert [d.line for d in refusal(module(f"{fault}\n{fault}\n{fault}")).diagnostics] == [1, 2, 3]


def test_definitions_may_not_go_round_in_a_circle():
    assert "in terms of itself" in str(refusal("module M { const integer a := b, b := a }"))


@pytest.mark.parametrize(
    ("definition", "named"),
    [
        ("external const integer x;", "external constants"),
        ("type function F(integer x) runs on self return integer;", "function types"),
        ("function g() { log(refers(g)) }", "function references"),
        ("const objid x := objid { itu_t 4 0 };", "object identifiers"),
        ("type port P message map to Q { in integer from float with g() }", "translation ports"),
        ("function g() { @try { } @catch (text) { } }", "@try"),
        ('import from Types language "ASN.1:2002" all; const Unknown x := 1;', "ASN.1"),
    ],
)
def test_what_is_not_supported_is_named(definition, named):
    error = refusal(f"module M {{ {definition} }}")
    assert error.unsupported and named in str(error)


def test_the_parser_takes_the_rarer_forms():
    [parsed] = parse(
        Source(
            "x",
            """module M language "TTCN-3:2018" {
      import from A all except { group g; const all } friend module B;
      signature S(in integer a) return integer exception (charstring);
      type port P mixed { inout S, integer; address integer; map param (integer x) }
      altstep a() { var integer v[2]
        [v[0] > 0] any from ps.getreply(S:{?} value (1 .. 2)) -> param (x := a) @index value i {} }
      function f() { p.call(S:{1}, 5.0) to all component { [] p.catch(timeout) {} }
        p.check(getcall -> sender s); p.receive(decmatch ("UTF-8") T:?); x := y.integer => T }
    } with { variant (a.b[-]) "x"."y" }""",
        )
    )
    assert len(parsed.definitions) == 6


LIBRARY = """module L { import from M all; const integer shown := own + 1; private const integer hidden := 2;
    group g { const integer grouped := 3 } }"""


def test_modules_may_import_each_other():
    source = (
        "module M { import from L all; const integer own := 1; control { log(shown, L.grouped) } }"
    )
    assert run_text(source + LIBRARY).logs == ["23"]


@pytest.mark.parametrize(
    ("statement", "name"),
    [("all", "hidden"), ("all except { group g }", "grouped"), ("{ group g }", "shown")],
)
def test_only_what_is_imported_is_visible(statement, name):
    source = f"module M {{ import from L {statement}; const integer own := 1, x := {name} }}"
    assert f"'{name}' is not defined" in str(refusal(source + LIBRARY))


def test_text_in_strings_and_comments_stays_text():
    definitions = '// """\\\nconst charstring odd := "\'""\\n{x}";'
    assert logs("log(odd)", definitions) == ["'\"\\n{x}"]


def test_a_missing_module_is_reported_and_the_names_that_it_would_supply_are_not():
    error = refusal("module M { import from Gone all; const Lost a := b, c := d }")
    assert [found.message for found in error.diagnostics] == ["module Gone is not found"]


@pytest.mark.parametrize(
    ("own", "clause", "other", "message"),
    [
        ('language "TTCN-3:2010", "TTCN-3:2012"', "", "", "one edition"),
        ('language "TTCN-3:2010"', "", 'language "TTCN-3:2012"', "later edition"),
        ("", 'language "TTCN-3:2010"', 'language "TTCN-3:2012"', "is written in TTCN-3:2012"),
    ],
)
def test_editions_must_agree(own, clause, other, message):
    source = f"module M {own} {{ import from L {clause} all }} module L {other} {{}}"
    assert message in str(refusal(source))


def test_the_control_part_of_another_module_can_be_called():
    source = """module M { import from L all; function @control f() { L.control() } control { f(); log(2) } }
        module L { control { log(1) } }"""
    assert run_text(source).logs == ["1", "2"]


def test_titan_habits_that_mean_something_are_compiled():
    body = """p.send(1); p.receive(1) { log(log2str("in ", %definitionId, 5)) }
        log(enum2int(high), '01
            02'O)"""
    definitions = (
        "type enumerated E { low('01'B), high('1F'O) } type component D { private var integer x }"
    )
    assert logs(body, definitions) == ["in T5", "31'0102'O"]
