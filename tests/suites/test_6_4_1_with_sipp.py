import pytest
from support import foreign as f
from support import sipp
from support.lab import Lab, problem

ACCEPT = sipp.send(sipp.ANSWER)
HEADERS = f.service_headers()
ALERT, CANCEL = (f.alert_info("true"), f.location()), (f.alert_info("false"),)


def play(lab, transport, alert=ALERT, headers=HEADERS, receipt=ACCEPT, cancel=CANCEL, login=""):
    device = sipp.Sipp(lab, transport)
    good_alert, good_cancel = (alert, headers) == (ALERT, HEADERS), cancel == CANCEL
    return lab.play(
        power_on=lambda: device.run(sipp.registration(login)),
        alert_send=lambda: device.message(
            headers, f.multipart(*alert), receipt if good_alert else None
        ),
        alert_cancel=lambda: device.message(
            HEADERS, f.multipart(*cancel), ACCEPT if good_cancel else None
        ),
    )


@pytest.mark.parametrize("transport", ["UDP", "TCP"])
def test_it_passes(tmp_path, transport):
    with Lab(tmp_path, options=["--strict"]) as lab:
        case = play(lab, transport)
    assert (case["verdict"], case["purposes"]) == ("pass", {"1": "pass", "2": "pass"}), lab.output
    assert [step["verdict"] for step in case["steps"]] == ["none", "pass", "pass", "none", "pass"]
    assert {event["transport"] for event in lab.events("message")} == {transport}
    assert "demonstration" not in lab.output


@pytest.mark.parametrize(("password", "verdict"), [("right", "pass"), ("wrong", "inconc")])
def test_digest(tmp_path, password, verdict):
    guard = 20 if verdict == "pass" else 0.3
    with Lab(
        tmp_path, px_IMS_Security="digest", px_DigestPasswordForSIP="right", px_GuardTime=guard
    ) as lab:
        if verdict == "pass":
            case = play(lab, "UDP", login=f"username=alice@ims.test password={password}")
        else:
            scenario = sipp.registration(f"username=alice@ims.test password={password}")
            case = lab.play(power_on=lambda: sipp.Sipp(lab).run(scenario.replace('"200"', '"403"')))
            assert "digest does not match" in problem(case)[2]
    assert case["verdict"] == verdict, lab.output


FAULTS = {
    "clear alert-ind": (
        {"alert": (f.alert_info("true", flag=f.clear), f.location())},
        "2",
        "> alert-ind",
    ),
    "another group": (
        {"alert": (f.alert_info("true", group="sip:x@mcx.test"), f.location())},
        "2",
        "> mcdata-request-uri",
    ),
    "no location": ({"alert": ALERT[:1]}, "2", "location-info"),
    "no explicit": (
        {"headers": HEADERS.replace(";explicit", "")},
        "2",
        "Accept-Contact > explicit",
    ),
    "cancel says true": ({"cancel": ALERT[:1]}, "5", "> alert-ind"),
}


@pytest.mark.parametrize("transport", ["UDP", "TCP"])
@pytest.mark.parametrize("fault", FAULTS)
def test_one_thing_wrong(tmp_path, transport, fault):
    change, step, field = FAULTS[fault]
    with Lab(tmp_path) as lab:
        case = play(lab, transport, **change)
    assert problem(case)[:2] == ("fail", step)
    [difference] = case["steps"][-1]["differences"]
    assert " > ".join(difference["path"]).endswith(field)
    assert case["purposes"] == (
        {"1": "fail", "2": "none"} if step == "2" else {"1": "pass", "2": "fail"}
    )


@pytest.mark.parametrize("transport", ["UDP", "TCP"])
def test_no_answer_to_the_receipt(tmp_path, transport):
    with Lab(tmp_path, px_GuardTime=1) as lab:
        verdict, step, reason = problem(play(lab, transport, receipt="<nop/>"))
    assert (verdict, step) == ("fail", "2")
    assert "no SIP 200 (OK) for the receipt" in reason
