"""`result.json`: the verdicts of a run, folded from its events."""

from collections.abc import Mapping
from typing import Any

from ..runtime.values import Verdict
from .text import DEMONSTRATION, reason_lines

FORMAT = 1


def worst(*verdicts: str) -> str:
    return str(max((Verdict[verdict.upper()] for verdict in verdicts), default=Verdict.NONE))


class Result:
    def __init__(self) -> None:
        self.data: dict[str, Any] = {"format": FORMAT, "cases": [], "not_run": []}
        self.was_interrupted = False
        self._case: dict[str, Any] = {}
        self._purposes: dict[str, list[str]] = {}

    def __call__(self, event: Mapping[str, Any]) -> None:
        case = self._case
        match event["kind"]:
            case "run":
                device = {"kind": event["device"]}
                if event["device"] == "reference":
                    device["note"] = DEMONSTRATION
                kept = {
                    key: event[key] for key in ("clock", "strict", "version", "suite", "started")
                }
                if name := event["parameters"]["px_DeviceName"]:
                    device["name"] = name
                if event.get("fault"):
                    device["fault"] = event["fault"]
                unreached = {"applicable": True, "reason": "the run ended before this case did"}
                self.data["not_run"] = [
                    {"id": case_id, **unreached} for case_id in event["planned"]
                ]
                self.data.update(device=device, **kept)
            case "reference-ue":
                self.data["device"]["note"] = DEMONSTRATION
            case "not-run":
                for entry in self.data["not_run"]:
                    if entry["id"] == event["case"]:
                        entry.update(applicable=False, reason=event["reason"])
            case "run-end":
                self.was_interrupted = event["interrupted"]
            case "case":
                self._purposes = event["purposes"]
                self._case = {"id": event["case"], "title": event["title"], "verdict": "none"}
                self._case["derived"] = "derived from" in event["notes"]
                self._case.update(purposes={}, steps=[], warnings=[], not_covered=[])
            case "step" if event["step"] not in ("preamble", "postamble"):
                case["steps"].append(
                    {"step": event["step"], "text": event["text"], "verdict": "none"}
                )
            case "alternative":
                case["steps"][-1]["alternative"] = event["name"]
            case "verdict":
                self._verdict(event)
            case "warning":
                case["warnings"].append(f"step {event['step']}: " + "\n".join(reason_lines(event)))
            case "not-covered":
                case["not_covered"].append(event["text"])
            case "case-end":
                case["verdict"] = event["verdict"]
                case["purposes"] = {
                    name: self._purpose(steps) for name, steps in self._purposes.items()
                }
                for listed in ("cases", "not_run"):
                    self.data[listed] = [
                        entry for entry in self.data[listed] if entry["id"] != case["id"]
                    ]
                self.data["cases"].append(case)

    def _verdict(self, event: Mapping[str, Any]) -> None:
        steps = self._case["steps"]
        if not steps or steps[-1]["step"] != event["step"]:
            steps.append({"step": event["step"], "verdict": "none"})
        step = steps[-1]
        if worst(step["verdict"], event["verdict"]) != step["verdict"]:
            step["verdict"] = event["verdict"]
            if event["verdict"] != "pass":
                step["reason"] = "\n".join(reason_lines(event))
                step["differences"] = event.get("differences", [])

    def _purpose(self, steps: list[str]) -> str:
        """A purpose passes only if each of its steps did."""
        reached = {step["step"]: step["verdict"] for step in self._case["steps"]}
        verdicts = [reached.get(step, "none") for step in steps]
        verdict = worst(*verdicts)
        return "none" if verdict == "pass" and "none" in verdicts else verdict
