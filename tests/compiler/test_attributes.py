"""Clause 27: which attribute is in force, and reading it."""

from support.ttcn import rules

DEFINITIONS = """
group outer {
  type integer Own with { encode "own"; variant "narrow" }
  type record Whole { Own a, integer b, integer c } with { encode "whole"; encode (c) "field" }
  type record Forced { Own a } with { encode override "forced" }
  type record Flat { integer a } with { encode @local "flat" }
  type integer Plain;
  const integer k := 1, spared := 2;
} with { encode "group"; display (const all except { spared }) "shown" }
type integer Two with { encode "A"; encode "B"; variant "A"."a"; variant { "A", "B" }."both" }
"""

HOLDING = {
    "log(Whole.a.encode, Whole.b.encode, Whole.c.encode)": '{ "own" }{ "whole" }{ "field" }',
    "log(Forced.a.encode, Forced.a.variant, Whole.a.variant)": '{ "forced" }{ }{ "narrow" }',
    "log(Flat.encode, Flat.a.encode, Plain.encode)": '{ "flat" }{ "group" }{ "group" }',
    'var Whole v, w with { encode "mine" }; var Whole u; log(w.encode, u.b.encode)': '{ "mine" }{ "whole" }',
    'log(k.display, "/", spared.display)': "shown/",
    'log(Two.variant("A"), Two.variant("B"))': '{ "a", "both" }{ "both" }',
}

FAILING = {'log(Two.variant("C"))': 'no encode attribute "C"'}

REFUSED = {
    '--- type integer I with { encode "A"; encode override "B" }': "same modifier",
    '--- type integer I with { display "a"; display "b" }': "already a display",
    '--- type integer I with { encode "A"."b" }': "only a variant",
    '--- type Two I with { variant "x" }': "must name its encoding",
    '--- type Two I with { variant "C"."x" }': 'no encode attribute "C"',
    '--- type Whole I with { encode (d) "x" }': "no such field",
    '--- group g { const integer i := 1 } with { encode (j) "x" }': "no definition 'j'",
    '--- const integer i := 1 with { optional "omit" }': '"implicit omit" or',
}

test_holds, test_fails, test_is_refused = rules(DEFINITIONS, HOLDING, FAILING, REFUSED)
