"""Components, timers and verdicts (clauses 21, 23 and 24)."""

import pytest
from support.ttcn import PRELUDE, logs, run, run_text

BEHAVIOURS = """
function f_Set(verdicttype v) runs on C { setverdict(v) }
function f_Wait() runs on C { p.receive; log("never") }
function f_Count() runs on C { n := n + 1; log(n, getverdict); setverdict(pass) }
altstep a_Log() runs on C { [] t.timeout { log("default") } }
function f_Arm() runs on C { activate(a_Log()); t.start(1.0); p.send(4) }
function f_Use() runs on C { timer u := 2.0; u.start; u.timeout; t.timeout; p.receive(4); log("kept") }
function f_Spin() { while (true) {} }
function f_Local() { timer u := 1.0; u.start }
function f_Hidden() return boolean { return any timer.running }
function f_StopMtc() runs on C { mtc.stop; log("never") }
function f_Send() runs on C { p.send(1) }
"""
PTC = "var C c := C.create; "

LOGS = {
    "a verdict only worsens": ("setverdict(inconc); setverdict(pass); log(getverdict)", ["inconc"]),
    "fail stops nothing": ('setverdict(fail); log("on")', ["on"]),
    "getverdict is the component's own": (
        PTC + "c.start(f_Set(fail)); c.done; log(getverdict)",
        ["none"],
    ),
    "the end of the MTC stops the PTCs": (PTC + "c.start(f_Wait()); log(c.running)", ["true"]),
    "done is a state": (
        PTC + 'c.start(f_Set(pass)); c.done; c.done; c.killed; log("twice")',
        ["twice"],
    ),
    "an alive component keeps variables and verdict": (
        "var C c := C.create alive; c.start(f_Count()); c.done; c.start(f_Count()); c.done; log(n, c.alive)",
        ["1none", "2pass", "0true"],
    ),
    "it keeps timers and queues, not defaults": (
        "var C c := C.create alive; c.start(f_Arm()); c.done; c.start(f_Use()); c.done",
        ["kept"],
    ),
    "a busy loop starves nobody": (
        PTC + "c.start(f_Spin()); t.start(0.01); t.timeout; c.stop; log(c.running)",
        ["false"],
    ),
    "a PTC stops the MTC": (PTC + 'c.start(f_StopMtc()); c.done; log("never")', []),
    "sender": (
        'var C c := C.create("peer"), s; connect(self:p, c:p); c.start(f_Send()); p.receive from c -> sender s; log(s)',
        ["peer"],
    ),
    "timeout consumes the expiry": (
        't.start(0.0); t.timeout; alt { [] t.timeout { log("again") } [else] { log("once") } }',
        ["once"],
    ),
    "zero expires at once": (
        't.start(0.0); alt { [] t.timeout { log("now") } [else] {} }',
        ["now"],
    ),
    "stop clears an expiry": (
        't.start(0.0); t.stop; alt { [] t.timeout {} [else] { log("clear") } }',
        ["clear"],
    ),
    "start clears an expiry": (
        't.start(0.0); t.start(9.0); alt { [] t.timeout {} [else] { log("clear") } }',
        ["clear"],
    ),
    "a timer never started": (
        "alt { [] t.timeout {} [else] { log(t.read, t.running) } }",
        ["0.0false"],
    ),
    "timers expire in order": (
        "timer u := 50.0; t.start(900.0); u.start; alt { [] t.timeout {} [] u.timeout { log(t.read >= 50.0, t.running) } }",
        ["truetrue"],
    ),
    "a local timer ends with its scope": ("f_Local(); log(any timer.running)", ["false"]),
    "any timer sees hidden timers": ("timer u := 5.0; u.start; log(f_Hidden())", ["true"]),
}
VERDICTS = {
    "": "none",
    PTC + "setverdict(pass); c.start(f_Set(inconc)); c.done": "inconc",
    "setverdict(inconc); setverdict(fail)": "fail",
    "var verdicttype v := error; setverdict(v)": "error",
    'setverdict(pass); testcase.stop("why")': "error",
    PTC + "c.start(f_Set(pass)); c.done; c.start(f_Set(pass))": "error",
    "t.start": "error",
}


@pytest.mark.parametrize("rule", LOGS)
def test_rule(rule):
    body, expected = LOGS[rule]
    assert logs(body, BEHAVIOURS) == expected


@pytest.mark.parametrize("body", VERDICTS)
def test_verdict(body):
    assert run(body, BEHAVIOURS).verdict == VERDICTS[body]


def test_the_control_part_goes_on_after_a_timeout():
    result = run_text(
        f"module M {{ {PRELUDE} testcase A() runs on C {{ p.receive }}"
        "testcase B() runs on C { setverdict(pass) }"
        "control { log(execute(A(), 5.0)); log(execute(B())) } }"
    )
    assert (result.logs, result.verdict) == (["error", "pass"], "error")
