"""Values in a .cfg: one table, held against our reader and against Titan's own."""

import re
import subprocess
from pathlib import Path

import pytest
from support.outside import tool

from ats.campaign.catalogue import Catalogue
from ats.pixit.profile import load
from ats.pixit.settings import ParameterError

MODULE = """module M {
  type record of charstring L; type enumerated E { red, green };
  modulepar integer i := 0; modulepar float f := 0.0; modulepar universal charstring u := "";
  modulepar octetstring o := ''O; modulepar L l := {}; modulepar E e := red;
  modulepar boolean b := false;
  control {
    log("<i=", i, "><f=", f, "><u=", unichar2oct(u, "UTF-8"), "><o=", o, "><l=", l, "><e=", e, ">");
  }
}"""
READ = [
    ("f := 2.0 * 15.0", 30.0),
    ("f := 2.0*15.0", 30.0),
    ("f := 1.0-2.0-3.0", -4.0),
    ("f := -(1.0 + 2.0) * 3e1 / 4.0", -22.5),
    ("f := 1.5E-1", 0.15),
    ("f := -infinity", float("-inf")),
    ("i := 1+2*4", 9),
    ("i := -7/2", -3),
    ("i := 7 / -2", -3),
    ("i := - - 5", 5),
    ("M . i := (+5)", 5),
    ('u := "a" & ("b" & "c")' + ' & "d"' * 20, "abc" + "d" * 20),
    (r'u := "a""b\"\\\n\a\?"', 'a"b"\\\n\a?'),
    (r'u := "\1011\x414"', "A1A4"),
    (r'u := "\303\274" & "\374"', "üü"),
    ('u := "a\\\nb"', "ab"),
    ('u := "ü" & char(0, 0, 1, 113) & char(U+0171, U41)', "üűűA"),
    ('u := "omit $X // #"', "omit $X // #"),
    ("o := 'AB'O & 'cd'O", b"\xab\xcd"),
    ('l := { "a" & "b", "c" }', ("ab", "c")),
    ("e := green", "green"),
]
REFUSED = [
    ("u := word", "bare word"),
    ("u := two words", "bare word"),
    ("u := a.b", "bare word"),
    ('u := "a" & word', "bare word"),
    ("f := i * 2.0", "bare word"),
    ("o := i", "bare word"),
    ("l := { a }", "bare word"),
    ("u := omit", "omit is no value"),
    ("f := omit", "omit is no value"),
    ('l := { "a", omit }', "omit is no value"),
    ("u := *", "* belongs to a template"),
    ("u := ?", "? belongs to a template"),
    ('u := pattern "a*"', "pattern belongs"),
    ("i := 5 ifpresent", "ifpresent belongs"),
    ("i := (1..5)", "a range"),
    ("i := (1, 2)", "choice of values"),
    ("i := 5 mod 2", "no operator mod"),
    ("b := not false", "no operator not"),
    ("f := int2float(2)", "no function"),
    ("f := 2 * 15.0", "two integers or two floats"),
    ("f := 7 / 2", "no float from integers"),
    ('u := -"a"', "two integers or two floats"),
    ("i := 1 / 0", "divides by zero"),
    ('u := "a" & 5', "strings of one kind"),
    ("u := \"a\" & 'AB'O", "strings of one kind"),
    ("u := 'AB'O", "but octetstring is written"),
    ("o := '0101'B", "but bitstring is written"),
    (r'u := "C:\dir"', "backslash"),
    ("u := char(0, 0, 0, 256)", "must name a character"),
    ("i := 1 +", "cut short"),
    ("i :=", "missing"),
]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cfg")
    (folder / "M.ttcn").write_text(MODULE)
    return folder


@pytest.fixture(scope="module")
def read(folder):
    declared = Catalogue([folder]).parameters

    def read(text):
        (folder / "p.cfg").write_text(f"[MODULE_PARAMETERS]\n{text}\n")
        profile = load(declared, None, [folder / "p.cfg"], [])
        return [profile.values[name] for name in profile.given], profile.warnings

    return read


@pytest.mark.parametrize(("text", "value"), READ)
def test_what_is_read(read, text, value):
    assert read(text) == ([value], [])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        *REFUSED,
        ("u := \u201ca\u201d", "curly"),
        ("i := 1\nstray", "in line 3: a bare word"),
        ('u &= "a"', "&= is not read"),
        ('l[0] := "a"', "single element"),
        ('l := { [0] := "a" }', "indexes are not read"),
        ('l := { "a", - }', "a lone -"),
        ("px_IMS_HomeDomainName := Pixit.px_MCX_KmsUri", "bare word"),
        ("px_IMS_HomeDomainName := omit", "omit is no value"),
        ("px_IMS_Security := digets", "bare word"),
        ("i := " + "(" * 99, "limit of 16"),
        ("i := 1" + "*9" * 1001, "limit of 1000"),
        ("i := " + "9" * 101, "limit of 100"),
    ],
    ids=lambda text: text[:30],
)
def test_what_is_refused(read, text, cause):
    with pytest.raises(ParameterError) as caught:
        read(text)
    [problem] = caught.value.problems
    assert f"p.cfg:2: {text.split()[0]}: " in problem and cause in problem


def test_a_bare_password_is_not_quoted_back(read):
    with pytest.raises(ParameterError, match="bare word") as caught:
        read("px_DigestPasswordForSIP := hunter2")
    assert "hunter2" not in str(caught.value)


@pytest.mark.parametrize(
    ("text", "value", "warns"),
    [
        ("px_GuardTime := 30", 30.0, False),
        ("f := -3", -3.0, False),
        ("f := 5.;;", 5.0, False),
        ("b := TRUE", True, False),
        ('o := "80 00"', b"\x80\0", False),
        ("o := '8000'h", b"\x80\0", False),
        ('l := { "a" "b", }', ("a", "b"), False),
        ("px_IMS_Security := sec-agree", "sec-agree", True),
        ("px_MCX_PreambleSkips := { csk, sign-in }", ("csk", "sign-in"), True),
        ("px_SS_Address := 192.0.2.1", "192.0.2.1", True),
        ("px_IMS_HomeDomainName := ims.example.org", "ims.example.org", True),
        ("px_MCX_CSK_ID := 2a000001", b"\x2a\0\0\1", True),
    ],
)
def test_what_titan_refuses_but_has_one_meaning(read, text, value, warns):
    values, warnings = read(text)
    assert values == [value] and len(warnings) == warns


def logged(value):
    match value:
        case float():
            return f"{value:f}".replace("inf", "infinity")
        case "green":
            return "green (1)"
        case str() | bytes():
            return f"'{(value.encode() if isinstance(value, str) else value).hex().upper()}'O"
        case tuple():
            return "{ " + ", ".join(f'"{item}"' for item in value) + " }"
    return str(value)


def test_titan_reads_and_refuses_the_same(tmp_path):
    compiler, linker = tool("compiler"), tool("g++")
    prefix = Path(compiler).parents[1]
    (tmp_path / "M.ttcn").write_text(MODULE)
    paths = [f"-I{prefix}/include/titan", f"-L{prefix}/lib/titan"]
    for command in (
        [compiler, "-L", "M.ttcn"],
        [linker, "-DLINUX", "M.cc", "-oM", *paths, "-lttcn3", "-lcrypto", "-lxml2"],
    ):
        subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)

    def titan(text):
        (tmp_path / "t.cfg").write_text(
            f"[LOGGING]\nConsoleMask := USER\n[MODULE_PARAMETERS]\n{text}\n[EXECUTE]\nM.control\n"
        )
        run = subprocess.run(["./M", "t.cfg"], cwd=tmp_path, capture_output=True, timeout=30)
        # After an octet string it may add the text that the octets spell.
        return dict(re.findall(r'<(\w)=(.*?)(?: \(".*?"\))?>', run.stderr.decode("latin-1")))

    for text, value in READ:
        assert titan(text).get(re.search(r"(\w) :=", text)[1]) == logged(value), text
    assert [text for text, _ in REFUSED if titan(text)] == []
