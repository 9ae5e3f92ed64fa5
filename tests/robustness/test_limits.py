"""The limits are those of docs/limits.md, and input past them is refused within small means."""

import ast
import gzip
import io
import json
import pkgutil
import re
import resource
import zipfile

import pytest
from robustness.specimens import HEAD, MULTIPART, specimens
from support.outside import ROOT, ats

from ats.codecs import Context, codec

MEGABYTES, PROCESSOR_SECONDS = 512, 20
MIB = 1 << 20


def documented():
    rows = re.findall(
        r"\| ([\d,]+)( .iB)? \| `([\w.]+)` \|", (ROOT / "docs" / "limits.md").read_text()
    )
    units = {"": 1, " KiB": 1 << 10, " MiB": MIB}
    return {name: int(number.replace(",", "")) * units[unit] for number, unit, name in rows}


def test_the_page_gives_the_numbers_of_the_code():
    assert {name: pkgutil.resolve_name(f"ats.{name}") for name in documented()} == documented()


def test_the_page_gives_each_limit_of_the_codecs_and_ports():
    constants = {
        ".".join((*path.relative_to(ROOT).with_suffix("").parts, name.id)).replace(".__init__", "")
        for folder in ("codecs", "ports")
        for path in (ROOT / folder).rglob("*.py")
        for name in ast.walk(ast.parse(path.read_text()))
        if isinstance(name, ast.Name) and isinstance(name.ctx, ast.Store) and name.id[:4] == "MAX_"
    }
    # Those two are sizes in the format of ESP, and bound no input.
    assert constants - documented().keys() == {"codecs.esp.MAX_SEQUENCE", "codecs.esp.MAX_OVERHEAD"}


def sized(head, size, tail=b""):
    return head + b"x" * (size - len(head) - len(tail)) + tail


def numbered(pattern, count):
    return b"".join(pattern.replace(b"#", b"%d" % n) for n in range(count))


def nested_parts(depth):
    opening = numbered(b"Content-Type: multipart/x;boundary=#x\r\n\r\n--#x\r\n", depth)
    return HEAD + opening + b"\r\n" + b"".join(b"\r\n--%dx--" % n for n in reversed(range(depth)))


def mikey_payloads(count):
    header = specimens()["mikey"][0][:10]
    return header[:2] + b"\x0b" + header[3:] + b"\x0b\0" * (count - 1) + b"\0\0"


# The constant, the codec, the input for a count, and a count far beyond the limit.
MESSAGES = {
    "size": ("sip.message.MAX_BYTES", "sip", lambda n: sized(HEAD + b"c: a/b\r\n\r\n", n), 4 * MIB),
    "expansion": (
        "sip.message.MAX_BYTES",
        "sip",
        lambda n: HEAD + b"c: a/b\r\ne: gzip\r\n\r\n" + gzip.compress(bytes(n)),
        200 * MIB,
    ),
    "headers": (
        "sip.fields.MAX_HEADERS",
        "sip",
        lambda n: HEAD + b"X:\r\n" * (n - 5) + b"\r\n",
        60_000,
    ),
    "MIME depth": ("sip.multipart.MAX_DEPTH", "sip", nested_parts, 3000),
    "parts": (
        "sip.multipart.MAX_PARTS",
        "sip",
        lambda n: MULTIPART + b"--b\r\n\r\n" * n + b"--b--",
        30_000,
    ),
    "XML size": ("xml.document.MAX_BYTES", "xml", lambda n: sized(b"<a>", n, b"</a>"), 4 * MIB),
    "XML depth": ("xml.document.MAX_DEPTH", "xml", lambda n: b"<a>" * n + b"</a>" * n, 140_000),
    "attributes": (
        "xml.document.MAX_ATTRIBUTES",
        "xml",
        lambda n: b"<a%s/>" % numbered(b' a#=""', n),
        90_000,
    ),
    "namespaces": (
        "xml.document.MAX_NAMESPACES",
        "xml",
        lambda n: b"<a%s/>" % numbered(b' xmlns:a#="b"', n),
        50_000,
    ),
    "MIKEY payloads": ("mikey.message.MAX_PAYLOADS", "mikey", mikey_payloads, 30_000),
}


@pytest.mark.parametrize("what", MESSAGES)
def test_a_limit_is_where_the_page_says(what):
    constant, kind, make, _ = MESSAGES[what]
    limit = documented()[f"codecs.{constant}"]
    assert codec(kind).decode(make(limit), Context()).defects == ()
    [defect] = codec(kind).decode(make(limit + 1), Context()).defects
    assert f"limit of {limit}" in defect.text


def capped(*arguments):
    """A child that runs over its means is killed, or exits with 70."""

    def cap():
        resource.setrlimit(resource.RLIMIT_AS, (MEGABYTES * MIB,) * 2)
        resource.setrlimit(resource.RLIMIT_CPU, (PROCESSOR_SECONDS,) * 2)

    return ats(*arguments, preexec_fn=cap)


def decoded(folder, kind, data):
    (folder / "input").write_bytes(data)
    return capped("decode", kind, folder / "input")


@pytest.mark.parametrize("what", MESSAGES)
def test_far_past_a_limit_the_refusal_is_cheap_and_clear(tmp_path, what):
    constant, kind, make, count = MESSAGES[what]
    run = decoded(tmp_path, kind, make(count))
    assert run.returncode == 1 and f"limit of {documented()[f'codecs.{constant}']}" in run.stderr


def test_entities_are_not_expanded(tmp_path):
    levels = b"".join(b'<!ENTITY e%d "%s">' % (n + 1, b"&e%d;" % n * 10) for n in range(12))
    run = decoded(tmp_path, "xml", b'<!DOCTYPE a [<!ENTITY e0 "x">%s]><a>&e12;</a>' % levels)
    assert run.returncode == 1 and "document type declaration" in run.stderr


@pytest.mark.parametrize(
    ("kind", "data"),
    [
        (
            "xml",
            b'<mcdatainfo xmlns="urn:3gpp:ns:mcdataInfo:1.0"><mcdata-Params>'
            + b"<b/>\n" * 200_000
            + b"<anyExt/><anyExt/></mcdata-Params></mcdatainfo>",
        ),
        ("sdp", b"a=b\n" * 100_000 + b"m=a 1 b c\n" * 20_000),
    ],
    ids=["a defect on each line", "lines, then sections"],
)
def test_what_once_took_quadratic_time(tmp_path, kind, data):
    run = decoded(tmp_path, kind, data)
    assert run.returncode == 1 and 0 < len(json.loads(run.stdout)["defects"]) <= 100


def swollen_workbook():
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", bytes(65 * MIB))
    return packed.getvalue()


@pytest.mark.parametrize(
    ("name", "make", "said"),
    [
        ("pixit.toml", lambda: b"#" * (4 * MIB + 1), "limit of 4 MiB"),
        ("pixit.toml", lambda: b"a = " + b"[" * MIB, "nested too deeply"),
        ("pixit.toml", lambda: b"\n" * 300_000 + b"\r" * 300_000 + b"?", "not valid TOML"),
        ("pixit.csv", lambda: b"px_A,1\n" * 500_000, "limit of 20000"),
        ("pixit.xlsx", swollen_workbook, "limit of 64 MiB"),
        ("pixit.cfg", lambda: b"[MODULE_PARAMETERS]\n" + b"/* " * MIB, "not closed"),
        ("pixit.cfg", lambda: b"[MODULE_PARAMETERS]\n" + b'"\\' * MIB, "not closed"),
    ],
    ids=["size", "depth", "empty lines", "rows", "workbook", "comments", "quotes"],
)
def test_a_parameter_file_is_refused_cheaply_and_clearly(tmp_path, name, make, said):
    assert ats("list").returncode == 0, "the suites are compiled outside the cap"
    (tmp_path / name).write_bytes(make())
    run = capped("list", "--pixit", tmp_path / name)
    assert run.returncode == 2 and said in run.stderr and name in run.stderr


def test_an_endless_file_is_refused():
    run = capped("decode", "sip", "/dev/zero")
    assert run.returncode == 2 and f"limit of {4 * MIB}" in run.stderr
