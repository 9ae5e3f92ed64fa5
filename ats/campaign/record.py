"""The run record: `events.jsonl`, one event a line, on disk as soon as it happens."""

import json
from collections.abc import Callable, Sequence
from datetime import datetime
from itertools import count
from pathlib import Path
from typing import Any

FORMAT = 1
FILE_NAME = "events.jsonl"

Event = dict[str, Any]


class RecordError(Exception):
    pass


def new_folder(chosen: Path | None) -> Path:
    """`chosen`, or a new folder under `runs`. A run never overwrites another."""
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


class Record:
    def __init__(self, folder: Path, listeners: Sequence[Callable[[Event], None]]) -> None:
        self._path, self._listeners = folder / FILE_NAME, listeners
        try:
            self._file = self._path.open("xb", buffering=0)
        except FileExistsError:
            raise RecordError(f"{folder}: it already holds a run; choose another --out") from None
        except OSError as error:
            raise RecordError(f"{self._path}: cannot write: {error.strerror}") from None

    def add(self, event: Event) -> None:
        line = memoryview(json.dumps(event).encode() + b"\n")
        try:
            while line:
                line = line[self._file.write(line) :]
        except OSError as error:
            raise RecordError(f"{self._path}: cannot write: {error.strerror}") from None
        for listener in self._listeners:
            listener(event)

    def close(self) -> None:
        self._file.close()
