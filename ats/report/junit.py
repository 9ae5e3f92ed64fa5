"""`junit.xml`. JUnit has no inconclusive, so that is an error: it must never look like a pass."""

from lxml import etree

from .run import Run
from .text import DEMONSTRATION, printable


def render(run: Run) -> bytes:
    data = run.result.data
    root = etree.Element("testsuites")
    name = "ats (demonstration)" if "note" in data["device"] else "ats"
    suite = etree.SubElement(root, "testsuite", name=name, timestamp=data["started"])

    def add(case_id: str, seconds: float) -> etree._Element:
        return etree.SubElement(
            suite,
            "testcase",
            classname=case_id.partition(".")[0],
            name=case_id,
            time=f"{seconds:.3f}",
        )

    for case in run.cases:
        element = add(case["id"], run.duration(case["id"]))
        if case["verdict"] != "pass":
            step = next(
                (step for step in case["steps"] if "reason" in step),
                {"step": "none", "reason": "no verdict"},
            )
            reason = printable(f"step {step['step']}: {step['reason']}", keep="\n")
            tag = "failure" if case["verdict"] == "fail" else "error"
            etree.SubElement(
                element,
                tag,
                type=case["verdict"],
                message=f"{case['verdict']} at {reason.splitlines()[0]}",
            ).text = reason
        notes = [DEMONSTRATION] * ("note" in data["device"]) + case["warnings"]
        if notes:
            etree.SubElement(element, "system-out").text = printable("\n".join(notes), keep="\n")
    for case in data["not_run"]:
        # A case that applies and was not run leaves the question open.
        tag = "error" if case["applicable"] else "skipped"
        etree.SubElement(add(case["id"], 0), tag, message=printable(case["reason"]))
    for attribute, path in (
        ("tests", "testcase"),
        ("failures", "*/failure"),
        ("errors", "*/error"),
        ("skipped", "*/skipped"),
    ):
        for holder in (suite, root):
            holder.set(attribute, str(len(suite.findall(path))))
    return etree.tostring(root, xml_declaration=True, encoding="utf-8", pretty_print=True)
