"""Coverage-guided fuzzing of the capture reader. Needs `pip install atheris`.

Usage: python bench/fuzz_capture.py [--seconds N] [--out DIR]

The first finding ends the run, and its input is kept in DIR beside the corpus.
"""

import argparse
import sys
from functools import partial
from pathlib import Path

import atheris

# In place of this folder, whose capture.py would hide tests/capture.
sys.path[0] = str(Path(__file__).parents[1] / "tests")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=int, default=300)
    parser.add_argument("--out", type=Path, default=Path("runs/fuzz/capture"))
    given = parser.parse_args()
    with atheris.instrument_imports(include=["ats"]):
        import ats.capture.reader  # noqa: F401
    from capture.specimens import check, specimens

    corpus = given.out / "corpus"
    corpus.mkdir(parents=True, exist_ok=True)
    for number, seed in enumerate(specimens()):
        (corpus / f"seed-{number}").write_bytes(seed)
    options = {
        "max_total_time": given.seconds,
        "max_len": 8192,
        "timeout": 10,
        "artifact_prefix": given.out / "finding-",
        "print_final_stats": 1,
    }
    flags = [f"-{key}={value}" for key, value in options.items()]
    atheris.Setup([sys.argv[0], str(corpus), *flags], partial(check, given.out / "input"))
    atheris.Fuzz()


if __name__ == "__main__":
    main()
