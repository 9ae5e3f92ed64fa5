"""`junit.xml`. JUnit has no inconclusive, so that is an error: it must never look like a pass."""

from lxml import etree

from .run import Run
from .text import DEMONSTRATION, from_capture, printable


def render(run: Run) -> bytes:
    data = run.result.data
    root = etree.Element("testsuites")
    device, name, caveats = data["device"], "ats", []
    if "note" in device:
        name, caveats = "ats (demonstration)", [DEMONSTRATION]
    if "capture" in device:
        name, caveats = f"{name} (from a capture)", [*caveats, from_capture(device["capture"])]
    suite = etree.SubElement(root, "testsuite", name=name, timestamp=data["started"])
    facts = {key: data.get(key) for key in ("version", "suite", "record")}
    facts |= {f"device.{key}": device.get(key) for key in ("kind", "name")}
    properties = etree.SubElement(suite, "properties")
    for key, value in facts.items():
        if value:
            etree.SubElement(properties, "property", name=key, value=printable(value))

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
        if case["verdict"] == "none" and "capture" in device:
            etree.SubElement(element, "skipped", message="the capture does not show all of it")
        elif case["verdict"] != "pass":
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
        notes = caveats + case["warnings"] + [f"not covered: {t}" for t in case["not_covered"]]
        if notes:
            etree.SubElement(element, "system-out").text = printable("\n".join(notes), keep="\n")
    for case in data["not_run"]:
        # A case that applies and was not run leaves the question open.
        tag = "error" if case["applicable"] else "skipped"
        etree.SubElement(add(case["id"], 0), tag, message=printable(case["reason"]))
    for key, path in (("tests", "testcase"), ("failures", "*/failure"), ("errors", "*/error")):
        for holder in (suite, root):
            holder.set(key, str(len(suite.findall(path))))
    # Jenkins' junit-10 schema does not allow it on <testsuites>.
    suite.set("skipped", str(len(suite.findall("*/skipped"))))
    return etree.tostring(root, xml_declaration=True, encoding="utf-8", pretty_print=True)
