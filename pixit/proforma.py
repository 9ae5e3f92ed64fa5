"""The files that `ats init` writes, all made from the declarations."""

import io
import json
import textwrap
from collections.abc import Sequence
from pathlib import Path

from ats.codecs.json_form import to_json
from ats.runtime.program import Parameter

from .values import choices

EXAMPLES = Path(__file__).with_name("examples")
_INTRODUCTIONS = {
    "pc_": "What the device supports. A finer item that is left out follows its service.",
    "px_": """How the bench and the device are set up. Each line shows the default: remove the # to
        change it. A placeholder is a value of ours, which a real device will not have.""",
}


def meaning(parameter: Parameter) -> str:
    options = choices(parameter.type())
    return parameter.attributes["doc"] + (f" One of: {', '.join(options)}." if options else "")


def default_text(parameter: Parameter) -> str:
    """The default in a PIXIT file, where the reference UE is not the default device."""
    return json.dumps(
        "operator" if parameter.name == "px_UT_Mode" else to_json(parameter.default())
    )


def toml_text(declared: Sequence[Parameter], prefix: str) -> str:
    def comment(text: str) -> str:
        return textwrap.fill(
            " ".join(text.split()), 98, initial_indent="## ", subsequent_indent="## "
        )

    blocks = [comment(_INTRODUCTIONS[prefix])]
    for parameter in (p for p in declared if p.name.startswith(prefix)):
        notes = parameter.attributes
        is_service = prefix == "pc_" and "follows" not in notes
        line = f"{'' if is_service else '# '}{parameter.name} = {default_text(parameter)}"
        blocks.append(
            comment(meaning(parameter) + " PLACEHOLDER." * ("default" in notes)) + "\n" + line
        )
    return "\n\n".join(blocks) + "\n"


def workbook(declared: Sequence[Parameter], prefix: str) -> bytes:
    """To send to a vendor. It leaves out what names a program, which no spreadsheet may set."""
    from openpyxl import Workbook
    from openpyxl.styles import Alignment, Font, PatternFill
    from openpyxl.worksheet.datavalidation import DataValidation

    is_pics = prefix == "pc_"
    book = Workbook()
    sheet = book.active
    sheet.title = "PICS" if is_pics else "PIXIT"
    sheet.append([f"{sheet.title} proforma: please fill in the yellow column"])
    sheet.append(["Name", "Support" if is_pics else "Value", "Meaning", "If left empty"])
    for parameter in declared:
        notes = parameter.attributes
        if not parameter.name.startswith(prefix) or notes.get("form") == "command":
            continue
        otherwise = (
            (f"as {notes['follows']}" if "follows" in notes else "No")
            if is_pics
            else default_text(parameter).strip('"')
        )
        sheet.append(
            [
                parameter.name,
                None,
                meaning(parameter),
                otherwise + " (placeholder)" * ("default" in notes),
            ]
        )
        cell = sheet.cell(sheet.max_row, 2)
        # As text, so that a key or an IMSI keeps its digits.
        cell.number_format, cell.fill = "@", PatternFill("solid", fgColor="FFF8D0")
        sheet.cell(sheet.max_row, 3).alignment = Alignment(wrap_text=True)
        options = ["Yes", "No"] if parameter.type().kind == "boolean" else choices(parameter.type())
        if options and not any("," in option for option in options):
            listed = DataValidation(
                type="list", formula1=f'"{",".join(options)}"', allow_blank=True
            )
            sheet.add_data_validation(listed)
            listed.add(cell)
    for cell in (*sheet[1], *sheet[2]):
        cell.font = Font(bold=True)
    for column, width in zip("ABCD", (34, 12 if is_pics else 44, 80, 44), strict=True):
        sheet.column_dimensions[column].width = width
    sheet.freeze_panes = "A3"
    book.save(saved := io.BytesIO())
    return saved.getvalue()
