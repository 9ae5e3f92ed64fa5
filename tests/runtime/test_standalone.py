import subprocess
import sys

SOURCE = """module M { type component C {} testcase T() runs on C {
    timer late := 500.0, early := 100.0, never := 1.0; late.start; early.start; never.start; never.stop;
    alt { [] late.timeout { setverdict(fail) } [] never.timeout { setverdict(fail) } [] early.timeout { setverdict(pass) } } }
    control { execute(T()) } }"""

SCRIPT = """import sys
from ats.cli import cli
cli.main(["ttcn", "run", sys.argv[1], "--simulated-time"], standalone_mode=False)
print(*sys.modules)"""


def test_a_run_imports_only_what_it_needs(tmp_path):
    (tmp_path / "M.ttcn").write_text(SOURCE)
    command = [sys.executable, "-c", SCRIPT, tmp_path]
    for unneeded in ({"twisted", "lxml", "ats.campaign", "ats.codecs"}, {"ats.compiler.syntax"}):
        output = subprocess.check_output(command, cwd=tmp_path, text=True, timeout=60)
        assert "verdict: pass" in output and not unneeded & set(output.split())
