"""The run record: `events.jsonl`, one event a line, on disk as soon as it happens."""

import fcntl
import json
import os
from collections.abc import Callable, Iterator, Sequence
from datetime import datetime
from itertools import count
from pathlib import Path
from typing import Any

FORMAT = 1
FILE_NAME = "events.jsonl"

Event = dict[str, Any]
Listener = Callable[[Event], None]


class RecordError(Exception):
    pass


def new_folder(chosen: Path | None) -> Path:
    """`chosen`, or a new folder under `runs`."""
    folder = chosen or Path("runs")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        if chosen:
            return chosen
        stamp = datetime.now().strftime("%Y-%m-%d_%H-%M-%S")
        for number in count(1):
            candidate = folder / (stamp if number == 1 else f"{stamp}_{number}")
            try:
                candidate.mkdir()
            except FileExistsError:
                continue
            return candidate
    except OSError as error:
        raise RecordError(f"{folder}: cannot create the folder: {error.strerror}") from None
    raise AssertionError


def read(folder: Path) -> Iterator[Event]:
    """A last line that a crash or a full disk cut short is passed over."""
    path, number = folder / FILE_NAME, 0
    try:
        with path.open("rb") as file:
            for number, line in enumerate((line for line in file if line.endswith(b"\n")), 1):
                yield _event(line, f"{path}:{number}", is_first=number == 1)
    except OSError as error:
        raise RecordError(
            f"{path}: cannot read: {error.strerror}; is this the folder of a run?"
        ) from None
    if not number:
        raise RecordError(f"{path}: the record is empty")


def _event(line: bytes, place: str, is_first: bool) -> Event:
    try:
        event: Event = json.loads(line)
        kind = event["kind"]
    except (ValueError, TypeError, KeyError, RecursionError):
        raise RecordError(f"{place}: this line is damaged") from None
    if is_first and (kind, event.get("format")) != ("run", FORMAT):
        raise RecordError(
            f"{place}: this is no run record of format {FORMAT}; a newer ats may read it"
        )
    return event


class Record:
    """A write that fails sets `failure` and calls `on_failure`; what is on disk stays whole."""

    def __init__(self, folder: Path, listeners: Sequence[Listener], resume: bool = False) -> None:
        self._path, self._listeners = folder / FILE_NAME, listeners
        self.failure: str | None = None
        self.on_failure: Callable[[], None] = lambda: None
        try:
            self._file = self._path.open("r+b" if resume else "xb", buffering=0)
            fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            if resume:
                self._file.seek(self._file.truncate(self._path.read_bytes().rfind(b"\n") + 1))
        except FileExistsError:
            raise RecordError(
                f"{folder}: it already holds a run; choose another --out, or --resume it"
            ) from None
        except BlockingIOError:
            raise RecordError(f"{folder}: another ats is still writing to this run") from None
        except OSError as error:
            raise RecordError(f"{self._path}: cannot write: {error.strerror}") from None

    def add(self, event: Event) -> None:
        if self.failure:
            return
        line = memoryview(json.dumps(event).encode() + b"\n")
        try:
            while line:
                line = line[self._file.write(line) :]
            if event["kind"] == "case-end":
                os.fsync(self._file.fileno())
        except OSError as error:
            self.failure = f"{self._path}: cannot write: {error.strerror}"
            self.on_failure()
            return
        for listener in self._listeners:
            listener(event)

    def close(self) -> None:
        self._file.close()
