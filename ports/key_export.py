"""Session keys for Wireshark, written only if px_SS_KeyExportFolder asks for them."""

import os
from pathlib import Path

from .sip.transport import CannotListen

TLS, ESP = "tls-keys.log", "esp_sa"


class KeyExport:
    """Appends to one file, which only its owner can read."""

    def __init__(self, folder: str, name: str) -> None:
        self._path = Path(folder, name)
        self.add()

    def add(self, *lines: str) -> None:
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            with open(
                self._path, "a", opener=lambda path, flags: os.open(path, flags, 0o600)
            ) as file:
                file.writelines(line + "\n" for line in lines)
        except OSError as error:
            raise CannotListen(
                f"{self._path}: {error.strerror}; see px_SS_KeyExportFolder"
            ) from None
