import pytest
from support.ttcn import compile_text, logs, module, run_text

from ats.compiler.source import CompileError, Source
from ats.compiler.syntax import parse


def refusal(source):
    with pytest.raises(CompileError) as caught:
        compile_text(source)
    return caught.value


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
