"""Measures `ats` against ETSI's TTCN-3 conformance suite (TS 102 950).

    python bench/conformance.py FOLDER [--only REGEX] [--details FILE] [--no-titan]

FOLDER is the suite's `core_language`. Each file states in its header whether it is valid and which
verdict it must reach. A crash, a time-out or "not supported" is never counted as a refusal.
"""

import argparse
import re
import shutil
import signal
import subprocess
import tempfile
import traceback
from collections import Counter
from collections.abc import Callable
from functools import partial
from multiprocessing import Pool
from pathlib import Path
from typing import Any, NamedTuple

from ats.compiler.build import Build
from ats.compiler.cache import Cache
from ats.compiler.source import CompileError, Source
from ats.runtime import clock
from ats.runtime.errors import TtcnError, describe
from ats.runtime.executor import Executor
from ats.runtime.program import Program

SECONDS_PER_FILE = 5
# Errors that come from a gap of ours or of this harness, and so refuse nothing.
NOT_A_REFUSAL = re.compile("internal error|deadlock|did not end within|no implementation|no codec")


class Header(NamedTuple):
    valid: bool
    runs: bool
    verdict: str | None

    @classmethod
    def of(cls, path: Path) -> "Header":
        found = re.search(r"@verdict\s+(.*)", Source.read(path).text)
        line = found[1] if found else ""
        verdict = re.search(r"ttcn3verdict:\s*(\w+)", line)
        valid = "reject" not in line
        runs = not re.search(r"no_?ex", line) and (not valid or verdict is not None)
        return cls(valid, runs, verdict[1] if verdict else None)


class Result(NamedTuple):
    path: Path
    valid: bool
    # "right", or what went wrong: "refused", "missed", "verdict", "unsupported", "crash", "hang".
    outcome: str
    note: str
    # Whether a checker alone accepts a valid file or refuses an invalid one.
    ours_static: bool
    titan_static: bool | None


class TimedOut(BaseException):
    pass


def time_out(*_: object) -> None:
    raise TimedOut


def execute(program: Program) -> tuple[str, list[str]]:
    """The overall verdict, and the reasons of all verdicts but pass."""
    reasons: list[str] = []

    def emit(kind: str, **event: Any) -> None:
        if kind == "verdict" and event["verdict"] != "pass":
            reasons.append(event["reason"])

    try:
        program.initialise()
    except TtcnError as error:
        return "error", [describe(error)]
    controls = [module.control for module in program.modules.values() if hasattr(module, "control")]
    if not controls:
        return "none", ["there is no control part"]

    async def main(time: clock.Clock) -> object:
        return await Executor(time, emit, loopback=True).run_control(controls[0])

    return str(clock.run(main, skip_idle=True)), reasons


def judge(path: Path, header: Header) -> tuple[str, str, bool]:
    try:
        modules = Build([path], cache=Cache(None)).compile()
    except CompileError as error:
        first = min(error.diagnostics, key=lambda found: found.unsupported)
        note = f"{first.line}: {first.message} | {first.text.strip()}"
        if error.unsupported:
            return "unsupported", note, False
        return "refused" if header.valid else "right", note, not header.valid
    if not header.runs:
        return "right" if header.valid else "missed", "not run", header.valid
    verdict, reasons = execute(Program(modules))
    note = f"{verdict} {'; '.join(reasons)}".replace(f"{path}:", "")
    if "internal error" in note:
        return "crash", note, header.valid
    if header.valid:
        return "right" if verdict == header.verdict else "verdict", note, True
    refused = verdict == "error" and not NOT_A_REFUSAL.search(note)
    return "right" if refused else "missed", note, False


def titan_agrees(path: Path, header: Header) -> bool:
    """Titan takes one module a file. Its crashes and time-outs are no refusals either."""
    texts = re.split(r"(?m)^(?=[ \t]*module\s+\w+)", Source.read(path).text)
    texts[:2] = ["".join(texts[:2])]
    with tempfile.TemporaryDirectory() as folder:
        files = [Path(folder, f"part{at}.ttcn") for at in range(len(texts))]
        for file, text in zip(files, texts, strict=True):
            file.write_text(text, encoding="utf-8")
        try:
            done = subprocess.run(
                ["compiler", "-s", *files], capture_output=True, timeout=SECONDS_PER_FILE
            )
        except subprocess.TimeoutExpired:
            return False
    return done.returncode == (0 if header.valid else 1)


def measure(titan: bool, path: Path) -> Result:
    header = Header.of(path)
    signal.signal(signal.SIGALRM, time_out)
    signal.alarm(SECONDS_PER_FILE)
    try:
        outcome = judge(path, header)
    except TimedOut:
        outcome = "hang", "", False
    except Exception:
        outcome = "crash", " ".join(traceback.format_exc().splitlines()[-4:]), False
    finally:
        signal.alarm(0)
    return Result(path, header.valid, *outcome, titan_agrees(path, header) if titan else None)


def share(results: list[Result], counts: Callable[[Result], bool | None]) -> str:
    if not results or counts(results[0]) is None:
        return "-"
    return f"{100 * sum(map(bool, map(counts, results))) / len(results):.1f} %"


def row(name: str, results: list[Result]) -> str:
    cells = [name]
    for valid in (True, False):
        part = [result for result in results if result.valid == valid]
        cells += [
            f"{sum(result.outcome == 'right' for result in part)} / {len(part)}",
            share(part, lambda result: result.outcome == "right"),
            share(part, lambda result: result.ours_static),
            share(part, lambda result: result.titan_static),
        ]
    return f"| {' | '.join(cells)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", default="", help="only the files whose path matches")
    parser.add_argument("--details", type=Path, help="write a line for each file here")
    parser.add_argument("--no-titan", action="store_true")
    options = parser.parse_args()
    paths = [p for p in sorted(options.folder.rglob("*.ttcn")) if re.search(options.only, str(p))]
    if not paths:
        parser.error("there is no .ttcn file to measure")
    titan = not options.no_titan and shutil.which("compiler") is not None
    with Pool(2) as pool:
        results = pool.map(partial(measure, titan), paths, 25)
    clauses: dict[str, list[Result]] = {}
    for result in results:
        clauses.setdefault(result.path.relative_to(options.folder).parts[0], []).append(result)
    columns = "right | Rate | Checker alone | Titan's checker"
    print(f"| Clause | Valid, {columns} | Invalid, {columns} |\n|---{'|--:' * 8}|")
    for clause, part in clauses.items():
        print(row(clause.replace("_", " "), part))
    print(row("All", results))
    wrong = Counter(
        f"{'valid' if result.valid else 'invalid'}, {result.outcome}"
        for result in results
        if result.outcome != "right"
    )
    print("\n" + "; ".join(f"{kind}: {count}" for kind, count in sorted(wrong.items())))
    if options.details:
        lines = (
            f"{r.outcome} {'valid' if r.valid else 'invalid'} {r.path.stem} {r.note!r}\n"
            for r in results
        )
        options.details.write_text("".join(lines), encoding="utf-8")


if __name__ == "__main__":
    main()
