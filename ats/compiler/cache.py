"""A store keyed by content. It only saves time: whatever goes wrong with it is a miss."""

import hashlib
import marshal
import os
import sys
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

_DIGEST_SIZE = 16


def digest(*parts: bytes) -> bytes:
    hasher = hashlib.blake2b(digest_size=_DIGEST_SIZE)
    for part in parts:
        hasher.update(len(part).to_bytes(8) + part)
    return hasher.digest()


@cache
def _compiler_digest() -> bytes:
    """Covers all code that shapes the output; the runtime does by folding constants."""
    package = Path(__file__).parent
    files = sorted([*package.rglob("*.py"), *package.with_name("runtime").glob("*.py")])
    return digest(sys.version.encode(), *(file.read_bytes() for file in files))


def default_folder() -> Path | None:
    if chosen := os.environ.get("ATS_CACHE_DIR"):
        return Path(chosen)
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return Path(home, "ats") if os.path.isabs(home) else None


class Cache:
    def __init__(self, folder: Path | None) -> None:
        self._folder = folder

    def _path(self, key: tuple[bytes, ...]) -> Path:
        if self._folder is None:
            raise FileNotFoundError
        # Entries are code, so a folder that others can write to is not to be trusted.
        self._folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        status = self._folder.stat()
        if status.st_uid != os.getuid() or status.st_mode & 0o002:
            raise PermissionError
        return self._folder / digest(_compiler_digest(), *key).hex()

    def get(self, *key: bytes) -> Any:
        try:
            data = self._path(key).read_bytes()
        except OSError:
            return None
        body = data[_DIGEST_SIZE:]
        return marshal.loads(body) if data[:_DIGEST_SIZE] == digest(body) else None

    def put(self, value: Any, *key: bytes) -> None:
        body = marshal.dumps(value)
        with suppress(OSError):
            path = self._path(key)
            handle, temporary = tempfile.mkstemp(dir=path.parent, prefix=".")
            try:
                with os.fdopen(handle, "wb") as file:
                    file.write(digest(body) + body)
                # A rename is atomic, so a concurrent run sees all of an entry or none.
                os.replace(temporary, path)
            except OSError:
                os.unlink(temporary)
