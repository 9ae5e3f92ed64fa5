"""`ats init`, `ats doctor` and `ats params`, and the notes in the declarations behind them."""

import json
import re

import openpyxl
import pytest
from support.outside import ats, free_port

from ats.campaign.catalogue import Catalogue
from ats.pixit import proforma
from ats.pixit.profile import load
from ats.pixit.settings import from_option

IMS = ["px_IMS_HomeDomainName", "px_IMS_Private_UserId", "px_IMS_PublicUserIdentity1"]
FIRST = ["px_DeviceName", "px_SS_Address", *IMS, "px_AuthK", "px_AuthOP", "px_AuthOPc"]


@pytest.fixture(scope="module")
def declared():
    return Catalogue().parameters


def names(text):
    return re.findall(r"(?m)^(?:# )?(p[cx]_\w+) = ", text)


def test_init_for_two_services_claims_just_those(tmp_path):
    assert ats("init", tmp_path, "--service", "MCData", "--service", "ecall").returncode == 0
    rows = json.loads(ats("list", "--device", tmp_path, "--json").stdout)
    assert {row["id"].split(".")[0] for row in rows if row["applicable"]} == {"MCData", "IMS"}
    assert names((tmp_path / "pixit.toml").read_text())[: len(FIRST)] == FIRST
    assert not [n for n in names((tmp_path / "pics.toml").read_text()) if "MCPTT" in n]


@pytest.mark.parametrize(
    ("item", "has", "lacks"),
    [
        ("pc_MCData", "MCData_PSI MCX_CSK MCX_TrK UT_AtPort", "MCPTT|MCVideo|PC5|GNSS|Ecall"),
        ("pc_MCPTT", "MCPTT_PSI GNSS_Port MCX_SendAlertReceipt", "MCData|MCVideo|PC5|Ecall"),
        ("pc_MCVideo", "MCVideo_PSI PC5_OwnLayer2Id TFE2 GNSS_Mode", "MCData|MCPTT|Ecall"),
        ("pc_eCall", "UT_AtEcallManual DigestPasswordForSIP SS_TlsKey", "MC(?!X_TLS)|PC5|Http"),
    ],
)
def test_what_a_service_needs(declared, item, has, lacks):
    written = names(proforma.toml_text(declared, "px_", {item}))
    assert {f"px_{name}" for name in has.split()} <= set(written)
    assert not [name for name in written if re.search(lacks, name)]


def test_with_no_service_each_parameter_is_written_once(declared):
    written = names(proforma.toml_text(declared, "pc_") + proforma.toml_text(declared, "px_"))
    assert sorted(written) == sorted(parameter.name for parameter in declared)


def test_the_proforma_for_a_service(tmp_path, declared):
    assert ats("init", tmp_path, "--xlsx", "--service", "ecall").returncode == 0
    column = [cell.value for cell in openpyxl.load_workbook(tmp_path / "pixit.xlsx").active["A"]]
    assert column[2:12] == ["Fill these in", *FIRST, "Bench"] and "px_MCX_CSK" not in column
    profile = load(declared, tmp_path / "pics.xlsx", [tmp_path / "pixit.xlsx"], [])
    assert list(profile.given) == ["pc_eCall"] and not profile.warnings


@pytest.mark.parametrize(
    ("options", "said"),
    [(["mcx"], "one of mcptt, mcdata, mcvideo, ecall"), (["ecall", "--example=ecall-unit"], "own")],
)
def test_init_refuses_and_writes_nothing(tmp_path, options, said):
    run = ats("init", tmp_path / "new", "--service", *options)
    assert run.returncode == 2 and said in run.stderr and not (tmp_path / "new").exists()


def test_conditions_name_only_parameters(declared):
    known = {parameter.name for parameter in declared} | {"and", "or", "not", "in"}
    conditions = [p.attributes.get(key, "") for p in declared for key in ("when", "section when")]
    assert set(re.findall(r"\w+", re.sub("'.*?'", "", " ".join(conditions)))) - known == set()
    assert all("section" in p.attributes for p in declared if "section when" in p.attributes)


@pytest.mark.parametrize(
    ("setting", "wanted"),
    [
        ("px_IMS_Security=aka", ["px_AuthK", "px_AuthOP"]),
        ("px_AuthOPc=" + "11" * 16, ["px_AuthK"]),
        ("px_AuthAlgorithm=xor", ["px_AuthK"]),
        ("px_IMS_Security=digest", ["px_DigestPasswordForSIP"]),
        ("px_IMS_Security=giba", []),
        ("px_MCX_PreambleSkips=csk", ["px_AuthK", "px_AuthOP", "px_MCX_CSK", "px_MCX_CSK_ID"]),
    ],
)
def test_what_must_be_filled_in_follows_the_settings(declared, setting, wanted):
    profile = load(declared, None, [], [from_option(setting)])
    assert profile.unfilled() == ["px_SS_Address", *IMS, *wanted]


def test_the_doctor_groups_its_findings_and_names_every_placeholder(tmp_path, declared):
    ats("init", tmp_path, "--service", "mcdata")
    sets = ["px_IMS_Security=aka", f"px_SS_SipPort={free_port()}", f"px_SS_HttpPort={free_port()}"]
    run = ats("doctor", "--device", tmp_path, *(f"--set={text}" for text in sets))
    assert run.returncode == 0
    assert re.findall(r"(?m)^\S.*", run.stdout) == [
        *("Parameters", "Network", "Instruments"),
        "The bench is ready. Read the 4 warnings first.",
    ]
    options = [from_option(text) for text in sets]
    profile = load(declared, tmp_path / "pics.toml", [tmp_path / "pixit.toml"], options)
    warned = re.findall(r"px_\w+", "".join(re.findall("  warning .*\n", run.stdout)))
    assert sorted(warned) == sorted(["px_SS_Address", *profile.placeholders_in_use()])


def test_params_says_where_each_value_came_from(tmp_path, declared):
    (tmp_path / "pics.toml").write_text(
        "pc_MCData = true\npc_MCPTT = true\npc_MCPTT_EmergencyAlert = true"
    )
    (tmp_path / "pixit.toml").write_text(
        'px_TFE2 = 1\npx_GuardTime = 5\npx_UT_Mode = "at"\npx_DeviceName = "\\u009b2J"\n'
        'px_MCX_User_A_password = "hunter2"\npx_UT_Command = ["x", "--pass=hunter2"]'
    )
    sets = ("--set=px_TFE2=2", "--set=pc_MCPTT=no", "--set=px_AuthK=" + "5a" * 16)
    text, as_json = (
        ats("params", "--device", ".", *sets, *more, cwd=tmp_path).stdout
        for more in ([], ["--json"])
    )
    rows = {row["name"]: (row["value"], row["source"]) for row in json.loads(as_json)}
    wanted = {
        "px_GuardTime": (5.0, "pixit.toml:2"),
        "px_TFE2": (2.0, "--set"),
        "px_SS_SipPort": (5060, "default"),
        "px_UT_PowerOffFirst": (True, "default in mode at"),
        "pc_MCData_FunctionalAlias": (True, "follows pc_MCData"),
        "pc_MCPTT_EmergencyAlert": (False, "follows pc_MCPTT"),
        "pc_eCall": (False, "left out of the PICS"),
        "px_MCX_User_A_password": ("(secret)", "pixit.toml:5"),
    }
    assert {name: rows[name] for name in wanted} == wanted and len(rows) == len(declared)
    assert re.search(r"px_GuardTime +5.0 +pixit.toml:2\n", text)
    assert not re.search("(?i)hunter2|5a5a|\x9b", text + as_json)
