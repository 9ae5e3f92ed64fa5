import json

import pytest
from support.outside import ROOT, ats

GUIDE = ROOT / "docs" / "own-suite"
QUICK = "--set=px_MCX_Preamble=provisioned"


def run(folder, suite, *arguments):
    done = ats("execute", *arguments, "--suite", suite, "--out", folder / "run")
    assert "Traceback" not in done.stderr, done.stderr
    result = folder / "run" / "result.json"
    return done, {
        c["id"]: c for c in json.loads(result.read_text())["cases"]
    } if result.exists() else {}


def test_the_guide_s_examples_pass_with_the_same_reports(tmp_path):
    done, cases = run(tmp_path, GUIDE, "Acme.*")
    assert done.returncode == 0, done.stdout
    assert list(cases) == ["Acme.TC_Group", "Acme.TC_Hops", "Acme.TC_Load"]
    assert cases["Acme.TC_Group"]["purposes"] == {"1": "pass"}
    assert "An alert names the group" in (tmp_path / "run" / "report.html").read_text()
    assert (tmp_path / "run" / "junit.xml").read_text().count("<testcase") == 3


def test_the_guide_s_examples_can_fail(tmp_path):
    (tmp_path / "load").write_text("10000.0")
    own = ["--set=px_Acme_MaxForwards=69", f"--set=px_Acme_LoadFile={tmp_path / 'load'}"]
    done, cases = run(tmp_path, GUIDE, "TC_Hops", "TC_Load", QUICK, *own)
    assert [case["verdict"] for case in cases.values()] == ["fail", "fail"]
    assert "Acme requirement 12" in done.stdout
    assert "received  10000" in done.stdout


CASE = "from ats.suite import case\n@case('t')\n"


@pytest.mark.parametrize(
    ("files", "status", "words"),
    [
        ({"A.py": CASE + "async def TC_X(t):\n  1 / 0"}, 4, "A.py:4: ZeroDivisionError"),
        ({"A.py": CASE + "async def TC_X(t):\n  await t.Steps.nope()"}, 4, "Steps has no function"),
        ({"A.py": CASE + "async def TC_X(t):\n  pass"}, 3, "NONE"),
        ({"A.py": CASE + "def TC_X(t): pass"}, 2, "A.py: error: the case TC_X must be"),
        ({"A.py": CASE + "def ("}, 2, "A.py:3: error: SyntaxError"),
        (
            {"A.py": "import ats.suite\nimport nothing_such"},
            2,
            "A.py:2: error: ModuleNotFoundError",
        ),
        ({"script.py": "raise SystemExit(9)"}, 2, "no .ttcn file"),
        (
            {
                "A_1.py": CASE + "async def TC_X(t): pass",
                "A_2.py": CASE + "async def TC_X(t): pass",
            },
            2,
            "A.TC_X is also",
        ),
        (
            {
                "A.ttcn": "module A { type component C {} modulepar integer px_N; testcase TC_X() runs on C { log(px_N + 1) } }"
            },
            4,
            "A.ttcn:1",
        ),
        (
            {"A.ttcn": "module A { type component C {} testcase TC_X(integer p) runs on C {} }"},
            3,
            "it has parameters",
        ),
        (
            {
                "A.ttcn": 'module A { type component C {} testcase TC_X() runs on C {} with { display "requires: pc_Nope" } }'
            },
            2,
            "pc_Nope",
        ),
    ],
)
def test_mistakes_in_a_suite_are_named(tmp_path, files, status, words):
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    done, _ = run(tmp_path, tmp_path, "TC_X", QUICK)
    assert (done.returncode, words in done.stdout + done.stderr) == (status, True), done
