"""Reading a PICS or PIXIT file, whichever way it was saved."""

import codecs
import re
from pathlib import Path

from ..settings import ParameterError, Reading

MAX_BYTES = 4 << 20
SUFFIXES = (".toml", ".cfg", ".csv", ".tsv", ".txt", ".xlsx", ".xlsm")
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read(path: Path) -> Reading:
    from . import tables, titan, toml

    data, suffix = _octets(path), path.suffix.lower()
    if data.startswith(b"PK\x03\x04"):
        return tables.read_workbook(path, data)
    if data.startswith(b"\xd0\xcf\x11\xe0") or suffix in (".xlsx", ".xlsm"):
        raise ParameterError(
            [
                f"{path}: this is not an xlsx workbook, or it is damaged "
                "or has a password; save it as .xlsx or CSV"
            ]
        )
    text, is_guess = _text(path, data)
    if suffix == ".cfg" or re.search(r"(?mi)^[^\S\n]*+\[MODULE_PARAMETERS\]", text):
        reading = titan.read(path, text)
    else:
        reading = (
            tables.read_csv(path, text)
            if suffix in (".csv", ".tsv", ".txt")
            else toml.read(path, text)
        )
    for setting in reading.settings if is_guess else ():
        about, value = f"{setting.place}: {setting.name}: the file is not UTF-8", str(setting.value)
        # Western text has no long runs of accented letters; other code pages read as such do.
        if re.search(r"[^\0-\x7f]{3}|[ÃÂ][^\0-\x7f]|\ufffd", value):
            reading.problems.append(f"{about}, and its code page is not clear; save it as UTF-8")
        elif not value.isascii():
            reading.warnings.append(f"{about}, so this was read as Windows-1252")
    return reading


def _octets(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise ParameterError([f"{path}: cannot read: {error.strerror}"]) from None
    if len(data) > MAX_BYTES:
        raise ParameterError([f"{path}: larger than the limit of {MAX_BYTES >> 20} MiB"])
    return data


def _text(path: Path, data: bytes) -> tuple[str, bool]:
    """The text, and whether its encoding is a guess."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and b"\0" in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        text, is_guess = data.decode(encoding), False
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise ParameterError(
                [f"{path}: the file is cut short, or not {encoding.upper()} as it begins"]
            ) from None
        text, is_guess = data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace"), True
    if "\0" in text:
        raise ParameterError([f"{path}: this is not a text file"])
    text = re.sub(r"(?<!\r)\r++\n", "\n", text.replace("\ufeff", "").rstrip("\x1a"))
    return text.replace("\r", "\n"), is_guess
