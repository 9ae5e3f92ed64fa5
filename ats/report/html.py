"""`report.html`: one file, with no script and nothing to fetch."""

import json
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from . import filing, message
from .compiled import Compiled
from .files import Store
from .result import worst
from .run import Event, Run
from .text import (
    AROUND_THE_BODY,
    DEMONSTRATION,
    counted,
    cut,
    describe_msd,
    from_capture,
    printable,
    step_name,
)

_MOST_AGENTS = 5


def page(template: str, store: Store | None = None, /, **values: Any) -> bytes:
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).with_name("templates")),
        bytecode_cache=Compiled(store) if store else None,
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        # Escaping keeps markup out; this keeps out what would reorder or hide text.
        finalize=lambda value: printable(value, keep="\n") if type(value) is str else value,
    )
    environment.filters.update(
        raw=lambda digits, head_only: Markup(_as_text(message.raw(digits, head_only))),
        tree=_tree,
        msd=describe_msd,
        cut=cut,
        counted=counted,
        step_name=step_name,
        json=lambda value: json.dumps(value, ensure_ascii=False),
    )
    return environment.get_template(template).render(**values).encode(errors="backslashreplace")


def _as_text(text: str) -> str:
    """For the content of an element, where escaped quotes would only swell the page."""
    return printable(text, keep="\n").replace("&", "&amp;").replace("<", "&lt;")


def _tree(decoded: dict[str, Any], findings: list[Event]) -> Markup:
    lines = []
    for line in message.tree(decoded, findings):
        text = _as_text(f"{line.name}: {line.text}" if line.text else line.name)
        lines.append("  " * line.depth + (f"<mark>{text}</mark>" if line.marked else text))
    return Markup("\n".join(lines))


def render(run: Run, store: Store | None = None) -> bytes:
    cases = [
        {**case, **_details(run.events[case["id"]]), "seconds": run.duration(case["id"])}
        for case in run.cases
    ]
    data = run.result.data
    capture = data["device"].get("capture")
    return page(
        "report.html",
        store,
        head=run.head,
        record=data.get("record"),
        cases=cases,
        not_run=data["not_run"],
        counts=Counter(case["verdict"] for case in cases),
        demonstration=DEMONSTRATION * ("note" in data["device"]),
        capture=capture and {**capture, "caveat": from_capture(capture)},
        agents=_agents(event for events in run.events.values() for event in events),
        not_covered=_by_text(cases),
    )


def _agents(events: Iterable[Event]) -> list[str]:
    """What the device calls its software."""
    names = Counter(
        field.get("content", "")
        for event in events
        if event["kind"] == "message" and event["direction"] == "in"
        for field in event["decoded"].get("headers", {}).get("other", ())
        if field["name"] == "user-agent"
    )
    return [name for name, _ in names.most_common(_MOST_AGENTS) if name]


def _by_text(cases: list[dict[str, Any]]) -> dict[str, list[str]]:
    found: dict[str, list[str]] = {}
    for case in cases:
        for text in dict.fromkeys(case["not_covered"]):
            found.setdefault(text, []).append(case["id"])
    return found


def _is_finding(event: Event) -> bool:
    return event["kind"] == "warning" or (event["kind"] == "verdict" and event["verdict"] != "pass")


def _details(events: list[Event]) -> dict[str, Any]:
    findings = [event for event in events if _is_finding(event)]
    about: dict[int, list[Event]] = {}
    for event in findings:
        if event.get("differences") and event.get("about") is not None:
            about.setdefault(event["about"], []).append(event)
    summaries = {e["number"]: e["summary"] for e in events if e["kind"] == "message"}
    rows = [_row(row, about, summaries) for row in filing.rows(events)]
    return {
        "notes": events[0]["notes"],
        "purpose_steps": events[0]["purposes"],
        "origin": events[0]["time"],
        "rows": rows,
        "held": sum(len(row["checks"]) for row in rows if not row["folds"]),
        "about": about,
        "problems": [e for e in findings if e["kind"] == "verdict"],
        "advisories": [e for e in findings if e["kind"] == "warning"],
        "answers": list(_answers(events)),
    }


def _answers(events: list[Event]) -> Iterator[Event]:
    """Each with the step that asked, since the case may have gone on meanwhile."""
    asked_at: dict[str, str] = {}
    for event in events:
        if event["kind"] == "prompt":
            asked_at[event["action"]] = event["step"]
        elif event["kind"] == "answer":
            yield {**event, "step": asked_at.get(event["action"], event["step"])}


def _row(
    row: filing.Row, about: dict[int, list[Event]], summaries: dict[int, str]
) -> dict[str, Any]:
    findings = [event for event in row.events if _is_finding(event)]
    messages = row.of("message")
    by_message: dict[int | None, list[Event]] = {}
    for event in row.of("checks"):
        by_message.setdefault(event.get("about"), []).extend(event["checks"])
    checks = [check for listed in by_message.values() for check in listed]
    return {
        "step": row.step,
        "text": row.text,
        "verdict": worst(*(event["verdict"] for event in row.of("verdict"))),
        "folds": row.step in AROUND_THE_BODY,
        "went_wrong": bool(findings) or any(event["number"] in about for event in messages),
        "messages": len(messages),
        "checklist": [[], *(event["items"] for event in row.of("checklist"))][-1],
        # The guard timer restarts at every wait, which says nothing until it expires.
        "chart": [
            e for e in row.events if (e.get("name"), e.get("action")) != ("t_Guard", "start")
        ],
        "findings": findings,
        "checks": checks,
        "advisory": sum(check["advisory"] for check in checks),
        "by_message": [(summaries.get(n or 0), listed) for n, listed in by_message.items()],
    }
