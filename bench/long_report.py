"""How long a report of 100 cases takes to draw, to open, to filter and to print in Chromium.

The cases are those of runs against the reference UE, repeated under new names: the whole catalogue
with one failing case, and then only that one, since a failing case shows the most.

Usage: python bench/long_report.py [CASES] [FOLDER TO KEEP]
"""

import json
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from itertools import cycle
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from report.chromium import Chromium

RUNS = 5
ATS = str(Path(sys.executable).with_name("ats"))


def executed(folder: Path, *arguments: str) -> list[dict]:
    subprocess.run([ATS, "execute", *arguments, "--out", folder], stdout=subprocess.DEVNULL)
    return [json.loads(line) for line in (folder / "events.jsonl").read_text().splitlines()]


def write_record(folder: Path, runs: list[list[dict]], size: int) -> None:
    cases = [
        [event for event in events if event.get("case") == case_id]
        for events in runs
        for case_id in events[0]["planned"]
    ]
    named = {f"{case[0]['case']}_{n}": case for n, case in zip(range(size), cycle(cases))}
    events = [{**runs[0][0], "planned": {name: case[0]["title"] for name, case in named.items()}}]
    events += [{**event, "case": name} for name, case in named.items() for event in case]
    folder.mkdir(parents=True, exist_ok=True)
    lines = (json.dumps(event) + "\n" for event in [*events, runs[0][-1]])
    (folder / "events.jsonl").write_text("".join(lines))


def seconds(action: Callable[..., object], *arguments: object) -> float:
    start = time.perf_counter()
    action(*arguments)
    return time.perf_counter() - start


def measure(folder: Path, scratch: Path) -> None:
    program = shutil.which("chromium") or sys.exit("chromium is not installed")
    drawn = seconds(subprocess.check_output, [ATS, "report", folder])
    page, empty = folder / "report.html", scratch / "empty.html"
    print(f"{folder.name}: {page.stat().st_size / 1e6:.1f} MB, drawn in {drawn:.1f} s")
    empty.write_text("<p>")
    times = []
    for number in range(RUNS):
        with Chromium(program, scratch / f"{folder.name}-profile-{number}") as browser:
            browser.open(empty)
            browser.call("Performance.enable", timeDomain="threadTicks")
            opened = seconds(browser.open, page)
            metrics = browser.call("Performance.getMetrics")["metrics"]
            busy = next(metric["value"] for metric in metrics if metric["name"] == "TaskDuration")
            times.append((opened, busy, seconds(browser.click, "[for=show-fail]")))
            if number == RUNS - 1:
                printed = seconds(lambda: (folder / "report.pdf").write_bytes(browser.pdf()))
    titles = ("open", "of that, processor time of the page's thread", "filter")
    for what, taken in zip(titles, zip(*times, strict=True), strict=True):
        print(f"  {what}: {statistics.median(taken):.2f} s, at most {max(taken):.2f} s of {RUNS}")
    print(f"  print: {printed:.1f} s; load average {os.getloadavg()[0]:.1f}")


def main() -> None:
    size = int(sys.argv[1]) if sys.argv[1:] else 100
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as name:
        scratch = Path(name)
        kept = Path(sys.argv[2]).resolve() if sys.argv[2:] else scratch
        passed = executed(scratch / "passed", "--all")
        failed = executed(scratch / "failed", "TC_6_4_1", "--fault", "cancel.alert-ind-wrong")
        for title, runs in (("mixed", [passed, failed]), ("all-failing", [failed])):
            write_record(kept / title, runs, size)
            measure(kept / title, scratch)


if __name__ == "__main__":
    main()
