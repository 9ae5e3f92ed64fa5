"""Coverage-guided fuzzing of our own parsers. Needs `pip install atheris`.

Usage: python bench/fuzz.py TARGET [--seconds N] [--out DIR]

A finding does not end the run: the shortest input for each place that raised is kept in DIR, beside
the corpus that the next run starts from. The exit status is 1 if there is a finding.
"""

import argparse
import hashlib
import re
import subprocess
import sys
import traceback
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

ROOT = Path(__file__).parents[1]
# The codecs behind each target. The first octet of an input chooses among them.
CODECS = {
    "sip": ("sip",),
    "mime": ("mime",),
    "off-network": ("monp", "pc5", "gad"),
    "mikey": ("mikey",),
}
LONGEST_INPUT, SECONDS_AN_INPUT = 8192, 10

Target = tuple[Callable[[bytes], None], list[bytes]]


def codec_target(names: tuple[str, ...]) -> Target:
    sys.path.insert(0, str(ROOT / "tests"))
    from robustness.promises import check
    from robustness.specimens import specimens

    def run(data: bytes) -> None:
        if data:
            check(names[data[0] % len(names)], data[1:])

    seeds = [bytes([n]) + seed for n, name in enumerate(names) for seed in specimens()[name]]
    # Codecs are imported on first use, which must happen while imports are instrumented.
    for seed in seeds:
        run(seed)
    return run, seeds


def ttcn_target() -> Target:
    from ats.compiler.source import CompileError, Source
    from ats.compiler.syntax import parse

    def run(data: bytes) -> None:
        with suppress(CompileError):
            parse(Source("fuzz.ttcn", data.decode(errors="replace")))

    texts = (path.read_text() for path in sorted((ROOT / "ats" / "suites").rglob("*.ttcn")))
    paragraphs = (paragraph for text in texts for paragraph in text.split("\n\n")[1:])
    return run, [f"module M {{\n{paragraph}\n}}".encode() for paragraph in paragraphs]


def fuzz(name: str, seconds: int, folder: Path) -> None:
    """Never returns: libFuzzer ends the process."""
    import atheris

    with atheris.instrument_imports(include=["ats", "construct"]):
        run, seeds = ttcn_target() if name == "ttcn" else codec_target(CODECS[name])
    corpus = folder / "corpus"
    corpus.mkdir(parents=True, exist_ok=True)
    for seed in seeds:
        (corpus / hashlib.sha256(seed).hexdigest()).write_bytes(seed)

    def one_input(data: bytes) -> None:
        try:
            run(data)
        except Exception as error:
            place = traceback.extract_tb(error.__traceback__)[-1]
            where = f"{Path(place.filename).stem}-{place.lineno}"
            kept = folder / f"finding-{type(error).__name__}-{where}"
            if not kept.exists() or len(data) < kept.stat().st_size:
                kept.write_bytes(data)

    options = {
        "max_total_time": seconds,
        "max_len": LONGEST_INPUT,
        "timeout": SECONDS_AN_INPUT,
        "artifact_prefix": folder / "finding-",
        "print_final_stats": 1,
    }
    flags = [f"-{key}={value}" for key, value in options.items()]
    atheris.Setup([sys.argv[0], str(corpus), *flags], one_input)
    atheris.Fuzz()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("target", choices=[*CODECS, "ttcn"])
    parser.add_argument("--seconds", type=int, default=300)
    parser.add_argument("--out", type=Path, default=Path("runs/fuzz"))
    parser.add_argument("--child", action="store_true", help=argparse.SUPPRESS)
    given = parser.parse_args()
    folder = given.out / given.target
    if given.child:
        fuzz(given.target, given.seconds, folder)
    for old in folder.glob("finding-*"):
        old.unlink()
    child = [sys.executable, *sys.argv, "--child"]
    log = subprocess.run(child, capture_output=True, text=True, errors="replace").stderr
    executions = re.search(r"number_of_executed_units: (\d+)", log)
    if executions is None:
        sys.exit(log)
    findings = sorted(folder.glob("finding-*"))
    print(f"{given.target}: {executions[1]} executions, {len(findings)} findings")
    for finding in findings:
        print(finding)
    sys.exit(bool(findings))


if __name__ == "__main__":
    main()
