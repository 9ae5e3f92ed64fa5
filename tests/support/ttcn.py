"""Compiles and runs TTCN-3 within the test process."""

import tempfile
from pathlib import Path
from types import SimpleNamespace

from ats.compiler.build import Build
from ats.compiler.cache import Cache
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


def logs(body, definitions=""):
    """What a test case logs. It must not end in an error."""
    result = run(body, definitions)
    assert not result.errors
    return result.logs
