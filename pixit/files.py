"""Reading a PICS or PIXIT file."""

import codecs
import re
import tomllib
from pathlib import Path

from .settings import ParameterError, Setting

MAX_BYTES = 1 << 20


def read(path: Path) -> list[Setting]:
    return _toml(path, _text(path, _octets(path)))


def _octets(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise ParameterError([f"{path}: cannot read: {error.strerror}"]) from None
    if len(data) > MAX_BYTES:
        raise ParameterError([f"{path}: larger than the limit of {MAX_BYTES} octets"])
    return data


def _text(path: Path, data: bytes) -> str:
    wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = data.decode("utf-16" if wide else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise ParameterError(
            [f"{path}:{line}: this is not UTF-8; save the file as UTF-8"]
        ) from None
    return re.sub(r"\r\n?", "\n", text)


def _toml(path: Path, text: str) -> list[Setting]:
    try:
        table = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        found = re.fullmatch(r"(.*) \(at line (\d+), column \d+\)", str(error))
        place, cause = (f"{path}:{found[2]}", found[1]) if found else (str(path), str(error))
        hint = (
            "each name may stand once"
            if "overwrite" in cause
            else 'a line is name = value, with text in "quotes"'
        )
        raise ParameterError([f"{place}: not valid TOML: {cause.lower()}; {hint}"]) from None
    except (RecursionError, ValueError):
        raise ParameterError([f"{path}: a value is too long or nested too deeply"]) from None
    lines: dict[str, int] = {}
    for number, line in enumerate(text.split("\n"), 1):
        if key := re.match(r"""[\s\["']*([\w-]+)["']?\s*[=\].]""", line):
            lines.setdefault(key[1], number)
    return [Setting(name, value, f"{path}:{lines.get(name, 1)}") for name, value in table.items()]
