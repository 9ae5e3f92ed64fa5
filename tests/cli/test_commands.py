import json
import socket

import pytest
from support import foreign as f
from support.lab import toml
from support.outside import ats, sample


@pytest.mark.parametrize(
    "options", [[], ["--real-time", "--strict", "--set", "px_IMS_Security=digest"]]
)
def test_the_reference_run_says_that_it_is_a_demonstration(tmp_path, options):
    run = ats("execute", "TC_6_4_1", *options, cwd=tmp_path)
    [folder] = (tmp_path / "runs").iterdir()
    result = json.loads((folder / "result.json").read_text())
    assert run.returncode == 0 and "demonstration" in run.stdout
    assert (result["format"], result["device"]["kind"]) == (1, "reference")
    assert "demonstration" in result["device"]["note"]
    assert result["clock"] == ("real" if options else "simulated")
    assert (
        result["cases"][0]["purposes"] == {"1": "pass", "2": "pass"}
        and not result["cases"][0]["warnings"]
    )
    assert f.CSK.hex() not in (folder / "events.jsonl").read_text()


def test_a_run_never_overwrites_another(tmp_path):
    assert ats("execute", "mcdata.tc_6_4_1", "--out", tmp_path).returncode == 0
    again = ats("execute", "TC_6_4_1", "--out", tmp_path)
    assert again.returncode == 2 and "already holds a run" in again.stderr


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["execute"], "--all"),
        (["execute", "TC_641"], "did you mean MCData.TC_6_4_1?"),
        (["execute", "TC_6_4_1", "--set", "px_Guard=1"], "did you mean px_GuardTime?"),
        (["execute", "TC_6_4_1", "--device", "."], "no pixit"),
        (["execute", "TC_6_4_1", "--set", "px_UT_Mode=command"], "px_UT_Command"),
        (["ttcn", "check", "missing.ttcn"], "missing.ttcn: error: cannot read"),
        (["decode", "nothing", "-"], "the kinds are"),
    ],
)
def test_bad_usage(tmp_path, arguments, said):
    run = ats(*arguments, cwd=tmp_path, input="")
    assert run.returncode == 2 and said in run.stderr
    assert not list(tmp_path.iterdir())


def test_a_case_that_does_not_apply(tmp_path):
    run = ats("execute", "TC_6_4_1", "--set", "pc_MCData=false", cwd=tmp_path)
    assert run.returncode == 3 and "pc_MCData is false" in run.stdout


def test_a_port_in_use_is_inconclusive(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        run = ats(
            "execute", "TC_6_4_1", "--set", f"px_SS_SipPort={taken.getsockname()[1]}", cwd=tmp_path
        )
    assert run.returncode == 3 and "Address already in use" in run.stdout


def test_list():
    rows = {row["id"]: row for row in json.loads(ats("list", "--json").stdout)}
    assert rows["MCData.TC_6_4_1"]["applicable"] is True


def test_decode_decrypts_with_a_pixit(tmp_path):
    (tmp_path / "pixit.toml").write_text(toml(f.PIXIT))
    (tmp_path / "body").write_text(f.alert_info("true")[1].encode().hex(" "))
    run = ats("decode", "xml", "body", "--hex", "--device", ".", cwd=tmp_path)
    assert run.returncode == 0
    assert json.loads(run.stdout)["value"]["info"]["params"]["alertInd"] == {
        "content": True,
        "protection": "encrypted",
    }


def test_decode_of_a_malformed_message():
    run = ats("decode", "sip", "-", input="\x1b[2J\r\n")
    assert run.returncode == 1 and json.loads(run.stdout)["defects"][0]["offset"] == 0
    assert "\x1b" not in run.stdout + run.stderr


@pytest.mark.parametrize(
    ("body", "status", "last"),
    [
        ('setverdict(pass, "why ", px)', 0, "verdict: pass"),
        ("setverdict(fail)", 1, "verdict: fail"),
        ("", 3, "verdict: none"),
        ("log(1 / (px - 7))", 4, "verdict: error"),
        ("log(1 +)", 2, None),
        ("log(refers(T))", 5, None),
    ],
)
def test_ttcn_run(tmp_path, body, status, last):
    (tmp_path / "M.ttcn").write_text(
        f"module M {{ modulepar integer px := 1; type component C {{}} testcase T() runs on C {{ {body} }} control {{ execute(T()) }} }}"
    )
    run = ats("ttcn", "run", "M.ttcn", "--set", "px=7", cwd=tmp_path)
    assert run.returncode == status
    assert run.stdout.splitlines()[-1] == last if last else run.stderr.startswith("M.ttcn:1:")
    assert ("why 7" in run.stdout) == (status == 0)


def test_transpile_writes_python(tmp_path):
    assert ats("ttcn", "transpile", "TC_6_4_1", "-o", tmp_path).returncode == 0
    text = (tmp_path / "MCData_TC_6_4_1.py").read_text()
    assert "async def TC_6_4_1():" in text and compile(text, "case", "exec")


def test_the_benchmark_module_runs():
    path = sample("../bench/Bench.ttcn")
    run = ats("ttcn", "run", path, "--set", "px_RoundTrips=100", "--set", "px_Matches=100")
    assert run.stdout.count(": pass\n") == 5
    assert 'received  "alice"' in ats("ttcn", "run", path, "--testcase", "TC_Mismatch").stdout
