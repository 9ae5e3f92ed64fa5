"""Run records for the views: read, altered and written again."""

import json


def events_of(folder):
    return [json.loads(line) for line in (folder / "events.jsonl").read_text().splitlines()]


def case_of(events, case_id="MCData.TC_6_4_1"):
    return [event for event in events if event.get("case") == case_id]


def written(folder, events):
    folder.mkdir(exist_ok=True)
    (folder / "events.jsonl").write_text("".join(json.dumps(event) + "\n" for event in events))
    return folder


def from_capture(events, name):
    """TC_6_4_1 as if judged from a capture, which shows neither the user nor the screen."""
    capture = {"name": name, "sha256": "ab" * 32, "ue": "192.0.2.7"}
    planned = {"MCData.TC_6_4_1": "Emergency alert"}
    kept = [{**events[0], "device": "capture", "capture": capture, "planned": planned}]
    for event in case_of(events):
        if (event["kind"], event["step"]) == ("verdict", "3"):
            kept.append({**event, "kind": "not-covered", "text": "the screen"})
        elif event["kind"] == "case-end":
            kept.append({**event, "verdict": "none"})
        elif event["kind"] not in ("prompt", "answer", "reference-ue"):
            kept.append(event)
    return [*kept, events[-1]]


def made_up(*body, verdict="pass", **head):
    """A run of one case. Each of `body` is a step's name and text, or an event of that step."""
    run = {"kind": "run", "format": 1, "device": "external", "clock": "real", "strict": False}
    run |= {"version": "1", "suite": "s", "started": "today", "planned": {"A.TC_1": "Title"}}
    case = {"kind": "case", "title": "Title", "purposes": {}, "statements": {}, "notes": {}}
    events, step = [{**run, "parameters": {}, **head}], "preamble"
    for number, part in enumerate([case, *body, {"kind": "case-end", "verdict": verdict}]):
        if isinstance(part, tuple):
            step, part = part[0], {"kind": "step", "text": part[1]}
        events.append({"time": number, "case": "A.TC_1", "step": step, **part})
    return [*events, {"kind": "run-end", "interrupted": False}]


def message(number, summary, direction="in", remark=None, **decoded):
    return {
        "kind": "message",
        "number": number,
        "protocol": "SIP",
        "transport": "UDP",
        "direction": direction,
        "summary": summary,
        "remark": remark,
        "decoded": decoded,
    }


def held(about):
    check = {"field": "f", "expected": "1", "received": "1", "basis": "b", "advisory": False}
    return {"kind": "checks", "about": about, "checks": [check]}


def failure(about=None, reason="wrong"):
    return {"kind": "verdict", "verdict": "fail", "reason": reason, "about": about}
