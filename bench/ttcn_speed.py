"""Times `ats` beside Eclipse Titan, built with its default makefile.

    python bench/ttcn_speed.py BENCH.ttcn [--rounds N] [--no-titan]

The module must have the test cases TC_Smoke, whose reason is "edit 0", TC_RoundTrips and TC_Match,
which log "... per second: N". Each figure is the median of the rounds, in which the two tools
take turns.
"""

import argparse
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from itertools import pairwise
from pathlib import Path
from statistics import median

ATS = str(Path(sys.executable).with_name("ats"))
PINNED = ("taskset", "-c", str(max(os.sched_getaffinity(0))))

# About 50 lines of what suites are made of.
UNIT = """
  type enumerated Kind# { e_first#, e_second#, e_third# }
  type record Header# {
    Kind# kind,
    integer sequence (0 .. 65535),
    charstring name optional
  }
  type record of Header# Headers#;
  type record Message# {
    Header# header,
    Headers# more,
    octetstring payload optional
  }
  const integer c_Limit# := # + 10;

  // What is sent, and what is expected in return.
  template (value) Message# cs_Message#(integer p_Sequence) := {
    header := { kind := e_first#, sequence := p_Sequence, name := "request" },
    more := {},
    payload := 'C0FFEE'O
  }
  template (present) Message# cr_Message#(template (present) integer p_Sequence := ?) := {
    header := { kind := (e_second#, e_third#), sequence := p_Sequence, name := * },
    more := ?,
    payload := *
  }
  type port Port# message { inout Message# }
  type component Peer# { port Port# P; timer t_Guard := 5.0; var integer vc_Count := 0 }

  function f_Exchange#(integer p_Rounds) runs on Peer# return boolean {
    var Message# v_Got;
    for (var integer i := 0; i < p_Rounds; i := i + 1) {
      P.send(cs_Message#(i));
      t_Guard.start;
      alt {
        [] P.receive(cr_Message#(i)) -> value v_Got {
          vc_Count := vc_Count + lengthof(v_Got.more);
        }
        [] t_Guard.timeout {
          setverdict(fail, "no answer in round ", i);
          return false;
        }
      }
    }
    return vc_Count < c_Limit#;
  }
  testcase TC_#() runs on Peer# {
    if (f_Exchange#(3)) { setverdict(pass) }
  }
"""

USER = "module User { import from Large all; testcase TC() runs on Peer7 { f_Exchange7(1) } }"


class Tool:
    """A copy of the module in a folder of its own."""

    def __init__(self, folder: Path, source: Path) -> None:
        folder.mkdir()
        self.folder, self.text = folder, source.read_text(encoding="utf-8")
        self.file, self.module = folder / source.name, source.stem
        self.file.write_text(self.text, encoding="utf-8")

    def call(self, *command: str) -> str:
        environment = {**os.environ, "ATS_CACHE_DIR": f"{self.folder}/cache"}
        # An installed package has its bytecode; a checkout may be kept from writing any.
        environment["PYTHONPYCACHEPREFIX"] = f"{self.folder}/bytecode"
        environment.pop("PYTHONDONTWRITEBYTECODE", None)
        done = subprocess.run(
            command, cwd=self.folder, env=environment, capture_output=True, text=True, timeout=600
        )
        if done.returncode:
            sys.exit(f"{' '.join(command)} failed:\n{done.stdout}{done.stderr}")
        return done.stdout + done.stderr

    def build(self) -> None:
        pass

    def run(self, case: str, *prefix: str) -> str:
        return self.call(*prefix, ATS, "ttcn", "run", self.file.name, "--testcase", case)

    def edit_to_verdict(self) -> float:
        mark = f"edit {time.time_ns()}"
        self.file.write_text(self.text.replace("edit 0", mark), encoding="utf-8")
        start = time.perf_counter()
        self.build()
        output = self.run("TC_Smoke")
        seconds = time.perf_counter() - start
        if mark not in output:
            sys.exit(f"the edit did not reach the verdict:\n{output}")
        return seconds

    def rate(self, case: str, *prefix: str) -> float:
        output = self.run(case, *prefix)
        found = re.search(r"per second: ([0-9.e+]*[0-9])", output)
        return float(found[1]) if found else sys.exit(f"{case} gave no rate:\n{output}")


class Titan(Tool):
    def __init__(self, folder: Path, source: Path) -> None:
        super().__init__(folder, source)
        self.call("ttcn3_makefilegen", "-e", self.module, self.file.name)

    def build(self) -> None:
        self.call("make")

    def run(self, case: str, *prefix: str) -> str:
        (self.folder / "run.cfg").write_text(
            "[LOGGING]\nFileMask := LOG_NOTHING\nConsoleMask := VERDICTOP | ERROR\n"
            "[MAIN_CONTROLLER]\nLocalAddress := 127.0.0.1\n"
            f"[EXECUTE]\n{self.module}.{case}\n"
        )
        return self.call(*prefix, "ttcn3_start", self.module, "run.cfg")


MEASURES: dict[str, Callable[[Tool], float]] = {
    "Edit one line, to verdict (ms)": lambda tool: 1000 * tool.edit_to_verdict(),
    "Round trips per second": lambda tool: tool.rate("TC_RoundTrips"),
    "The same, pinned to one core": lambda tool: tool.rate("TC_RoundTrips", *PINNED),
    "Matches per second": lambda tool: tool.rate("TC_Match"),
    "The same, with a pattern": lambda tool: tool.rate("TC_MatchPattern"),
}


def compare(tools: list[Tool], rounds: int) -> None:
    print("| Measure | ats | Titan | ats / Titan |\n|---|--:|--:|--:|")
    for tool in tools:
        tool.edit_to_verdict()
    for name, measure in MEASURES.items():
        samples = [[measure(tool) for tool in tools] for _ in range(rounds)]
        ours, *other = map(median, zip(*samples, strict=True))
        beside = f"{other[0]:,.0f} | {ours / other[0]:.2f}" if other else "- | -"
        print(f"| {name} | {ours:,.0f} | {beside} |", flush=True)


def scale(tool: Tool, rounds: int) -> None:
    """`ats ttcn check` parses, checks, transpiles and compiles the Python. Start-up is included."""
    print("\n| Lines | Seconds | Lines per second | Unchanged (s) | An importer edited (s) |")
    print("|--:" * 5 + "|")
    for size in (10_000, 30_000, 100_000):
        units = "".join(UNIT.replace("#", str(n)) for n in range(size // UNIT.count("\n") + 1))
        lines, samples = units.count("\n"), []
        for round_ in range(rounds):
            (tool.folder / "Large.ttcn").write_text(f"module Large {{ {units} }} // {round_}")
            (tool.folder / "User.ttcn").write_text(f"{USER} // {round_}")
            times = [time.perf_counter()]
            for name in ("Large.ttcn", "Large.ttcn", "User.ttcn"):
                tool.call(ATS, "ttcn", "check", name)
                times.append(time.perf_counter())
            samples.append([end - start for start, end in pairwise(times)])
        cold, warm, user = map(median, zip(*samples, strict=True))
        print(f"| {lines:,} | {cold:.2f} | {lines / cold:,.0f} | {warm:.2f} | {user:.2f} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("source", type=Path)
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--no-titan", action="store_true")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        tools = [Tool(Path(folder, "ats"), options.source)]
        if not options.no_titan and shutil.which("ttcn3_makefilegen"):
            tools.append(Titan(Path(folder, "titan"), options.source))
        compare(tools, options.rounds)
        scale(tools[0], min(options.rounds, 3))


if __name__ == "__main__":
    main()
