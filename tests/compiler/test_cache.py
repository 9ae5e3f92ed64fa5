import subprocess

import pytest
from support.outside import ATS

from ats.compiler.build import Build
from ats.compiler.cache import Cache
from ats.compiler.source import CompileError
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
    assert len(list((sources / "shared").iterdir())) == 4
