import datetime

import openpyxl
import pytest
from support.outside import ats

from ats.campaign.catalogue import Catalogue
from ats.pixit import proforma
from ats.pixit.profile import load
from ats.pixit.settings import ParameterError

WANTED = {
    "px_GuardTime": 2.5,
    "px_SS_SipPort": 5070,
    "px_MCX_XmlIntegrity": False,
    "px_MCX_OrganizationName": "Süd; 1",
    "px_AuthAMF": b"\x80\0",
}
ROWS = [
    ["px_GuardTime", "2.5"],
    ["px_SS_SipPort", "5070"],
    ["px_MCX_XmlIntegrity", "No"],
    ["px_MCX_OrganizationName", "Süd; 1"],
    ["px_AuthAMF", "8000"],
]
SEMICOLONS = 'ACME PIXIT;;;\r\n\r\nNo.;Name;Default;Value\r\n1;PX_GUARDTIME ;30;2,5\r\n;;;\r\n2;px_SS_SipPort;5060;5.070\r\n3;px_mcx_xmlintegrity;Y;N\r\n4;px_MCX_OrganizationName;;"Süd; 1"\r\n5;px_AuthAMF;;\'8000\r\n6;px_TFE2;10;\r\n'
CFG = """[LOGGING]\nLogFile := "x.log"\n[MODULE_PARAMETERS]\n// a comment\nPixit.px_GuardTime := 2.5; *.px_SS_SipPort := 5070\npx_MCX_XmlIntegrity := false # why\npx_MCX_OrganizationName := "Süd" & "; 1"\n/* px_TFE2 := 1.0 */ px_AuthAMF := '8000'O;\n[EXECUTE]\nX.control\n"""


def read(path, as_pics=False):
    return load(Catalogue().parameters, path if as_pics else None, [] if as_pics else [path], [])


def text_file(folder, text, name="p.csv", encoding="utf-8"):
    (folder / name).write_bytes(text.encode(encoding))
    return folder / name


def workbook(folder, rows):
    book = openpyxl.Workbook()
    book.active.append(["Cover sheet"])
    sheet = book.create_sheet("Data")
    for row in rows:
        sheet.append(row)
    book.save(folder / "p.xlsx")
    return folder / "p.xlsx"


def given(profile):
    return {name: profile.values[name] for name in profile.given}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("p.csv", SEMICOLONS),
        ("p.csv", "\n".join(map(",".join, ROWS))),
        ("p.txt", "\n".join(map("\t".join, ROWS))),
        ("p.cfg", CFG),
    ],
    ids=["semicolons", "commas", "tabs", "cfg"],
)
def test_every_spelling_gives_the_same(tmp_path, name, text, encoding):
    profile = read(text_file(tmp_path, text, name, encoding))
    assert given(profile) == WANTED
    assert bool(profile.warnings) == (encoding == "cp1252")


@pytest.mark.parametrize(
    ("name", "cell", "wanted"),
    [
        *(
            ("px_SS_HostNames", f"a.test{between}b.test", ("a.test", "b.test"))
            for between in (",", ", ", "; ", " ", "\n")
        ),
        ("px_SS_HostNames", '"a.test", "b.test"', ("a.test", "b.test")),
        ("px_SS_HostNames", '["a.test", "b.test"]', ("a.test", "b.test")),
        ("px_MCX_PreambleSkips", "csk, Settings", ("csk", "settings")),
        ("px_GNSS_ScpiCommands", "POS {latitude}, 2;GO", ("POS {latitude}, 2;GO",)),
        ("px_GNSS_ScpiCommands", '*RST\nLOAD "a b"\n', ("*RST", 'LOAD "a b"')),
    ],
)
def test_a_list_in_a_cell(tmp_path, name, cell, wanted):
    assert given(read(workbook(tmp_path, [["Name", "Value"], [name, cell]]))) == {name: wanted}


def test_a_workbook_with_typed_cells(tmp_path):
    rows = [
        ["Title"],
        [],
        [None, "Parameter", "Comment", "Value"],
        *([None, name, "x", value] for name, value in WANTED.items()),
    ]
    rows[-1][-1] = 8000
    assert given(read(workbook(tmp_path, rows))) == WANTED


@pytest.mark.parametrize(
    ("yes", "no"),
    [("Yes", "No"), ("y", "n"), ("TRUE", "false"), ("1", "0"), ("X", ""), ("Supported", "N/A")],
)
def test_the_ways_to_say_yes(tmp_path, yes, no):
    text = f"Item,Mnemonic,Status,Supported (Y/N)\n1,pc_MCData,o,{yes}\n2,pc_MCData_FunctionalAlias,o,{no}\n3,pc_Floor_Queueing,o,{yes}\n"
    profile = read(text_file(tmp_path, text), as_pics=True)
    assert given(profile) == {"pc_MCData": True, "pc_MCData_FunctionalAlias": False}
    assert (
        profile.values["pc_MCData_EmergencyAlert"] and not profile.values["pc_MCPTT_EmergencyAlert"]
    )
    assert "pc_Floor_Queueing" in profile.warnings[0]


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ("px_TFE2,5\npx_tfe2,6", 2, "given twice"),
        ("px_IMS_Private_UserId,1.01E+12", 1, "turned it into a number"),
        ("px_IMS_Private_UserId,1010000000001", 1, "lost their zeros"),
        ('px_TFE2,"1,500"', 1, "decimals or thousands"),
        ("Name,Value\npx_TFE2,2,5", 2, "more cells than headings"),
        ("px_TFE2,5,6", 1, "which column"),
        ("Name,Value,Value\npx_TFE2,5,6", 1, "several columns"),
        ('px_MCX_OrganizationName,"open\npx_TFE2,5\npx_GuardTime,5', 1, "quote is not closed"),
        ("pc_MCData,perhaps", 1, "true or false"),
        ("pc_MCDta,yes", 1, "did you mean pc_MCData?"),
        ("pc_MCPTT,yes\npc MCData,yes", 2, "damaged"),
        ("px_UT_Command,/bin/true", 1, "program to run"),
        ("px_GNSS_Command,/bin/true", 1, "program to run"),
        ("pc_MCData,no\npc_MCData_FunctionalAlias,yes", 2, "the service it belongs to"),
        ("pc_eCall,y\npc_eCall_Automatic,n\npc_eCall_Manual,n", 3, "neither"),
        ('[MODULE_PARAMETERS]\npx_UT_Command := {"/bin/true"}', 2, "program to run"),
        ("[MODULE_PARAMETERS]\npx_TFE2 := $X", 2, "macros"),
        ('[INCLUDE]\n"other.cfg"\n[MODULE_PARAMETERS]', 1, "not followed"),
    ],
)
def test_what_is_ambiguous_or_damaged_is_refused(tmp_path, text, line, cause):
    with pytest.raises(ParameterError) as caught:
        read(text_file(tmp_path, text))
    assert f"p.csv:{line}: " in str(caught.value) and cause in str(caught.value)


def test_a_code_page_that_is_not_western_is_refused(tmp_path):
    with pytest.raises(ParameterError, match="save it as UTF-8"):
        read(text_file(tmp_path, "px_MCX_OrganizationName,Пожарная", encoding="cp1251"))


def test_cells_that_a_spreadsheet_has_damaged(tmp_path):
    rows = [
        ["px_AuthK", 1.0203040506070809e29],
        ["px_IMS_Private_UserId", 1010000000001],
        ["px_TFE2", datetime.date(2026, 5, 2)],
        ["px_GuardTime", "=B1*2"],
    ]
    with pytest.raises(ParameterError) as caught:
        read(workbook(tmp_path, rows))
    assert [
        next(w for w in ("number", "date", "formula") if w in text)
        for text in caught.value.problems
    ] == ["number", "number", "date", "formula"]
    assert "p.xlsx:3 (sheet Data)" in caught.value.problems[2]


@pytest.mark.parametrize(
    "content", [b"", b"PK\x03\x04broken", b"\xd0\xcf\x11\xe0", b"x" * (5 << 20)], ids=range(4)
)
def test_what_is_no_workbook(tmp_path, content):
    (tmp_path / "p.xlsx").write_bytes(content)
    with pytest.raises(ParameterError, match=r"p\.xlsx: "):
        read(tmp_path / "p.xlsx")


def test_the_proforma_comes_back_filled_in(tmp_path):
    assert ats("init", tmp_path, "--xlsx").returncode == 0
    for stem, answers in (("pics", {"pc_eCall": "Yes"}), ("pixit", dict(ROWS))):
        book = openpyxl.load_workbook(tmp_path / f"{stem}.xlsx")
        for name, value, *_ in book.active.iter_rows():
            value.value = answers.get(name.value, value.value)
        book.save(tmp_path / f"{stem}.xlsx")
    assert given(
        load(Catalogue().parameters, tmp_path / "pics.xlsx", [tmp_path / "pixit.xlsx"], [])
    ) == WANTED | {"pc_eCall": True}


def test_each_line_that_init_writes_gives_the_default(tmp_path):
    text = proforma.toml_text(Catalogue().parameters, "px_")
    commented, active = (
        read(text_file(tmp_path, t, "p.toml")) for t in (text, text.replace("\n# px", "\npx"))
    )
    assert commented.values == active.values and len(active.given) > 60


@pytest.mark.parametrize("example", ["mcptt-handset", "mcdata-modem", "ecall-unit"])
def test_the_examples_load(tmp_path, example):
    assert ats("init", tmp_path, "--example", example).returncode == 0
    listed = ats("list", "--device", tmp_path)
    assert listed.returncode == 0 and 2 <= 10 - listed.stdout.count("does not apply") <= 3
    assert ats("init", tmp_path).returncode == 2


@pytest.mark.parametrize("top", ["Name,Value\nGuard time,5", "Title\n**px_GuardTime**,5"])
def test_a_damaged_name_in_the_first_row_is_not_taken_for_a_title(tmp_path, top):
    [warning] = read(text_file(tmp_path, f"{top}\npx_TFE2,5")).warnings
    assert "p.csv:2: this row has a value but no parameter name" in warning
