"""Writes the reports of a run into its folder."""

import hashlib
import os
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any, Protocol

from .result import Result
from .run import Event, Run


class Store(Protocol):
    """Keeps what is costly to make, from one run to the next."""

    def get(self, *key: bytes) -> Any: ...

    def put(self, value: Any, *key: bytes) -> None: ...


def replace_file(path: Path, content: bytes) -> None:
    """Through a rename, so that the file is always whole, also on a full disk."""
    temporary = path.with_name(f".{path.name}")
    try:
        temporary.write_bytes(content)
        os.replace(temporary, path)
    except OSError as error:
        with suppress(OSError):
            temporary.unlink()
        raise OSError(error.errno, error.strerror, str(path)) from None


def write_result(folder: Path, result: Result) -> None:
    replace_file(folder / "result.json", result.encode())


def write_reports(folder: Path, events: Iterable[Event], store: Store | None = None) -> None:
    from . import capture, html, junit

    run = Run(events)
    with suppress(FileNotFoundError), (folder / "events.jsonl").open("rb") as record:
        run.result.data["record"] = hashlib.file_digest(record, "sha256").hexdigest()
    write_result(folder, run.result)
    replace_file(folder / "junit.xml", junit.render(run))
    replace_file(folder / "capture.pcapng", capture.render(run))
    replace_file(folder / "report.html", html.render(run, store))
