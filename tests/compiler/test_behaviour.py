"""Parameters, lazy and fuzzy evaluation, jumps, and the places that allow no side effects."""

import pytest
from support.ttcn import logs, module, refusal, rules

DEFINITIONS = """
type record Pair { integer a, integer b }
function next() runs on C return integer { n := n + 1; return n }
function twice(@lazy integer x) runs on C { log(n, x, x) }
function anew(@fuzzy integer x) runs on C { log(n, x, x) }
function both(inout Pair whole, inout integer part) {}
altstep expiry(timer x) { [] x.timeout { log("expired") } }
"""

HOLDING = {
    "twice(next())": "011",
    "anew(next())": "012",
    "var integer i := 1; var @lazy integer v := i; i := 2; log(v); i := 3; log(v)": "2|2",
    "var integer i := 1; var @fuzzy integer v := i; v := v * 10; i := 2; log(v); i := 3; log(v)": "20|30",
    "template @fuzzy integer v := next(); log(v, v)": "12",
    "var @lazy Pair v := { next(), 0 }; v.b := 5; n := 7; log(v)": "{ a := 8, b := 5 }",
    "f(1 / n); log(0) --- function f(@lazy integer x) {}": "0",
    "label again; n := n + 1; if (n < 3) { goto again } goto done_; log(0); label done_; log(n)": "3",
    "goto over; var integer v := 1; label over; log(isbound(v))": "false",
    "for (var integer i := 0; i < 9; i := i + 1) { label a; if (i == 1) { continue } if (i == 3) { break } log(i) }": "0|2",
    "while (true) { alt { [else] { goto out_ } } } label out_; log(1)": "1",
    "p.send(1); interleave { [] p.receive { goto out_ } [] q.receive {} } log(0); label out_; log(1)": "1",
    "p.send(1); log(f()) --- function f() runs on C return integer { interleave { [] p.receive { return 4 } [] q.receive {} } return 5 }": "4",
    "if (true) { timer own := 1.0; own.start; activate(expiry(own)) } p.receive": "expired",
    "p.send(3); alt { [] take(n) {} } log(n) --- altstep take(inout integer x) runs on C { [] p.receive(integer:?) -> value x {} }": "3",
    "var Pair v := { 1, 2 }, w := v; v.a := 5; log(v, w.a); var Pair u; u.b := 1; log(isbound(u.a))": "{ a := 5, b := 2 }1|false",
    "p.send(1); alt { [pure(3) > 0] p.receive { log(1) } } --- function pure(integer x) return integer { if (x > 1) { return pure(x - 1) } return x }": "1",
}

FAILING = {
    "var @lazy integer v := 1 / n; log(v)": "division by zero",
    "var @fuzzy integer v; v := v + 1; log(v)": "unbound",
}

REFUSED = {
    "--- function f(inout @lazy integer x) {}": "@lazy cannot stand here",
    "var @lazy Pair v; both(v, n)": "cannot go by reference",
    "twice(f(n)) --- function f(inout integer x) return integer { return x }": "evaluated later",
    "goto inside; if (true) { label inside }": "no label 'inside'",
    "label a; if (true) { label a }": "already a label",
    "--- function f(integer x := -) {}": "only a modified template",
    "p.send(1); interleave { [n > 0] p.receive {} }": "no guard",
    "f() --- function @control f() {}": "only by the control part",
    "--- function @control f() mtc C {}": "no mtc or system",
    "--- type component D { timer a; var float b := a.read }": "needs a behaviour",
}

test_holds, test_fails, test_is_refused = rules(DEFINITIONS, HOLDING, FAILING, REFUSED)

# What the standard forbids and a lenient build runs.
LAPSES = {
    "alt { [t.running] p.receive {} [else] {} }": "'running' is not allowed",
    "alt { [] p.receive(next()) {} [else] {} }": "changing the component variable 'n' in 'next'",
    "alt { [f()] p.receive {} [else] {} } --- function f() return boolean { return g() } function g() return boolean { setverdict(pass); return true }": "'setverdict' in 'g'",
    "alt { [] p.receive(r(1)) {} [else] {} } --- template integer r(integer x) := float2int(rnd())": "'rnd' in 'r'",
    "--- altstep a() runs on C { var integer v := next(); [] p.receive {} }": "in 'next'",
    "--- altstep a(float x := rnd()) { [else] {} }": "default value",
    "--- external function e() return boolean; altstep a() { [e()] any timer.timeout {} }": "not @deterministic",
    "var @fuzzy integer v := 1; alt { [] p.receive(v) {} [else] {} }": "which is @fuzzy",
    "var @lazy @deterministic integer v := next()": "the value of the @deterministic 'v'",
    "--- function @deterministic f() return float { return rnd() }": "a @deterministic function",
    "var Pair v := { 1, 2 }; both(v, v.a)": "a part of it",
    "var template (value) integer v := 1; f(v) --- function f(inout template integer x) {}": "own restriction",
    "select (n) { case (1, 2) {} case (2) {} }": "same value",
    "p.send(1); p.send(2); interleave { [] p.receive { f() } } --- function f() runs on C { p.receive }": "in 'f' is not allowed in an interleave",
    "p.send(1); interleave { [] p.receive { deactivate } }": "cannot deactivate",
    "p.send(Small:1) --- type integer Small (0 .. 3)": "only integer",
}


@pytest.mark.parametrize("text", LAPSES, ids=lambda text: text[:60])
def test_a_lapse_is_refused_unless_the_build_is_lenient(text):
    body, _, own = text.partition("---")
    assert LAPSES[text] in str(refusal(module(body, DEFINITIONS + own)))
    assert logs(f"{body}; log(1)", DEFINITIONS + own, lenient=True) == ["1"]
