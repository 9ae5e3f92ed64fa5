"""Procedures, addresses, `any from`, configuration, and calls on components."""

from support.ttcn import rules, run_text

DEFINITIONS = """
signature Add(in integer a, inout integer b, out integer c) return integer exception (charstring);
signature Note(integer a) noblock;
type port Calls procedure { inout Add, Note }
type port Net message { address charstring; inout integer; map param (integer speed) }
type component D extends C { port Calls r; port Net net; port P many[1 .. 3]; timer clocks[2][2] }
function serve() runs on D {
  var integer x, y;
  alt {
    [] r.getcall(Add:{ 0, ?, - }) { r.raise(Add, "zero"); repeat }
    [] r.getcall(Add:{ 9, ?, - }) { repeat }
    [] r.getcall(Add:?) -> param (x, y, -) { r.reply(Add:{ -, y + 1, x } value x + y); repeat }
  }
}
function double(inout integer x) return integer { x := 2 * x; setverdict(inconc); return x + 1 }
function linger(inout integer x) runs on C { x := 0; p.receive }
"""


def on_d(table):
    """Has each body run on a component whose port `r` leads to `serve`."""
    start = "var D c := D.create, s := D.create; connect(c:r, s:r); s.start(serve()); c.start(f())"
    return {
        f"/* {body[:50]} */ {start}; c.done --- function f() runs on D system D {{ var integer v, w; {body} }}": expected
        for body, expected in table.items()
    }


HOLDING = on_d(
    {
        "r.call(Add:{ 1, 2, - }) { [] r.getreply(Add:? value 4) { log(0) } [] r.getreply(Add:?) -> value n param (v := b, w := c) { log(n, v, w) } }": "331",
        "var charstring e; r.call(Add:{ 0, 2, - }) { [] r.getreply {} [] r.catch(Add, charstring:?) -> value e { log(e) } }": "zero",
        "r.call(Add:{ 9, 2, - }, 2.0) { [] r.getreply {} [] r.catch(timeout) { log(1) } }": "1",
        "r.call(Add:{ 1, 2, - }, nowait); r.check(getreply); any port.check; alt { [] any port.receive { log(0) } [] any port.getreply { log(1) } }": "1",
        'var Net.address a; net.send(1) to "here"; alt { [] net.receive from "there" {} [] net.receive -> sender a { log(a) } }': "here",
        "many[3].send(7); any from many.receive(integer:?) -> value v @index value w; log(v, w)": "73",
        "var integer i[2]; clocks[1][0].start(1.0); log(any from clocks.running); any from clocks.timeout -> @index value i; log(i)": "true|{ 1, 0 }",
        'connect(self:p, self:q); disconnect(self:p); log(q.checkstate("Connected"), r.checkstate("Connected")); disconnect; log(r.checkstate("Connected"))': "falsetrue|false",
    }
) | {
    "var C c[2] := { C.create, C.create }; var verdicttype v; c[1].start(double(n)); any from c.done -> value v @index value n; log(v, n)": "inconc1",
    "var C c := C.create; var integer v; var verdicttype w; n := 4; c.call(double(n)) -> value v verdict w; log(n, v, w)": "89inconc",
    "var C c := C.create; n := 4; c.call(linger(n), 1.0) catch (timeout) { log(n) }": "4",
    "var C c := C.create; c.call(f()) catch (stop) { log(1) } --- function f() { stop }": "1",
    "var C c := C.create; connect(self:p, c:p); p.send(1); p.send(2); c.start(a()); c.done --- altstep a() runs on C { [] p.receive(1) { repeat } [] p.receive { log(2) } }": "2",
    'var C c := C.create; connect(self:p, c:p); map(self:q, system:q); disconnect(all component:all port); unmap(self:all port); log(any port.checkstate("Linked"))': "false",
    'log(C.create("near", "localhost"))': "near",
}

FAILING = on_d(
    {
        'connect(self:net, self:net); net.send(1) to "here"': "no addresses",
        "var Net.address a := null; net.send(1) to a": "null",
        "var Net.address a; net.send(1); net.receive -> sender a": "not an address",
        "var C nobody := null; p.send(1); p.receive from nobody": "null",
        "disconnect(self:r); r.call(Note:{ 1 })": "neither connected nor mapped",
    }
) | {
    "var D v; connect(self:p, self:p); p.send(1); p.receive -> sender v": "not of the type",
    "var C c := C.create; c.call(linger(n), 1.0)": "timeout, which is not caught",
    "var C c[2]; c[0] := C.create; log(any from c.alive)": "unbound",
    "map(self:p, system:p); map(self:q, system:p)": "already mapped",
    'log(C.create(-, "elsewhere"))': "cannot create",
}

REFUSED = on_d(
    {
        "r.call(Add:{ 1, 2, - })": "needs its responses",
        "r.call(Add:{ ?, 2, - }, nowait)": "specific value",
        "r.call(Note:{ 1 }, 1.0)": "does not block",
        "r.call(Add:{ 1, 2, - }) { [] r.catch(timeout) {} }": "has a timeout",
        "r.call(Add:{ 1, 2, - }) { [] r.getreply(Note:?) {} }": "only Add can answer",
        "r.call(Add:{ 1, 2, - }) { [else] {} }": "only 'getreply' and 'catch'",
        "r.getcall(Add:?) -> param (v := c)": "in this direction",
        "r.getcall -> param (v)": "no param to store",
        "r.raise(Add, 1)": "cannot raise integer",
        "r.send(1)": "needs a message port",
        "p.getcall": "needs a procedure port",
        "net.send(1) to 5": "not integer",
        "p.receive -> @index value v": "needs 'any from'",
        "any from p.receive": "needs an array",
        "any from clocks.timeout -> @index value v": "a list of 2 integers",
        "map(self:p, system:p) param (1)": "declares 'map param'",
        "map(self:net, system:net) param (1.0)": "not float",
    }
) | {
    "--- signature S(out integer x) noblock": "returns nothing",
    "--- type port W message { inout Add }": "needs a procedure port",
    "any component.done -> value n": "no value to store",
    "var C c := C.create; c.call(f(t)) --- function f(timer x) {}": "cannot leave its component",
}

test_holds, test_fails, test_is_refused = rules(DEFINITIONS, HOLDING, FAILING, REFUSED)


class Plain:
    def open(self, deliver):
        self.deliver = deliver

    def close(self):
        pass


class Addressing(Plain):
    def configure(self, operation, *parameters):
        self.settings = operation, *parameters

    def send_to(self, type_name, value, address):
        self.deliver(type_name, value + self.settings[1], address + self.settings[0])


MAPPED = """type port Net message { address charstring; inout integer; map param (integer speed) }
    type component D { port Net net }
    function f() runs on D {
      var Net.address a; var integer v;
      net.send(1) to "a"; net.receive(integer:?) -> value v sender a; log(v, a)
    }
    testcase U() runs on D { map(self:net, system:net) param (5); f() }"""


def run_mapped(adapter):
    source = f"module M {{ {MAPPED} control {{ execute(U()) }} }}"
    return run_text(source, adapters={"M.Net": adapter}, loopback=False)


def test_an_adapter_gets_addresses_and_map_parameters():
    assert run_mapped(Addressing).logs == ["6amap"]


def test_they_are_not_dropped_in_silence_if_it_cannot_take_them():
    assert "has no 'configure'" in run_mapped(Plain).errors[0]
