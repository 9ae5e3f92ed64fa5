"""Run records as the page needs them. A place in a record is an offset, so nothing is kept here."""

import json
import math
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any

from ..campaign.record import FILE_NAME, FORMAT, Event
from ..report.text import DEMONSTRATION, describe_msd, printable
from . import Refused
from .folders import Root
from .masking import Mask

MAX_RUNS = 200
MAX_LINE = 16 << 20
MAX_FILE = 128 << 20
MAX_TEXT = 2000
MAX_OCTETS = 64 << 10
# Of a record, for one request. It keeps a long record from holding up a prompt.
_PORTION = 2 << 20
# The fields of the chart's rows. The bulk of an event is fetched when it is opened.
_ROWS = {
    "run": ("device", "clock", "started", "strict", "fault"),
    "resumed": (),
    "reference-ue": (),
    "run-end": ("interrupted",),
    "not-run": ("reason",),
    "case": ("title", "purposes", "statements", "at"),
    "case-end": ("verdict",),
    "step": ("text",),
    "alternative": ("name",),
    "checklist": ("items",),
    "checks": (),
    "message": ("number", "direction", "summary", "remark"),
    "prompt": ("to", "action"),
    "answer": ("to", "action", "outcome", "detail", "by"),
    "timer": ("name", "action", "duration"),
    "verdict": ("verdict", "reason", "differences", "about"),
    "warning": ("reason", "differences", "about"),
    "notice": ("text",),
    "not-covered": ("text",),
}
# What a line of the wrong shape leads to.
_DAMAGE = (ValueError, TypeError, LookupError, AttributeError, RecursionError)


class Records:
    def __init__(self, root: Root, mask: Mask) -> None:
        self._root, self._mask = root, mask

    def listed(self) -> list[dict[str, Any]]:
        """The newest first."""
        found = []
        for folder, files in self._root.walk():
            with suppress(OSError, Refused):
                if FILE_NAME in files:
                    name = self._root.name(folder)
                    found.append((self._root.file(name, FILE_NAME).stat().st_mtime, name))
        newest = sorted(found, reverse=True)[:MAX_RUNS]
        return [{**self._shown(self._summary(name)), "run": name} for _, name in newest]

    def _summary(self, run: str) -> dict[str, Any]:
        with suppress(OSError, Refused, *_DAMAGE):
            path = self._bounded(run, "result.json")
            return _summary(path, path.stat().st_mtime_ns)
        return {}

    def rows(self, run: str, offset: int) -> dict[str, Any]:
        rows, end = [], offset
        for line in self._lines(run, offset):
            try:
                row = self._row(json.loads(line), is_first=end == 0)
            except _DAMAGE:
                row = {"kind": "damaged"}
            if row:
                rows.append({**row, "offset": end})
            end += len(line)
            if end - offset >= _PORTION:
                break
        has_report = (self._root.path / run / "report.html").exists()
        return {"rows": rows, "next": end, "more": end - offset >= _PORTION, "report": has_report}

    def _row(self, event: Event, is_first: bool) -> dict[str, Any] | None:
        kind = event["kind"]
        if is_first and (kind, event.get("format")) != ("run", FORMAT):
            raise Refused(422, f"This is no run record of format {FORMAT}.")
        if kind not in _ROWS:
            return None
        row = {
            name: event[name] for name in ("case", "step", "time", *_ROWS[kind]) if name in event
        }
        if kind == "run":
            row["planned"] = list(event["planned"].items())
            row["name"] = event["parameters"].get("px_DeviceName")
            row["note"] = DEMONSTRATION
            with suppress(KeyError, ValueError):
                row["folder"] = self._root.name(Path(event["sources"]["device"]))
        elif kind == "checks":
            row["count"] = len(event["checks"])
        elif kind == "message":
            with suppress(*_DAMAGE):
                row["msd"] = describe_msd(event["decoded"]["body"]["msd"])
        # A password may be one of our own words.
        ours = {name: printable(row[name]) for name in ("step", "verdict") if name in row}
        return {**self._shown(row), **ours, "kind": kind}

    def message(self, run: str, offset: int) -> dict[str, Any]:
        with suppress(*_DAMAGE):
            event = json.loads(next(self._lines(run, offset), b""))
            raw = _raw(self._mask.octets(bytes.fromhex(event["octets"])))
            return {**self._shown(event), "raw": raw}
        raise Refused(404, "The record holds no message at this place.")

    def checks(self, run: str, offset: int, last: int) -> Any:
        """Those of one step, from the event at `offset` to the one at `last`."""
        found: list[Event] = []
        for line in self._lines(run, offset):
            with suppress(*_DAMAGE):
                event = json.loads(line)
                if event["kind"] == "checks" and event["step"] == (found or [event])[0]["step"]:
                    found.append({"step": event["step"], "checks": list(event["checks"])})
            offset += len(line)
            if offset > last:
                break
        return self._shown([check for event in found for check in event["checks"]])

    def report(self, run: str) -> bytes:
        try:
            return self._mask.octets(self._bounded(run, "report.html").read_bytes())
        except OSError as error:
            raise Refused(404, f"The report cannot be read: {error.strerror}.") from None

    def _bounded(self, run: str, name: str) -> Path:
        self._root.file(run, FILE_NAME)
        path = self._root.file(run, name)
        if path.stat().st_size > MAX_FILE:
            raise Refused(422, f"{name} is larger than the limit of {MAX_FILE >> 20} MiB.")
        return path

    def _lines(self, run: str, offset: int) -> Iterator[bytes]:
        """A line that is still being written is left for the next time."""
        try:
            with self._root.file(run, FILE_NAME).open("rb") as file:
                file.seek(offset)
                while (line := file.readline(MAX_LINE)).endswith(b"\n"):
                    yield line
        except OSError as error:
            raise Refused(404, f"The record cannot be read: {error.strerror}.") from None
        if len(line) == MAX_LINE:
            raise Refused(422, f"An event is larger than the limit of {MAX_LINE >> 20} MiB.")

    def _shown(self, value: Any) -> Any:
        """With no secret, nothing that reorders or hides text, and no number that JSON lacks."""
        if isinstance(value, dict):
            named = (name for name in value if name != "octets")
            return {printable(name): self._shown(value[name]) for name in named}
        if isinstance(value, list | tuple):
            return [self._shown(item) for item in value]
        if isinstance(value, str):
            text = self._mask.text(value).replace("\r\n", "\n")
            return printable(text[:MAX_TEXT] + "…" * (len(text) > MAX_TEXT), keep="\n")
        if isinstance(value, int | float) and (abs(value) >= 2**53 or math.isnan(value)):
            return str(value)
        return value


@lru_cache(2 * MAX_RUNS)
def _summary(path: Path, _written: int) -> dict[str, Any]:
    result = json.loads(path.read_bytes())
    verdicts = Counter(str(case["verdict"]) for case in result["cases"])
    verdicts["not run"] = sum(case["applicable"] for case in result["not_run"])
    return {"started": result["started"], "device": result["device"], "verdicts": +verdicts}


def _raw(octets: bytes) -> str:
    """Text as text; anything else as a hex dump."""
    shown, rest = octets[:MAX_OCTETS], len(octets) - MAX_OCTETS
    if shown[:3].isalpha():
        text = printable(shown.decode(errors="backslashreplace").replace("\r\n", "\n"), keep="\n")
    else:
        text = "\n".join(shown[at : at + 16].hex(" ") for at in range(0, len(shown), 16))
    return text + f"\n… and {rest} more octets, which capture.pcapng holds" * (rest > 0)
