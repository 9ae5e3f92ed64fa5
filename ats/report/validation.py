"""The self-test's report, as `validation.json` and `validation.html`."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from .files import replace_file
from .html import page


def write(folder: Path, summary: Mapping[str, Any]) -> None:
    replace_file(folder / "validation.json", json.dumps(summary, indent=1).encode() + b"\n")
    replace_file(folder / "validation.html", page("validation.html", **summary))
