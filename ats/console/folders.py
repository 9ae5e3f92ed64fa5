"""The folder where the console was started. Nothing outside it is read or written."""

import os
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from . import Refused

MAX_DEPTH = 4
MAX_FOLDERS = 10_000


class Root:
    def __init__(self, path: Path) -> None:
        self.path = path.resolve()

    def holds(self, path: Path) -> bool:
        """Whether it is inside, with every link followed."""
        return Path(os.path.realpath(path)).is_relative_to(self.path)

    def file(self, folder: str, name: str) -> Path:
        path = self.path / folder / name
        with suppress(OSError, ValueError):
            if self.holds(path) and path.is_file():
                return path
        raise Refused(404, f"There is no {name} in this folder.")

    def name(self, folder: Path) -> str:
        return str(folder.relative_to(self.path))

    def walk(self) -> Iterator[tuple[Path, list[str]]]:
        """Each folder with its files' names, the nearest first. Hidden ones are passed over."""
        waiting, room = deque([(self.path, 0)]), MAX_FOLDERS - 1
        while waiting:
            folder, depth = waiting.popleft()
            try:
                with os.scandir(folder) as found:
                    entries = {entry.name: entry.is_dir(follow_symlinks=False) for entry in found}
            except OSError:
                continue
            if "pyvenv.cfg" in entries and depth:
                continue
            # Backwards, so that the limit cuts off the oldest runs.
            for name in sorted(entries, reverse=True) if depth < MAX_DEPTH else ():
                if room and entries[name] and name.isprintable() and not name.startswith("."):
                    waiting.append((folder / name, depth + 1))
                    room -= 1
            yield folder, [name for name, is_folder in entries.items() if not is_folder]
