"""What the page can ask of the bench. One run is under way at a time."""

import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any, TypeVar

from ..campaign.catalogue import Catalogue
from ..campaign.record import FILE_NAME, RecordError, new_folder
from ..ports.upper_tester.operator import REPLIES
from ..report.text import printable
from ..runtime.clock import Clock
from . import Refused
from .child import PROMPT_SECONDS, Child
from .devices import Devices, Load
from .folders import Root
from .masking import Mask
from .records import Records
from .server import Response, as_json

T = TypeVar("T")

_STATIC = Path(__file__).with_name("static")
_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}
# A report is a file that anyone may have written. The sandbox keeps it from the token.
_REPORT_POLICY = (
    "sandbox allow-modals; default-src 'none'; style-src 'unsafe-inline'; "
    "img-src data:; frame-ancestors 'none'"
)


class Bench:
    def __init__(
        self, clock: Clock, catalogue: Catalogue, load: Load, options: Sequence[str] = ()
    ) -> None:
        """It serves the current folder. Each run is given `options`."""
        self._clock, self._options = clock, options
        self._root, self._mask = Root(Path()), Mask()
        self._devices = Devices(self._root, catalogue, load, self._mask)
        self._records = Records(self._root, self._mask)
        self._pages = {f"/{path.name}": path for path in _STATIC.iterdir()}
        self._pages["/"] = self._pages.pop("/index.html")
        self._child: Child | None = None
        self._is_closing = False
        # The mask must know the secrets before the first record is shown.
        self._devices.listed()

    def serve(self, method: str, path: str, fields: dict[str, Any]) -> Response:
        def field(name: str, kind: type[T]) -> T:
            if type(value := fields.get(name)) is not kind:
                raise Refused(400, f"The field {name} is missing or of the wrong type.")
            return value

        match method, path:
            case "GET", "/api/state":
                return as_json(self._state())
            case "GET", "/api/devices":
                return as_json(self._devices.listed())
            case "GET", "/api/cases":
                return as_json(self._devices.cases(fields.get("device", "")))
            case "GET", "/api/runs":
                self._devices.listed()
                return as_json(self._records.listed())
            case "GET", "/api/rows":
                return as_json(self._records.rows(field("run", str), _offset(fields)))
            case "GET", "/api/message":
                return as_json(self._records.message(field("run", str), _offset(fields)))
            case "GET", "/api/checks":
                span = _offset(fields), _offset(fields, "last")
                return as_json(self._records.checks(field("run", str), *span))
            case "GET", "/report":
                self._devices.listed()
                return Response(
                    self._records.report(field("run", str)), "text/html", _REPORT_POLICY
                )
            case "GET", _ if page := self._pages.get(path):
                return Response(page.read_bytes(), _TYPES[page.suffix])
            case "POST", "/api/start":
                self._start(
                    field("device", str), field("cases", list), fields.get("strict") is True
                )
            case "POST", "/api/stop":
                self._running(field("run", str)).stop(fields.get("at_once") is True)
            case "POST", "/api/answer":
                if (reply := field("reply", str)) not in (*REPLIES, "wait"):
                    raise Refused(400, "There is no such reply.")
                self._running(field("run", str)).answer(field("number", int), reply)
            case _:
                raise Refused(404, "There is no such page.")
        return as_json(self._state())

    def _state(self) -> dict[str, Any]:
        state: dict[str, Any] = {"now": time.time(), "running": False}
        if not (child := self._child):
            return state
        state.update(run=self._root.name(child.folder), running=child.status is None)
        state.update(stops=child.stops, begun=(child.folder / FILE_NAME).exists())
        if child.prompt:
            text = printable(self._mask.text(child.prompt["text"]))
            clock = {"left": child.seconds_left, "seconds": PROMPT_SECONDS}
            state["prompt"] = {**child.prompt, "text": text, **clock}
        if child.status is not None and not (child.folder / "report.html").exists():
            # What it wrote may quote a PIXIT, so that goes only to the terminal.
            state["trouble"] = (
                f"The run broke off with status {child.status}. See the console's terminal."
            )
        return state

    def _start(self, device: str, chosen: list[Any], strict: bool) -> None:
        if self._is_closing or (self._child and self._child.status is None):
            raise Refused(409, "A run is under way already.")
        offered = [case["id"] for case in self._devices.cases(device) if not case["obstacle"]]
        if not chosen or any(case not in offered for case in chosen):
            raise Refused(422, "Choose cases that apply to this device.")
        if not self._root.holds(self._root.path / "runs"):
            raise Refused(403, "runs is a link that leads out of the console's folder.")
        arguments = [*self._options, *["--strict"] * strict]
        arguments += [f"--device={self._root.path / device}"] * bool(device)
        try:
            folder = new_folder(None).resolve()
            self._child = Child(self._clock, folder, [*arguments, *dict.fromkeys(chosen)])
        except (RecordError, OSError) as error:
            raise Refused(500, f"The run cannot start: {error}") from None

    def _running(self, run: str) -> Child:
        child = self._child
        if not child or child.status is not None or self._root.name(child.folder) != run:
            raise Refused(409, "That run is over.")
        return child

    async def close(self) -> None:
        self._is_closing = True
        if self._child and self._child.status is None:
            self._child.stop(at_once=True)
            await self._child.ended


def _offset(fields: dict[str, Any], name: str = "offset") -> int:
    text = fields.get(name, "0")
    if not (text.isascii() and text.isdigit() and len(text) < 16):
        raise Refused(400, f"The field {name} must be a number.")
    return int(text)
