"""Encoding and decoding, with the plain codec and through the hook for others."""

from support.outside import ats
from support.ttcn import logs, rules, run

from ats.runtime import Record

DEFINITIONS = """
type integer Octet with { variant "unsigned 8 bit" }
type record All {
  integer i, float f, boolean b optional, verdicttype v, enumerated { x, y(7) } e, bitstring bits, hexstring h,
  octetstring o, universal charstring u, union { integer a, charstring c } choice, set of integer s
}
const All full := { -2, 1.5, omit, inconc, y, '00101'B, '0AB'H, 'FF'O, "\u00e9", { c := "z" }, { 1, 2 } };
type record Packet { octetstring payload }
type port Packets message { inout Packet }
type component D { port Packets d }
"""
ON_D = "var D c := D.create; c.start(f()); c.done --- function f() runs on D { d.send(Packet:{ encvalue_o(7) }); %s }"

HOLDING = {
    "log(encvalue_o(258), encvalue(Octet:5), encvalue_o('101'B))": "'02010000'O'00000101'B'03000000A0'O",
    "var bitstring v := encvalue(full) & '1'B; var All w; log(decvalue(v, w), w == full, v)": "0true'1'B",
    "var universal charstring v := encvalue_unichar(full); var All w; log(decvalue_unichar(v, w), w == full)": "0true",
    "var octetstring v := '01'O; var integer w; log(decvalue_o(v, w), v, isbound(w))": "2'01'Ofalse",
    "var octetstring v := '02'O; var boolean w; log(decvalue_o(v, w), v)": "1'02'O",
    "log(match('05'O, decmatch Octet:(1 .. 9)) == true, match('0506'O, decmatch Octet:?) == true)": "truefalse",
    "var Packet v := { encvalue_o(full) }; log(v.payload => All.choice.c)": "z",
    ON_D % "var integer v; d.receive(Packet:?) -> value (v := @decoded payload); log(v)": "7",
    "log(remove_bom('EFBBBF41'O), get_stringencoding('FFFE4100'O), get_stringencoding('C3'O))": "'41'OUTF-16LE<unknown>",
    'var Packet v := { - }; log(any2unistr(v), any2unistr(v, "canonical"))': "{ payload := UNINITIALIZED }{ payload := - }",
}

FAILING = {
    "log(encvalue(Octet:256))": "does not fit",
    "var template integer v := ?; log(encvalue(v))": "specific value",
    'var integer v := 1 with { encode "RAW" }; log(encvalue(v))': 'no codec for the encoding "RAW"',
    "var Packet v := { '00'O }; log(v.payload => integer)": "no encoding of integer",
    'log(encvalue_unichar(1, "UTF-7"))': "not a known encoding",
}

REFUSED = {
    "log(match(1, decmatch 1))": "holds no encoding",
    "log(match('00'O, decmatch (\"UTF-8\") 1))": "no serialization",
    "template (value) octetstring v := decmatch 1": "restriction 'value'",
    "log(decvalue('00'B, n))": "a variable is needed",
    'p.setencode(Packet, "A")': "does not pass",
    ON_D
    % "var float v; d.receive(Packet:{ decmatch 7 }) -> value (v := @decoded payload)": "decodes this field as integer",
}

test_holds, test_fails, test_is_refused = rules(DEFINITIONS, HOLDING, FAILING, REFUSED)


class Words:
    def __init__(self, prefix):
        self.prefix = prefix

    def encode(self, value):
        return self.prefix + value.word.encode()

    def decode(self, data):
        return Record(word=data[1:].decode()) if data.startswith(self.prefix) else None


CODECS = {"A": Words(b"a"), "B": Words(b"b")}
WORDS = """type record W { charstring word } with { encode "A"; encode "B" }
    type record Other { integer word } with { encode "A" }"""


def test_the_encode_attribute_picks_the_codec():
    body = """log(encvalue_unichar(W:{ "x" }), encvalue_o(W:{ "x" }, "", "B"));
        self.setencode(W, "B"); log(encvalue_unichar(W:{ "x" }));
        var octetstring v := '6279'O; var W w; log(decvalue_o(v, w), w.word, v);
        v := '6179'O; log(decvalue_o(v, w), match(v, decmatch W:?) == true)"""
    assert logs(body, WORDS, codecs=CODECS) == ["ax'6278'O", "bx", "0y''O", "1false"]


def test_what_a_codec_gives_must_fit_the_type():
    body = "var octetstring v := '6179'O; var Other w; log(decvalue_o(v, w), isbound(w))"
    assert logs(body, WORDS, codecs=CODECS) == ["1false"]


def test_a_dynamic_encoding_must_be_one_of_the_type():
    result = run('log(encvalue(Other:{ 1 }, "", "B"))', WORDS, codecs=CODECS)
    assert 'has no encoding "B"' in result.errors[0]


def test_the_command_uses_the_registry(tmp_path):
    (tmp_path / "M.ttcn").write_text(
        """module M { type record R { integer x } with { encode "sip" }
        testcase T() { var octetstring v := '00'O; var R r; setverdict(pass, decvalue_o(v, r)); log(encvalue(R:{ 1 })) } }"""
    )
    done = ats("ttcn", "run", tmp_path, "--testcase", "T")
    assert "pass: 1" in done.stdout and "the codec cannot encode" in done.stdout
    assert done.returncode == 4
