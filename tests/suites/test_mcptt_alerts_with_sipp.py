import math
import re

import pytest
from support import foreign as f
from support import sipp
from support.lab import Lab, problem

ACCEPT = sipp.send(sipp.ANSWER)
CLEAR = {"px_MCX_XmlConfidentiality": False, "px_MCX_XmlIntegrity": False}


def codes(latitude, longitude):
    north = math.floor(abs(latitude) * 2**23 / 90) + 2**23 * (latitude < 0)
    return math.floor(longitude * 2**24 / 360) % 2**24, north


def originate(
    folder,
    at=(48.0, 11.5),
    off=(0, 0),
    trigger="<TriggerId>t</TriggerId>",
    receipt=False,
    service="mcptt",
):
    """A client of the case's own age: nothing is encrypted or signed."""

    def info(raised, *more):
        group = f.clear(f"{service}-request-uri", f"<{service}URI>{f.GROUP}</{service}URI>")
        return f.info(
            group,
            f.clear("alert-ind", f"<{service}Boolean>{raised}</{service}Boolean>"),
            *more,
            service=service,
        )

    client = f.clear(f"{service}-client-id", f"<{service}String>{f.CLIENT_ID}</{service}String>")
    place = f.location(*codes(at[0] + off[0], at[1] + off[1]), f.clear, service, trigger)
    pixit = {
        "px_GNSS_Location1_Latitude": at[0],
        "px_GNSS_Location1_Longitude": at[1],
        "px_MCX_SendAlertReceipt": receipt,
    }
    with Lab(folder, "TC_6_1_1_15" if service == "mcptt" else "TC_6_3_1", **pixit) as lab:
        device, headers, then = (
            sipp.Sipp(lab),
            f.service_headers(service),
            ACCEPT if receipt else None,
        )
        case = lab.play(
            power_on=lambda: device.run(sipp.registration()),
            alert_send=lambda: device.message(
                headers, f.multipart(info("true", client), place, key=None), then
            ),
            alert_cancel=lambda: device.message(
                headers, f.multipart(info("false"), key=None), then
            ),
        )
    return case, device.seen


@pytest.mark.parametrize("at", [(48.0, 11.5), (-33.5, -70.25), (35.7, -139.7), (-0.0001, 179.9999)])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_position_at_the_edge_of_the_tolerance_passes(tmp_path, at, sign):
    case, seen = originate(tmp_path, at, (sign * 0.000129, sign * 0.000159))
    assert case["verdict"] == "pass"
    assert not any(
        "Content-Type" in response for response in re.findall(r"SIP/2.0 200.*?\n\s*\n", seen, re.S)
    )


@pytest.mark.parametrize("at", [(48.0, 11.5), (-33.5, -70.25)])
@pytest.mark.parametrize(
    ("off", "field"), [((0.000145, 0), "latitude"), ((0, -0.000185), "longitude")]
)
def test_a_position_beyond_it_fails(tmp_path, at, off, field):
    verdict, step, reason = problem(originate(tmp_path, at, off)[0])
    assert (verdict, step) == ("fail", "2") and f"CurrentCoordinate > {field}" in reason


def test_the_other_hemisphere_fails(tmp_path):
    assert "latitude" in problem(originate(tmp_path, off=(-96.0, 0))[0])[2]


@pytest.mark.parametrize("trigger", ["", "<TriggerId/>"])
def test_the_trigger_id_must_not_be_empty(tmp_path, trigger):
    assert "TriggerId" in problem(originate(tmp_path, trigger=trigger)[0])[2]


def test_a_current_client_can_have_its_receipts(tmp_path):
    case, seen = originate(tmp_path, receipt=True)
    assert case["verdict"] == "pass" and seen.count("<alert-ind-rcvd") == 2


def test_the_derived_case_only_advises_on_what_it_does_not_hold(tmp_path):
    case, _ = originate(tmp_path, trigger="", service="mcvideo")
    assert (case["verdict"], case["derived"]) == ("pass", True)
    assert "TriggerId" in case["warnings"][0]


def terminate(folder, answer=sipp.ANSWER, **actions):
    with Lab(
        folder,
        "TC_6_1_1_16",
        px_GNSS_Location7_Latitude=-33.8688,
        px_GNSS_Location7_Longitude=-70.6693,
        **CLEAR,
    ) as lab:
        device = sipp.Sipp(lab)
        lab.action("power-on")
        process = device.start(
            sipp.registration() + sipp.WAIT, sipp.expect("MESSAGE") + sipp.send(answer)
        )
        try:
            case = lab.play(**actions)
        finally:
            process.terminate()
            process.wait()
    return case, (folder / "trace").read_text()


def test_the_terminated_alert(tmp_path):
    case, seen = terminate(tmp_path)
    assert (case["verdict"], case["purposes"]) == ("pass", {"1": "pass", "2": "pass"})
    assert re.findall(r"<mcpttBoolean>(\w+)<", seen)[0] == "true" and "<mcpttBoolean>false<" in seen
    assert "<TriggerId>EMERGENCY ALERT</TriggerId>" in seen
    assert re.findall(r"<threebytes>(\d+)", seen)[:2] == ["13483787", "11545408"]


def test_a_content_type_in_the_200_fails(tmp_path):
    verdict, step, reason = problem(
        terminate(tmp_path, "SIP/2.0 200 OK\nContent-Type: text/plain" + sipp.ANSWER[14:])[0]
    )
    assert (verdict, step) == ("fail", "2") and "Content-Type" in reason


@pytest.mark.parametrize(("question", "step"), [("saw_alert", "3"), ("saw_alert_cancel", "6")])
def test_the_user_must_be_notified(tmp_path, question, step):
    assert problem(terminate(tmp_path, **{question: lambda: 1})[0])[:2] == ("fail", step)
