"""`report.html`: one file, with no script and nothing to fetch."""

import json
from collections import Counter
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from .run import Event, Run
from .text import DEMONSTRATION, describe_msd, printable

_SHOWN_OCTETS = 16_384
_CHARTED = (
    "step",
    "message",
    "prompt",
    "answer",
    "timer",
    "verdict",
    "warning",
    "notice",
    "alternative",
)


class Line(NamedTuple):
    """One line of a decoded message."""

    depth: int
    name: str
    text: str
    marked: bool


def page(template: str, **values: Any) -> bytes:
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        # Escaping keeps markup out; this keeps out what would reorder or hide text.
        finalize=lambda value: printable(value, keep="\n") if type(value) is str else value,
    )
    environment.filters.update(
        raw=_raw, msd=describe_msd, json=lambda value: json.dumps(value, ensure_ascii=False)
    )
    return (
        environment.get_template(template)
        .render(tree=_tree, **values)
        .encode(errors="backslashreplace")
    )


def render(run: Run) -> bytes:
    cases = [
        {**case, **_details(run.events[case["id"]]), "seconds": run.duration(case["id"])}
        for case in run.cases
    ]
    data = run.result.data
    return page(
        "report.html",
        head=run.head,
        cases=cases,
        not_run=data["not_run"],
        counts=Counter(case["verdict"] for case in cases),
        demonstration=DEMONSTRATION * ("note" in data["device"]),
        not_covered=_by_text(cases),
    )


def _by_text(cases: list[dict[str, Any]]) -> dict[str, list[str]]:
    found: dict[str, list[str]] = {}
    for case in cases:
        for text in case["not_covered"]:
            found.setdefault(text, []).append(case["id"])
    return found


def _details(events: list[Event]) -> dict[str, Any]:
    findings: dict[int, list[Event]] = {}
    for event in events:
        if event.get("differences") and event.get("about") is not None:
            findings.setdefault(event["about"], []).append(event)
    # The guard timer restarts at every wait, which says nothing until it expires.
    chart = [
        e
        for e in events
        if e["kind"] in _CHARTED and (e.get("name"), e.get("action")) != ("t_Guard", "start")
    ]
    return {
        "notes": events[0]["notes"],
        "purpose_steps": events[0]["purposes"],
        "origin": events[0]["time"],
        "chart": chart,
        "findings": findings,
        "problems": [e for e in events if e["kind"] == "verdict" and e["verdict"] != "pass"],
        "advisories": [e for e in events if e["kind"] == "warning"],
        "checklist": next((e["items"] for e in events if e["kind"] == "checklist"), []),
        "answers": [e for e in events if e["kind"] == "answer"],
    }


def _raw(digits: str) -> str:
    """Text as text; anything else as a hex dump."""
    octets = bytes.fromhex(digits)
    shown, rest = octets[:_SHOWN_OCTETS], len(octets) - _SHOWN_OCTETS
    more = f"\n... and {rest} more octets, which capture.pcapng holds" * (rest > 0)
    if shown[:4].isalpha() or shown.startswith(b"SIP/"):
        return shown.decode(errors="backslashreplace").replace("\r\n", "\n") + more
    rows = (shown[at : at + 16] for at in range(0, len(shown), 16))
    return (
        "\n".join(
            f"{row.hex(' '):<48}  {''.join(chr(o) if 32 <= o < 127 else '.' for o in row)}"
            for row in rows
        )
        + more
    )


def _tree(decoded: Mapping[str, Any], findings: list[Event]) -> list[Line]:
    wrong = [
        tuple(difference["fields"]) for finding in findings for difference in finding["differences"]
    ]
    return list(_lines(decoded, (), wrong))


def _lines(holder: Any, path: tuple[Any, ...], wrong: list[tuple[Any, ...]]) -> Iterator[Line]:
    parts = dict(enumerate(holder)) if isinstance(holder, list) else holder
    for name, value in parts.items():
        here, label = (*path, name), f"[{name}]" if isinstance(name, int) else name
        inside = any(mark[: len(here)] == here for mark in wrong)
        if (brief := _brief(value)) is not None:
            if (brief and name != "octets") or inside:
                yield Line(len(path), label, brief[:300] or "(empty)", inside)
        else:
            yield Line(len(path), label, "", here in wrong)
            yield from _lines(value, here, wrong)
    for name in dict.fromkeys(
        m[len(path)] for m in wrong if m[: len(path)] == path and len(m) > len(path)
    ):
        if name not in parts:
            yield Line(len(path), str(name), "(not present)", True)


def _brief(value: Any) -> str | None:
    """A value on one line, or None if it needs several."""
    if isinstance(value, dict):
        if "protection" in value:
            opened = {"encrypted": "decrypted" if "content" in value else "encrypted"}.get(
                value["protection"], value["protection"]
            )
            return f"{_brief(value.get('content', ''))}  ({opened})"
        if value.keys() <= {"name", "content"} and value:
            return "=".join(map(str, value.values()))
        return None if value else ""
    if isinstance(value, list):
        parts = [_brief(item) for item in value]
        return (
            None
            if None in parts or sum(len(str(p)) for p in parts) > 200
            else "; ".join(map(str, parts))
        )
    return str(value).lower() if isinstance(value, bool) else str(value)
