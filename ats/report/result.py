"""`result.json`: the verdicts of a run, folded from its events."""

import json
from collections.abc import Mapping
from typing import Any

from ..runtime.values import Verdict
from .text import AROUND_THE_BODY, DEMONSTRATION, reason_lines

FORMAT = 1


def worst(*verdicts: str) -> str:
    return str(max((Verdict[verdict.upper()] for verdict in verdicts), default=Verdict.NONE))


def _encode(value: Any, margin: str) -> str:
    """Indented JSON, but with a check or a difference on one line."""
    inner = margin + "  "
    if isinstance(value, list) and value:
        ends, parts = "[]", [_encode(item, inner) for item in value]
    elif isinstance(value, dict) and value and "expected" not in value:
        ends, parts = "{}", [f"{json.dumps(k)}: {_encode(v, inner)}" for k, v in value.items()]
    else:
        return json.dumps(value)
    return ends[0] + ",".join(f"\n{inner}{part}" for part in parts) + f"\n{margin}{ends[1]}"


class Result:
    def __init__(self) -> None:
        self.data: dict[str, Any] = {"format": FORMAT, "cases": [], "not_run": []}
        self.was_interrupted = False
        self._case: dict[str, Any] = {}
        self._purposes: dict[str, list[str]] = {}
        # By step, since the preamble gets a row only if it goes wrong.
        self._checks: dict[str, list[dict[str, Any]]] = {}
        self._encoded: dict[str, str] = {}

    def __call__(self, event: Mapping[str, Any]) -> None:
        case = self._case
        match event["kind"]:
            case "run":
                device = {"kind": event["device"]}
                if event["device"] == "reference":
                    device["note"] = DEMONSTRATION
                if event["device"] == "capture":
                    device["capture"] = event["capture"]
                kept = {
                    key: event[key] for key in ("clock", "strict", "version", "suite", "started")
                }
                if name := event["parameters"].get("px_DeviceName"):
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
                self._purposes, self._checks = event["purposes"], {}
                self._case = {"id": event["case"], "title": event["title"], "verdict": "none"}
                self._case["derived"] = "derived from" in event["notes"]
                self._case.update(purposes={}, statements=event.get("statements", {}))
                self._case.update(checklist=[], steps=[], warnings=[], not_covered=[])
            case "step" if event["step"] not in AROUND_THE_BODY:
                # A loop comes to the same step again.
                self._checks.pop(event["step"], None)
                self._add_step(event["step"], text=event["text"])
            case "checks":
                self._checks.setdefault(event["step"], []).extend(event["checks"])
            case "checklist":
                case["checklist"] = event["items"]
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
                self._encoded.pop(case["id"], None)

    def encode(self) -> bytes:
        """It is written after each case, so a finished case is encoded only once."""
        for case in self.data["cases"]:
            if case["id"] not in self._encoded:
                self._encoded[case["id"]] = _encode(case, "    ")
        cases = ",".join(f"\n    {self._encoded[case['id']]}" for case in self.data["cases"])
        rest = _encode({key: value for key, value in self.data.items() if key != "cases"}, "")
        return f'{rest[:-2]},\n  "cases": [{cases}\n  ]\n}}\n'.encode()

    def _add_step(self, name: str, **more: str) -> None:
        checks = self._checks.setdefault(name, [])
        self._case["steps"].append({"step": name, **more, "verdict": "none", "checks": checks})

    def _verdict(self, event: Mapping[str, Any]) -> None:
        steps = self._case["steps"]
        if not steps or steps[-1]["step"] != event["step"]:
            self._add_step(event["step"])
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
