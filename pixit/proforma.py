"""The files that `ats init` writes, all made from the declarations."""

import io
import json
import textwrap
from collections.abc import Collection, Sequence
from pathlib import Path

from ats.codecs.json_form import to_json
from ats.runtime.program import Parameter

from .sections import Section, in_use, sections, services
from .values import choices

EXAMPLES = Path(__file__).with_name("examples")
_INTRODUCTIONS = {
    "pc_": """What the device supports. A service that is left out is not supported, and a finer
        item that is left out follows its service.""",
    "px_": """How the bench and the device are set up. Each line shows the default: remove the # to
        change it. A placeholder is a value of ours: set the device's own, or give the device
        ours. docs/parameters.md lists every parameter.""",
}
_FIRST = "Fill these in"
_WIDTH, _MEANING_COLUMN = 98, 48


def contents(declared: Sequence[Parameter], prefix: str, wanted: Collection[str]) -> list[Section]:
    """What the services with the PICS items `wanted` need, or all if there are none."""
    found = [s for s in sections(declared) if s.parameters[0].name.startswith(prefix)]
    items = services(declared).values()
    claims = {item: item in wanted or not wanted for item in items}
    if prefix == "pc_":
        return [s for s in found if claims.get(s.parameters[0].name, True)]
    claims |= {
        p.name: claims[p.attributes["follows"]] for p in declared if "follows" in p.attributes
    }
    needed = in_use(declared, claims)
    by_default = in_use(declared, {p.name: p.default() for p in declared} | claims)
    first = [p for p in declared if "fill" in p.attributes and p.name in by_default]
    rest = (
        Section(title, [p for p in members if p.name in needed and p not in first])
        for title, members in found
    )
    return [Section(_FIRST, first), *(section for section in rest if section.parameters)]


def meaning(parameter: Parameter) -> str:
    options = choices(parameter.type())
    return parameter.attributes["doc"] + (f" One of: {', '.join(options)}." if options else "")


def default_text(parameter: Parameter) -> str:
    """The default in a PIXIT file, where the reference UE is not the default device."""
    return json.dumps(
        "operator" if parameter.name == "px_UT_Mode" else to_json(parameter.default())
    )


def toml_text(declared: Sequence[Parameter], prefix: str, wanted: Collection[str] = ()) -> str:
    lines = textwrap.wrap(
        " ".join(_INTRODUCTIONS[prefix].split()),
        _WIDTH,
        initial_indent="## ",
        subsequent_indent="## ",
    )
    for title, members in contents(declared, prefix, wanted):
        lines += ["", f"## --- {title} ".ljust(_WIDTH, "-")]
        for parameter in members:
            notes = parameter.attributes
            is_set = prefix == "pc_" and "follows" not in notes
            line = f"{'' if is_set else '# '}{parameter.name} = {default_text(parameter)}"
            about = meaning(parameter) + " PLACEHOLDER." * ("default" in notes)
            lines.append(f"{line:<{_MEANING_COLUMN}}  # {about}")
    return "\n".join(lines) + "\n"


def workbook(declared: Sequence[Parameter], prefix: str, wanted: Collection[str] = ()) -> bytes:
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
    for title, members in contents(declared, prefix, wanted):
        sheet.append([title, None, None, None])
        for cell in sheet[sheet.max_row]:
            cell.font, cell.fill = Font(bold=True), PatternFill("solid", fgColor="DDE3EA")
        for parameter in members:
            notes = parameter.attributes
            if notes.get("form") == "command":
                continue
            otherwise = (
                (f"as {notes['follows']}" if "follows" in notes else "No")
                if is_pics
                else default_text(parameter).strip('"')
            )
            sheet.append(
                [
                    parameter.name,
                    "Yes" if parameter.name in wanted else None,
                    meaning(parameter),
                    otherwise + " (placeholder)" * ("default" in notes),
                ]
            )
            cell = sheet.cell(sheet.max_row, 2)
            # As text, so that a key or an IMSI keeps its digits.
            cell.number_format, cell.fill = "@", PatternFill("solid", fgColor="FFF8D0")
            sheet.cell(sheet.max_row, 3).alignment = Alignment(wrap_text=True)
            options = (
                ["Yes", "No"] if parameter.type().kind == "boolean" else choices(parameter.type())
            )
            if options and not any("," in option for option in options):
                listed = DataValidation(
                    type="list", formula1=f'"{",".join(options)}"', allow_blank=True
                )
                sheet.add_data_validation(listed)
                listed.add(cell)
    for cell in (*sheet[1], *sheet[2]):
        cell.font = Font(bold=True)
    for column, width in zip("ABCD", (38, 12 if is_pics else 44, 80, 44), strict=True):
        sheet.column_dimensions[column].width = width
    sheet.freeze_panes = "A3"
    book.save(saved := io.BytesIO())
    return saved.getvalue()
