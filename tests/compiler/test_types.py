"""Clause 6: subtypes, enumerations, unions, anytype, maps, addresses and references."""

from support.ttcn import rules

DEFINITIONS = """
type enumerated Status { idle, ok(200), busy(486, 600 .. 603), other }
type union Loose { @default integer number, charstring text }
type map from charstring to integer Ages;
type record Point { integer x, integer y optional }
type map from Point to Point Moves;
type integer address;
type integer Low (1 .. 3); type integer High (8, 9); type integer Either (Low, High);
type Point OnAxis ({ x := 0 }, { y := 0 });
type record of record of integer Grid;
"""

HOLDING = {
    "var Status v := busy(601); log(v, enum2int(v), enum2int(other))": "busy(601)6011",
    "var Status v; int2enum(486, v); log(match(v, busy) == true, match(v, busy((600 .. 603))) == true)": "truefalse",
    "var Loose v := 4; var integer i := v; v := v + 1; log(i, v)": "4{ number := 5 }",
    "var Loose v := 4; log(v == 4, match(v, (1 .. 5)) == true)": "truetrue",
    'var anytype v; v.Point.x := 1; log(ischosen(v.Point)); v.charstring := "a"; log(v)': 'true|{ charstring := "a" }',
    "var Any v := { Holder := { { integer := 1 } } }; log(v.Holder.inner.integer) --- type anytype Any; type record Holder { Any inner }": "1",
    'var Ages v := { ["a"] := 1 }; v["b"] := 2; v := { ["a"] := 3 }; log(v, lengthof(v))': '{ ["a"] := 3, ["b"] := 2 }2',
    'var Ages v := { ["a"] := 1, ["b"] := 2 }, w := v; unmap(v, "a"); log(v.from, w.to, isbound(v["a"]))': '{ "b" }{ 1, 2 }false',
    "var Moves v; v[{ 1, omit }].x := 5; log(v[{ 1, omit }].x)": "5",
    "var address v := null; log(v == null); v := 3; log(v + 1)": "true|4",
    "var Either v := 2; n := 9; v := n; log(v)": "9",
    "var OnAxis v := { 0, omit }; v := { 5, 0 }; log(v.x)": "5",
    "var Grid v := { { 1 }, { 2, 3 } }; var integer i[2] := { 1, 0 }; v[i] := v[i] + 5; log(v)": "{ { 1 }, { 7, 3 } }",
    'var timer v := t; var P w := p; v.start(1.0); t.timeout; w.send(1); log(p.checkstate("Started")); p.receive(1)': "true",
    "var timer v; f(v); v.start(2.0); log(t.running) --- function f(out timer x) runs on C { x := t }": "true",
    "log(match(Status.idle, Other:gone) == true) --- type enumerated Other { idle, gone }": "false",
}

FAILING = {
    "var Status v; n := 500; int2enum(n, v)": "500 is no value of Status",
    'var Loose v := { text := "a" }; n := v': "holds 'text'",
    'var Ages v := {}; n := v["a"]': 'no key "a"',
    "var Moves v; var Point k := { x := 1 }; v[k] := k": "completely bound",
    "var address v := null; n := v": "null",
    "n := 5; var Either v := n": "outside Either",
    "var OnAxis v := { 0, 1 }; v.x := 1": "outside OnAxis",
    "var timer v := null; v.start(1.0)": "null",
}

REFUSED = {
    "var Status v := busy": "has several numbers",
    "var Status v := busy(200)": "200 is no number of busy",
    "var Status idle": "is a value of Status",
    "--- type enumerated E { a(1 .. 5), b(5) }": "5 is already in use",
    "--- type union U { @default integer a, @default float b }": "one alternative",
    "--- type union U { U a }": "not itself",
    "var anytype v; v.C := null": "no field 'C'",
    "var Ages v := {}; log(v == v)": "maps cannot be compared",
    'var Ages v := { ["a"] := 1, ["a"] := 2 }': "given twice",
    "var template Ages v": "no templates of a map",
    "var address a := 1; log(a < a)": "no order",
    "var Either v := 5": "outside Either",
    "--- type charstring A length(1 .. 4); type A B length(5)": "allows no such length",
    "--- modulepar integer size := 2; type integer A[size]": "a constant is needed",
    "--- const float r := rnd(); type float F (r)": "only by constants",
    "var Grid v; var Grid[-] i := { 0 }; log(v[i])": "fixed length",
    "var any v": "only an external function",
    "t := t": "cannot be changed",
    "--- type record R { default d } template R r := ?": "holds a default",
}

test_holds, test_fails, test_is_refused = rules(DEFINITIONS, HOLDING, FAILING, REFUSED)
