"""Time and memory of a warm `ats execute`, beside a Python that only imports our dependencies.

Usage: python bench/execute.py [ARGUMENTS OF ats execute]
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

RUNS = 10
FLOOR = "import click, lxml.etree, twisted.internet.reactor, cryptography.hazmat.primitives.ciphers"


def measure(command: list[str], folder: str) -> tuple[float, float]:
    """Wall seconds and peak resident megabytes."""
    start = time.perf_counter()
    process = subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{command} failed")
    return time.perf_counter() - start, usage.ru_maxrss / 1024


def main() -> None:
    ats = [str(Path(sys.executable).with_name("ats")), "execute", *(sys.argv[1:] or ["TC_6_4_1"])]
    with tempfile.TemporaryDirectory() as folder:
        os.environ["ATS_CACHE_DIR"] = f"{folder}/cache"
        os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
        print("cold: {:.2f} s, {:.0f} MB".format(*measure(ats, folder)))
        floor = [sys.executable, "-c", FLOOR]
        runs = [(*measure(ats, folder), *measure(floor, folder)) for _ in range(RUNS)]
    seconds, size, floor_seconds, floor_size = map(statistics.median, zip(*runs, strict=True))
    print(f"warm: {seconds:.2f} s, {size:.0f} MB (median of {RUNS})")
    print(f"bare imports: {floor_seconds:.2f} s, {floor_size:.0f} MB")
    print(f"ratio: {seconds / floor_seconds:.1f} in time, {size / floor_size:.1f} in memory")


if __name__ == "__main__":
    main()
