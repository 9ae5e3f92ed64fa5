"""The layers, the wheel, the docs, and Titan's view of our TTCN-3."""

import ast
import os
import re
import runpy
import shutil
import subprocess
import sys
import zipfile
from importlib.util import resolve_name

from support.outside import ROOT, tool

from ats.campaign.catalogue import Catalogue, shipped_files

SIBLINGS = ("codecs", "pixit", "ports", "ptcs")
MAY_IMPORT = {
    "runtime": set(),
    "compiler": {"runtime"},
    "codecs": {"runtime"},
    "ports": {"runtime", "codecs"},
    "rules": {"runtime", "codecs"},
    "ptcs": {"runtime", "codecs", "ports", "rules"},
    "ue": {"runtime", "codecs", "ports"},
    "pixit": {"runtime", "codecs", "ports"},
    "report": {"runtime", "codecs"},
    "capture": {"runtime", "codecs"},
    "campaign": {
        "rules",
        "runtime",
        "compiler",
        "codecs",
        "ports",
        "ptcs",
        "ue",
        "pixit",
        "suites",
    },
    "selftest": {"rules", "runtime", "codecs", "ports", "ue", "pixit", "campaign", "report"},
    "judge": {
        "runtime",
        "codecs",
        "ports",
        "rules",
        "ptcs",
        "pixit",
        "campaign",
        "capture",
        "report",
    },
    "console": {"runtime", "ports", "pixit", "campaign", "report"},
    "cli": {
        "console",
        "capture",
        "judge",
        "runtime",
        "compiler",
        "codecs",
        "ports",
        "ue",
        "pixit",
        "campaign",
        "report",
        "selftest",
    },
}


def sources():
    """Each shipped file by its path in the installed package."""
    return {
        ("ats/" * (top != "ats") + str(path.relative_to(ROOT))): path
        for top in ("ats", *SIBLINGS)
        for path in (ROOT / top).rglob("*")
        if path.is_file() and "__pycache__" not in path.parts
    }


def imports(name, path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            package = name.rpartition("/")[0].replace("/", ".")
            base = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{base}.{alias.name}" for alias in node.names)


def test_imports_run_one_way():
    wrong = []
    for name, path in sources().items():
        layer = name.split("/")[1]
        if layer in MAY_IMPORT and name.endswith(".py"):
            for imported in imports(name, path):
                top, second = [*imported.split("."), ""][:2]
                if top == "ats" and second not in {layer, "__version__", *MAY_IMPORT[layer]}:
                    wrong.append((name, imported))
                if top in SIBLINGS[1:] or (layer == "codecs" and top in ("twisted", "socket")):
                    wrong.append((name, imported))
    assert wrong == []


def test_the_wheel_is_whole_and_runs_from_a_read_only_folder(tmp_path):
    copy, site, empty = tmp_path / "copy", tmp_path / "site", tmp_path / "empty"
    shutil.copytree(ROOT, copy, ignore=shutil.ignore_patterns(".*", "build", "runs", "*.egg-info"))
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "-o", tmp_path, copy]
    subprocess.run(build, check=True, capture_output=True, cwd=tmp_path)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        assert {name for name in wheel.namelist() if name.startswith("ats/")} == sources().keys()
        wheel.extractall(site)
    before = set(site.rglob("*"))
    empty.mkdir()
    env = os.environ | {
        "PYTHONPATH": str(site),
        "PYTHONDONTWRITEBYTECODE": "1",
        "ATS_CACHE_DIR": "/dev/null/x",
    }
    program = f"import ats.cli, ats.codecs; assert ats.codecs.__file__.startswith({str(site)!r}); ats.cli.main()"
    subprocess.run(
        [sys.executable, "-c", program, "execute", "TC_6_4_1"], cwd=empty, env=env, check=True
    )
    assert set(site.rglob("*")) == before


def test_titan_accepts_all_our_ttcn():
    files = {*shipped_files(), *(ROOT / "docs").rglob("*.ttcn")}
    checked = subprocess.run(
        [tool("compiler"), "-s", *sorted(files)], capture_output=True, text=True
    )
    assert checked.returncode == 0, checked.stderr


def test_the_parameter_table_is_current():
    table = runpy.run_path(str(ROOT / "docs" / "parameter_table.py"))["table"]()
    assert table in (ROOT / "docs" / "parameters.md").read_text(), "run docs/parameter_table.py"
    assert all(parameter.attributes["doc"] for parameter in Catalogue().parameters)


def test_the_rule_table_is_current():
    table = runpy.run_path(str(ROOT / "docs" / "rule_table.py"))["table"]()
    assert table in (ROOT / "docs" / "rules.md").read_text(), "run docs/rule_table.py"


def test_no_case_imports_another():
    cases = {case.module: case.path for case in Catalogue().cases}
    for path in shipped_files():
        assert not set(re.findall(r"import from (\w+)", path.read_text())) & cases.keys(), path
