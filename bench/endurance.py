"""Many cases in one process: wrong verdicts, memory, and leaked sockets, timers or children.

Usage: python bench/endurance.py [CASES] [NAME=VALUE]...
"""

import gc
import sys
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from robustness.leaks import SETTINGS, Endurance, resident_megabytes

SAMPLES = 10
# From the second sample on, when imports and caches are complete.
FLAT_MEGABYTES = 2.0


def main() -> None:
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 1000
    sizes = []

    def sample(run: Endurance) -> None:
        done = run.verdicts.total()
        if done % max(count // SAMPLES, 1) == 0:
            sizes.append(resident_megabytes())
            print(f"{done:5} cases: {sizes[-1]:.1f} MB, {len(gc.get_objects())} objects")

    start = time.perf_counter()
    run = Endurance((*SETTINGS, *sys.argv[2:]), sample).run(count)
    growth = sizes[-1] - sizes[:2][-1]
    print(f"{dict(run.verdicts)} in {time.perf_counter() - start:.0f} s")
    print(f"wrong verdicts: {len(run.wrong)} {run.wrong[:10]}")
    print(f"cases that left a socket, timer or child: {len(run.leaks())} {run.leaks()[:10]}")
    print(f"growth since the second sample: {growth:.1f} MB")
    sys.exit(bool(run.wrong or run.leaks() or growth > FLAT_MEGABYTES))


if __name__ == "__main__":
    main()
