"""Snapshots, queues, defaults and interleave (clauses 20 and 22)."""

import pytest
from support.ttcn import logs, run

STEPS = """
altstep a_Take(charstring s) runs on C { [] p.receive { log(s) } }
altstep a_Skip() runs on C { [] p.receive(1) { log("skip"); repeat } }
altstep a_Break() runs on C { [] p.receive { log("own"); break } }
altstep a_Count() runs on C { var integer seen := n; [] p.receive { log(seen); n := n + 1; repeat } }
function f_Activate() runs on C { activate(a_Take("kept")) }
function f_Late() runs on C { q.send(1); p.send(1) }
"""

CASES = {
    "branches are tried from the top": (
        'p.send(1); q.send(1); alt { [] q.receive { log("q") } [] p.receive { log("p") } }',
        ["q"],
    ),
    "a later branch cannot overtake": (
        "var C c := C.create; connect(self:p, c:p); connect(self:q, c:q); c.start(f_Late());"
        'alt { [] p.receive { log("p") } [] q.receive { log("q") } }',
        ["p"],
    ),
    "the head blocks the queue": (
        'p.send(1); p.send(2); t.start(1.0); alt { [] p.receive(2) { log(2) } [] t.timeout { log("blocked") } }',
        ["blocked"],
    ),
    "the type must match": (
        'p.send("a"); alt { [] p.receive(integer:?) { log(1) } [] p.receive(charstring:?) { log(2) } }',
        ["2"],
    ),
    "trigger discards": (
        "p.send(1); p.send(2); p.send(3); p.trigger(2); p.receive(integer:?) -> value n; log(n)",
        ["3"],
    ),
    "check leaves the message": (
        "p.send(7); p.check(receive(7)); p.receive(integer:?) -> value n; log(n)",
        ["7"],
    ),
    "a redirect needs a match": (
        "p.send(5); alt { [] p.receive(1) -> value n {} [else] {} } log(n)",
        ["0"],
    ),
    "guards are evaluated anew": (
        'p.send(1); p.send(1); alt { [n == 0] p.receive { n := 1; repeat } [n == 1] p.receive { log("second") } }',
        ["second"],
    ),
    "else consults no default": (
        'activate(a_Take("default")); p.send(1); alt { [] q.receive {} [else] { log("else") } }',
        ["else"],
    ),
    "a lone receive has defaults": (
        'activate(a_Take("default")); p.send(1); q.receive; log("after")',
        ["default", "after"],
    ),
    "the last default goes first": (
        'activate(a_Take("old")); activate(a_Take("new")); p.send(1); q.receive',
        ["new"],
    ),
    "branches go before defaults": (
        'activate(a_Take("default")); p.send(1); alt { [] p.receive { log("own") } }',
        ["own"],
    ),
    "arguments are fixed at activate": (
        'var charstring s := "a"; activate(a_Take(s)); s := "b"; p.send(1); q.receive',
        ["a"],
    ),
    "a default outlives its function": ("f_Activate(); p.send(1); q.receive", ["kept"]),
    "repeat in a default": (
        'activate(a_Skip()); p.send(1); p.send(2); p.receive(2); log("got")',
        ["skip", "got"],
    ),
    "deactivate": (
        'activate(a_Take("old")); var default d := activate(a_Take("new")); deactivate(d); p.send(1); q.receive',
        ["old"],
    ),
    "nodefault": (
        'activate(a_Take("default")); p.send(1); t.start(1.0); @nodefault t.timeout; log("t")',
        ["t"],
    ),
    "the block follows the altstep's own": (
        'p.send(1); alt { [] a_Take("own") { log("caller") } }',
        ["own", "caller"],
    ),
    "break in an altstep leaves the alt": (
        'p.send(1); alt { [] a_Break() { log("caller") } } log("after")',
        ["own", "after"],
    ),
    "altstep locals are evaluated at each try": (
        "p.send(1); p.send(1); alt { [] a_Count(); [else] {} }",
        ["0", "1"],
    ),
    "repeat crosses a loop": (
        'p.send(1); p.send(2); alt { [] p.receive(1) { for (n := 0; true; n := 1) { repeat } log("no") } [] p.receive { log("yes") } }',
        ["yes"],
    ),
    "continue crosses an alt": (
        'for (n := 0; n < 2; n := n + 1) { alt { [else] { continue } } log("no") } log(n)',
        ["2"],
    ),
    "break leaves only the alt": (
        'for (n := 0; n < 2; n := n + 1) { alt { [else] { break; log("no") } } log(n) }',
        ["0", "1"],
    ),
    "interleave runs each branch once": (
        "p.send(2); p.send(1); p.send(1); interleave { [] p.receive(1) { log(1) } [] p.receive(2) { log(2) } }",
        ["2", "1"],
    ),
    "interleave switches at a receive": (
        "var integer v := 0; p.send(1); p.send(2); p.send(3);"
        "interleave { [] p.receive(1) { log(1); p.receive(3); log(v) } [] p.receive(2) { v := 2 } } log(v)",
        ["1", "2", "2"],
    ),
    "break leaves an interleave": (
        'p.send(1); interleave { [] p.receive(1) { break } [] q.receive {} } log("out")',
        ["out"],
    ),
    "any port": ('q.send(1); any port.receive(integer:1); log("got")', ["got"]),
}


@pytest.mark.parametrize("rule", CASES)
def test_rule(rule):
    body, expected = CASES[rule]
    assert logs(body, STEPS) == expected


def test_a_deadlock_is_an_error_at_the_waiting_line():
    [error] = run("\n\np.receive").errors
    assert "M.ttcn:3: deadlock" in error


def test_sending_on_an_unconnected_port_is_an_error_unless_ports_loop_back():
    assert "neither connected nor mapped" in run("p.send(1)", loopback=False).errors[0]


def test_a_guard_must_not_block():
    result = run(
        "alt { [f()] p.receive {} }",
        "function f() runs on C return boolean { q.receive; return true }",
        lenient=True,
    )
    assert "must not block" in result.errors[0]
