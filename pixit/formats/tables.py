"""CSV files and workbooks: a column of names and a column of values, amid whatever else."""

import csv
import io
import re
import unicodedata
import warnings
import zipfile
from collections import Counter
from pathlib import Path
from typing import Any, NamedTuple

from ..settings import ParameterError, Reading, Setting
from ..spelling import NO, YES

MAX_ROWS, MAX_COLUMNS, MAX_UNPACKED = 20_000, 100, 64 << 20
_NAME = re.compile(r"p[cx]_\w+", re.IGNORECASE)
_NAMELESS = "this row has a value but no parameter name"
# The headings of a value column, the likeliest first.
_HEADINGS = (
    (
        r"(is |ue )?support(ed|s)?|(supported |device |actual |"
        r"vendor |ue |pics |pixit )?values?|answer|response"
    ),
    r"setting|implemented|declared|declaration|y n|yes no|wert|valeur|valor|unterstützt",
)


class Row(NamedTuple):
    place: str
    cells: list[Any]

    def cell(self, column: int) -> Any:
        return self.cells[column] if column < len(self.cells) else ""


def _cleaned(cell: Any) -> Any:
    if not isinstance(cell, str):
        return "" if cell is None else cell
    text = unicodedata.normalize("NFC", re.sub("[\u200b\u200e\u200f]", "", cell)).strip()
    # What people write to keep a spreadsheet from making a number of it.
    kept = re.fullmatch(r"""="(.*)"|'([^']*)""", text)
    return (kept[1] or kept[2] or "") if kept else text


def _is_name(cell: Any) -> bool:
    return isinstance(cell, str) and _NAME.fullmatch(cell) is not None


def read_csv(path: Path, text: str) -> Reading:
    def rows(delimiter: str) -> list[Row]:
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        found, line = [], 1
        for cells in reader:
            found.append(Row(f"{path}:{line}", [_cleaned(cell) for cell in cells]))
            line = reader.line_num + 1
        return found

    if text.count("\n") > MAX_ROWS:
        raise ParameterError([f"{path}: more rows than the limit of {MAX_ROWS}"])
    try:
        readings = {delimiter: rows(delimiter) for delimiter in ";\t,|="}
    except csv.Error as error:
        raise ParameterError([f"{path}: not readable as CSV: {error}"]) from None
    best = max(
        readings,
        key=lambda d: sum(
            len(row.cells) > 1 and any(map(_is_name, row.cells)) for row in readings[d]
        ),
    )
    reading = _table(readings[best], "csv with commas" if best == "," else "csv")
    for row in readings[best]:
        if any(
            re.search(rf"\n.*\bp[cx]_\w+\s*{re.escape(best)}", cell, re.IGNORECASE)
            for cell in row.cells
        ):
            reading.problems.append(
                f"{row.place}: a quote is not closed, and takes in the rows below"
            )
    return _not_empty(path, reading, readings[best])


def read_workbook(path: Path, data: bytes) -> Reading:
    reading, every = Reading([]), []
    for rows in _sheets(path, data):
        found = _table(rows, "xlsx")
        every += rows
        for name in ("settings", "problems", "warnings"):
            getattr(reading, name).extend(getattr(found, name))
    return _not_empty(path, reading, every)


def _not_empty(path: Path, reading: Reading, rows: list[Row]) -> Reading:
    if not any(_is_name(cell) for row in rows for cell in row.cells):
        reading.problems.append(
            f"{path}: no cell holds a parameter name, such as pc_MCData or px_GuardTime"
        )
    return reading


def _sheets(path: Path, data: bytes) -> list[list[Row]]:
    import openpyxl

    sheets = []
    try:
        if (
            sum(entry.file_size for entry in zipfile.ZipFile(io.BytesIO(data)).infolist())
            > MAX_UNPACKED
        ):
            raise ValueError(f"it unpacks to more than the limit of {MAX_UNPACKED >> 20} MiB")
        with warnings.catch_warnings(action="ignore"):
            values, formulas = (
                openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=only)
                for only in (True, False)
            )
            for sheet in (sheet for sheet in values.worksheets if sheet.sheet_state == "visible"):
                both = (sheet, formulas[sheet.title])
                for one in both:
                    one.reset_dimensions()
                cells = zip(
                    *(one.iter_rows(max_col=MAX_COLUMNS, values_only=True) for one in both),
                    strict=False,
                )
                sheets.append(
                    [
                        _row(f"{path}:{n} (sheet {sheet.title})", n, *pair)
                        for n, pair in enumerate(cells, 1)
                    ]
                )
    except Exception as error:
        # openpyxl lets through whatever its zip and XML readers raise.
        raise ParameterError([f"{path}: not readable as an xlsx workbook: {error}"]) from None
    return sheets


def _row(place: str, number: int, values: tuple[Any, ...], formulas: tuple[Any, ...]) -> Row:
    cells = [
        _cleaned(formula if value is None else value)
        for value, formula in zip(values, formulas, strict=False)
    ]
    while cells and cells[-1] == "":
        cells.pop()
    if cells and number > MAX_ROWS:
        raise ValueError(f"more rows than the limit of {MAX_ROWS}")
    return Row(place, cells)


def _table(rows: list[Row], origin: str) -> Reading:
    counts = Counter(at for row in rows for at, cell in enumerate(row.cells) if _is_name(cell))
    if not counts:
        return Reading([])
    names = min(counts, key=lambda at: (-counts[at], at))
    first = next(at for at, row in enumerate(rows) if _is_name(row.cell(names)))
    named = [row for row in rows if _is_name(row.cell(names))]
    try:
        header, column = _value_column(rows[:first], named, names)
    except ParameterError as error:
        return Reading([], error.problems)
    marks = {str(row.cell(column)).lower() for row in named}
    # Where support is shown by a cross, its absence is the answer no.
    blank = "no" if marks & {"x", "✓", "✔"} and not marks & NO else None
    reading = Reading([])
    # Above the first name stand titles, but not below the headings, and none holds a name.
    top = rows.index(header) if header else first
    for at, row in enumerate(rows[:first]):
        name = str(row.cell(names))
        if name and row.cell(column) != "" and (at > top or _NAME.search(name)):
            reading.warnings.append(f"{row.place}: {_NAMELESS}")
    for row in rows[first:]:
        name, value = row.cell(names), row.cell(column)
        if not _is_name(name):
            astray = any(map(_is_name, row.cells)) or re.match(r"(?i)p[cx][_ -]", str(name))
            if astray and not str(row.cell(0)).startswith(("#", "//")):
                reading.problems.append(f"{row.place}: the name is damaged or not in its column")
            elif name != "" and value != "" and row.cells != getattr(header, "cells", None):
                reading.warnings.append(f"{row.place}: {_NAMELESS}")
        elif origin == "csv with commas" and header and any(row.cells[len(header.cells) :]):
            reading.problems.append(
                f"{row.place}: {name}: there are more cells than "
                'headings; put a value with a comma in "quotes"'
            )
        elif value != "" or (blank and name.lower().startswith("pc_")):
            reading.settings.append(
                Setting(name, blank if value == "" else value, row.place, origin)
            )
    return reading


def _value_column(above: list[Row], named: list[Row], names: int) -> tuple[Row | None, int]:
    for pattern in _HEADINGS:
        for row in reversed(above):
            words = [
                " ".join(
                    re.findall(r"[^\W\d_]+", re.sub(r"\(.*?\)|\[.*?\]", "", str(cell)))
                ).lower()
                for cell in row.cells
            ]
            found = [
                at
                for at, text in enumerate(words)
                if at != names and re.fullmatch(f"(?:{pattern})(?: y n| yes no)?", text)
            ]
            filled = [at for at in found if any(entry.cell(at) != "" for entry in named)]
            if len({tuple(str(entry.cell(at)) for entry in named) for at in filled}) > 1:
                raise ParameterError(
                    [
                        f"{row.place}: several columns could hold the "
                        "values; keep the one for this device"
                    ]
                )
            if found:
                return row, (filled or found)[0]
    used = sorted(
        {at for row in named for at, cell in enumerate(row.cells) if cell != "" and at != names}
    )
    answers = [
        at for at in used if all(str(row.cell(at)).lower() in ("", *YES, *NO) for row in named)
    ]
    is_pics = all(row.cell(names).lower().startswith("pc_") for row in named)
    candidates = (
        answers if is_pics and answers else [at for at in used if at > names] or [names + 1]
    )
    if len(candidates) > 1:
        raise ParameterError(
            [
                f"{named[0].place}: it is not clear which column "
                "holds the values; head it Value or Support"
            ]
        )
    return None, candidates[0]
