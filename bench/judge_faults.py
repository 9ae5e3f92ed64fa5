"""Judges the capture of each selftest run, and holds the verdict against that of the live run.

    python bench/judge_faults.py [--every N] [CASE...]

Each capture is judged as `ats` wrote it, and again without its marks, as another tool's would be.
Exits with 1 if a verdict differs for another cause than what a capture cannot show.
"""

import argparse
import sys
import tempfile
from collections import Counter
from dataclasses import replace
from pathlib import Path

from ats.campaign.catalogue import Catalogue
from ats.campaign.runner import Options, Runner
from ats.capture.reader import CaptureError
from ats.cli.fault_option import Faulty
from ats.judge.run import judge
from ats.judge.trace import Trace
from ats.pixit import profile as profiles
from ats.report import capture
from ats.report.run import Run
from ats.selftest import trial, workers
from ats.selftest.proof import Proof

PROTECTION = "px_MCX_XmlConfidentiality", "px_MCX_XmlIntegrity"


def result(events):
    """The verdict, and the step that has earned it."""
    [case] = Run(events).cases
    step = next((step for step in case["steps"] if "reason" in step), {})
    return case["verdict"], step.get("step"), step.get("reason", "")


def judged(catalogue, case, octets, profile):
    events = []
    with tempfile.NamedTemporaryFile() as file:
        file.write(octets)
        file.flush()
        try:
            trace = Trace(Path(file.name), profile.values, None, lambda _: None)
        except CaptureError as error:
            return "inconc", "preamble", str(error)
        judge(catalogue, profile, trace, [case], events.append, strict=False)
    return result(events)


def compare(catalogue, case, variant):
    """How each of the two judgings stands to the live run, and the three results."""
    events, device = [], Faulty({case.id: variant.made()})
    profile = trial.profile(catalogue, variant.sets)

    def add(event):
        events.append(event)
        device.notice(event)

    runner = Runner(catalogue, profile, add, Options(new_device=device, lists_checks=False))
    runner.announce([case])
    runner.run([case])
    live, octets = result(events), capture.render(Run(events))
    marked = judged(catalogue, case, octets, profiles.load(catalogue.parameters, None, [], []))
    # A lab that judges a foreign capture gives the device's parameters.
    given = dict.fromkeys((*profile.marked("default"), *PROTECTION), "--set")
    profile = replace(profile, given=profile.given | given)
    plain = judged(catalogue, case, octets.replace(b"ats mark", b"ats-mark"), profile)
    is_screen = "saw-" in live[2]
    # Without the user's times, a message that is absent, unclaimed, early or late does not show.
    needs_user = any(
        words in live[2] for words in (" within ", "before the user's", "could not", "refused")
    )

    def standing(got, is_hidden):
        if got[:2] == live[:2]:
            return "same"
        return "not shown" if is_hidden and got[0] in ("inconc", "pass") else "WRONG"

    # Nor does a silence after the last packet.
    is_cut = live[0] == "pass" and "the capture ends" in plain[2] and "sidelink" in case.notes
    kinds = standing(marked, is_screen), standing(plain, is_screen or needs_user or is_cut)
    # Nor does it show whether a step had begun that only the user's action begins.
    if kinds[1] == "WRONG" and live[0] == plain[0] == "fail":
        kinds = kinds[0], "fail at another step"
    return kinds, f"{case.id} {variant.name}\n  live {live}\n  marked {marked}\n  plain {plain}"


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("names", nargs="*", default=["*"])
    parser.add_argument("--every", type=int, default=1, help="take only each Nth run")
    given, catalogue = parser.parse_args(), Catalogue()
    counts = {"as written": Counter(), "without marks": Counter()}
    for case in (case for name in given.names for case in catalogue.find(name)):
        plan = Proof(catalogue, case, jobs=None).plan()[:: given.every]
        for kinds, text in workers.outcomes(lambda v, c=case: compare(catalogue, c, v), plan, None):
            for count, kind in zip(counts.values(), kinds, strict=True):
                count[kind] += 1
            if "WRONG" in kinds:
                print(kinds, text)
    for title, count in counts.items():
        print(f"{title}: {dict(count)}")
    return any(count["WRONG"] for count in counts.values())


if __name__ == "__main__":
    sys.exit(main())
