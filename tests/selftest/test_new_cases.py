"""A case that the selftest has never seen is proved from its source alone."""

import json

import pytest
from support.outside import ROOT, ats

from ats.campaign.catalogue import Catalogue
from ats.selftest.proof import Proof

# The UE turns down a request that no shipped case sends.
NEW = """
module Lab_New {
  import from Bench_Types all;
  import from Claims all;
  import from Mcx_Procedures all;
  import from Mcx_Templates all;
  import from Sip_Procedures all;
  import from Sip_Templates all;
  import from Sip_Types all;
  import from Steps all;

  modulepar boolean px_Lab_Thorough := false;

  template (present) SipMessage_Type cdr_Refusal modifies cdr_Response := {
    statusCode := (400 .. 499),
    headers := { expires := (1 .. 60) ifpresent, supported := omit, allow := ? length (0 .. 1) ifpresent }
  }
  template (present) SipMessage_Type cdr_Quiet modifies cdr_Advice := { headers := { warning := omit } }
  template (present) SipMessage_Type cdr_Undated modifies cr_Any := { headers := { date := omit } }

  testcase TC_New() runs on Mtc_Type system Bench_Type {
    var SipMessage_Type v_Request := valueof(cds_Message(f_Profile(mcptt)));
    var SipMessage_Type v_Got;
    f_ClaimNothing();
    f_Preamble_OnNetwork(f_Profile(mcptt));

    f_Step("1", "The UE refuses a REFER");
    v_Request.method := "REFER";
    NW.send(v_Request);
    v_Got := f_Expect("refusal", cdr_Refusal, cdr_Quiet);
    if (px_Lab_Thorough) {
      f_Judge("refusal", v_Got, cdr_Undated);
    }
    // MORE
    f_Pass();

    f_Postamble();
  } with { display "purpose 1: 1" }
}
"""


def proved(tmp_path, source, *more):
    (tmp_path / "suite").mkdir()
    (tmp_path / "suite" / "Lab_New.ttcn").write_text(source)
    run = ats("selftest", "--suite", tmp_path / "suite", "--out", tmp_path / "out", *more)
    return run, json.loads((tmp_path / "out" / "validation.json").read_text())


def test_one_file_is_all_that_a_case_needs(tmp_path):
    own = 'if (v_Got.statusCode != 405) { setverdict(fail, "its code") }'
    run, summary = proved(tmp_path, NEW.replace("// MORE", own))
    assert run.returncode == 0, run.stdout
    assert {entry["case"] for entry in summary["runs"]} == {"Lab.TC_New"}
    trips = {check["what"]: check["faults"] for check in summary["checks"]}
    for path in ("statusCode", "headers.expires", "headers.allow", "headers.warning"):
        assert trips[path] == [f"refer-405:{path}"]
    assert trips["headers.date"] == ["refer-405:headers.date@px_Lab_Thorough=true"]
    names = {entry["variant"] for entry in summary["runs"]}
    assert names >= {"refer-405.absent", "refer-405.late", "refer-405.bad-header", "tcp", "trying"}

    suite = ("--suite", tmp_path / "suite")
    for name, said in {
        "refer-405:headers.expires": "Expires",
        "refer-405:headers.date@px_Lab_Thorough=true": "Date",
        "refer-405:statusCode=other": "its code",
    }.items():
        run = ats("execute", "TC_New", *suite, "--fault", name, cwd=tmp_path)
        assert (run.returncode, "FAIL at step 1" in run.stdout, said in run.stdout) == (1, 1, 1)


def test_checks_that_cannot_fail_are_found_out(tmp_path):
    idle = """if (not match(v_Got, cdr_Undated)) { log("it has a date") }
      if (v_Got.statusCode > 699) { setverdict(fail, "never") }
      f_Pass();
      f_Step("2", "Nothing is checked");"""
    source = NEW.replace("// MORE", idle).replace("purpose 1: 1", "purpose 1: 1, 2")
    source = source.replace("supported := omit", "contentLength := (0 .. infinity) ifpresent")
    run, summary = proved(tmp_path, source)
    wrong = {entry["variant"]: entry["problems"] for entry in summary["runs"] if not entry["ok"]}
    assert run.returncode == 1
    assert wrong["refer-405:headers.date"] == ["the verdict is pass, not fail"]
    assert wrong["refer-405:headers.contentLength"][0].startswith("no fault can be made")
    gaps = "\n".join(summary["gaps"])
    assert "step 1, response: headers.date" in gaps
    line = source[: source.index('"never"')].count("\n") + 1
    assert f"the binding verdict statement at Lab_New.ttcn:{line}" in gaps
    assert "no fault fails Lab.TC_New at step 2" in gaps


def test_a_case_that_cannot_run_is_a_gap(tmp_path):
    source = NEW.replace(
        'display "purpose', 'display "requires: px_Lab_Thorough"; display "purpose'
    )
    run, summary = proved(tmp_path, source)
    assert run.returncode == 1 and summary["gaps"][0].startswith("Lab.TC_New was not run")


def test_the_example_suite(tmp_path):
    run = ats("selftest", "--suite", ROOT / "docs" / "own-suite", "--out", tmp_path)
    summary = json.loads((tmp_path / "validation.json").read_text())
    assert run.returncode == 0, run.stdout
    assert "Acme.TC_Load has no device" in summary["scope"]
    in_python = [check for check in summary["checks"] if check["what"].startswith("Acme_Python")]
    assert [len(check["faults"]) for check in in_python] == [1]


@pytest.mark.parametrize(
    ("case", "pattern"), [("TC_6_1_1_15", "alert:body.*"), ("TC_21_6", "invite:*")]
)
def test_automatic_faults_do_what_the_hand_written_ones_do(case, pattern):
    catalogue = Catalogue()
    proof = Proof(catalogue, catalogue.find(case)[0])
    outcomes = list(proof.run(proof.plan([pattern])))
    assert len(outcomes) > 12
    assert [(o.variant, o.problems) for o in outcomes if o.problems or not o.tripped] == []
