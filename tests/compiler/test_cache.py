import subprocess

import pytest
from support.outside import ATS

from ats.compiler.build import Build
from ats.compiler.cache import Cache
from ats.compiler.source import CompileError
from ats.compiler.syntax import tokens
from ats.compiler.syntax.scanner import scan
from ats.runtime.program import Program


@pytest.fixture
def sources(tmp_path):
    (tmp_path / "A.ttcn").write_text(
        "module A { import from B all; const integer a := b; control { log(a) } }"
    )
    (tmp_path / "B.ttcn").write_text("module B { const integer b := 1 }")
    return tmp_path


def value(folder, cache="cache"):
    modules = Build([folder / "A.ttcn"], [folder / "B.ttcn"], Cache(folder / cache)).compile()
    return Program(modules).modules["A"].a()


def test_an_unchanged_module_is_not_even_parsed(sources, monkeypatch):
    value(sources)
    monkeypatch.setattr("ats.compiler.syntax.parse", None)
    assert value(sources) == 1


def test_a_change_in_an_import_is_seen(sources):
    value(sources)
    (sources / "B.ttcn").write_text("module B { const float b := 1.0 }")
    with pytest.raises(CompileError, match="integer is expected"):
        value(sources)


def test_a_damaged_entry_is_a_miss(sources):
    value(sources)
    for entry in (sources / "cache").iterdir():
        entry.write_bytes(entry.read_bytes()[:-3])
    assert value(sources) == 1


def test_a_cache_that_cannot_be_written_is_no_error(sources):
    assert value(sources, "A.ttcn/below-a-file") == 1


def test_a_folder_that_others_can_write_to_is_not_used(sources):
    (sources / "open").mkdir()
    (sources / "open").chmod(0o777)
    assert value(sources, "open") == 1
    assert not list((sources / "open").iterdir())


def test_concurrent_runs_share_one_cache(sources, monkeypatch):
    monkeypatch.setenv("ATS_CACHE_DIR", str(sources / "shared"))
    runs = [
        subprocess.Popen([ATS, "ttcn", "run", sources / "A.ttcn"], stdout=subprocess.PIPE)
        for _ in range(6)
    ]
    assert all(b"log: 1" in run.communicate(timeout=120)[0] for run in runs)
    assert len(list((sources / "shared").iterdir())) == 6


def test_of_an_unchanged_import_only_what_is_used_is_parsed(sources, monkeypatch):
    (sources / "B.ttcn").write_text(
        """module B { import from A all; const integer unused := 5;
        group g { type record R { integer x optional } const R r := {}; const integer z := 0, b := f() }
        with { optional "implicit omit" }
        type enumerated E { e1, e2 }
        private function f() return integer { if (ispresent(r.x)) { return 0 } return 7 } }"""
    )
    assert value(sources) == 7
    (sources / "C.ttcn").write_text(
        "module C { import from B all; const integer c[z + 1] := { 0 } }"
        "module D { import from B all; const boolean d := ispresent(r.x); const integer e := enum2int(e2) + b }"
    )
    scanned = []
    monkeypatch.setattr(
        tokens,
        "scan",
        lambda text, start, end: scanned.append(text[start:end]) or scan(text, start, end),
    )
    build = Build([sources / "C.ttcn"], sources.glob("*.ttcn"), Cache(sources / "cache"))
    module = Program(build.compile()).modules["D"]
    assert (module.d(), module.e()) == (False, 8)
    assert "unused" not in "".join(scanned) and "enumerated E" in "".join(scanned)


def test_a_lenient_build_is_not_taken_for_a_strict_one(sources):
    (sources / "B.ttcn").write_text("module B { modulepar integer b := float2int(rnd()) }")
    files, cache = list(sources.glob("*.ttcn")), Cache(sources / "cache")
    assert len(Build(files, cache=cache, lenient=True).compile()) == 2
    with pytest.raises(CompileError, match="'rnd' is not allowed"):
        Build(files, cache=cache).compile()
