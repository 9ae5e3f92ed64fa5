"""Compiles and runs TTCN-3 within the test process."""

import tempfile
from pathlib import Path
from types import SimpleNamespace

import pytest

from ats.compiler.build import Build
from ats.compiler.cache import Cache
from ats.compiler.source import CompileError
from ats.runtime import clock
from ats.runtime.executor import Executor
from ats.runtime.program import Program

PRELUDE = """type port P message { inout integer, charstring }
type component C { port P p, q; timer t; var integer n := 0 }
"""


def compile_text(source, lenient=False):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "M.ttcn")
        path.write_text(source, encoding="utf-8")
        return Build([path], cache=Cache(None), lenient=lenient).compile()


def module(body, definitions=""):
    """The body of the test case begins in line 1."""
    return (
        f"module M {{ testcase T() runs on C {{ {body}\n}}\n{PRELUDE}{definitions}\n"
        "control { execute(T()) } }"
    )


def run_text(source, externals=None, loopback=True, lenient=False, codecs=None, adapters=None):
    program = Program(compile_text(source, lenient))
    program.codecs = (codecs or {}).get
    program.externals = externals or {}
    events = []

    async def main(time):
        executor = Executor(
            time, lambda kind, **data: events.append((kind, data)), adapters, loopback
        )
        return await executor.run_control(program.modules["M"].control)

    verdict = str(clock.run(main, skip_idle=True))
    return SimpleNamespace(
        verdict=verdict,
        logs=[data["reason"] for kind, data in events if kind == "log"],
        verdicts=[data for kind, data in events if kind == "verdict"],
        errors=[d["reason"] for kind, d in events if kind == "verdict" and d["verdict"] == "error"],
    )


def run(body, definitions="", **options):
    return run_text(module(body, definitions), **options)


def logs(body, definitions="", **options):
    """What a test case logs. It must not end in an error."""
    result = run(body, definitions, **options)
    assert not result.errors
    return result.logs


def refusal(source):
    with pytest.raises(CompileError) as caught:
        compile_text(source)
    return caught.value


def rules(definitions, holding, failing, refused):
    """Three tests, each over a table of test case bodies: what they log, joined by `|`; the
    run-time error that ends them; and the error that the checker finds in them.

    A body may bring definitions of its own, after `---`.
    """

    def parts(text):
        body, _, own = text.partition("---")
        return body, definitions + own

    def over(table):
        return pytest.mark.parametrize("text", table, ids=lambda text: text[:60])

    @over(holding)
    def holds(text):
        assert "|".join(logs(*parts(text))) == holding[text]

    @over(failing)
    def fails(text):
        assert failing[text] in "".join(run(*parts(text)).errors)

    @over(refused)
    def is_refused(text):
        error = refusal(module(*parts(text)))
        assert not error.unsupported and refused[text] in error.diagnostics[0].message

    return holds, fails, is_refused
