"""Case 6.4.1 against a client on a plain socket."""

import pytest
from support import foreign as f
from support.lab import Lab, Phone, problem

INFO = "application/vnd.3gpp.mcdata-info+xml"


@pytest.mark.parametrize(
    ("transport", "host"),
    [("UDP", "127.0.0.1"), ("TCP", "127.0.0.1"), ("UDP", "::1"), ("TCP", "::1")],
)
def test_the_receipts_follow_their_tables(tmp_path, transport, host):
    with Lab(tmp_path, host=host) as lab:
        phone = Phone(lab, transport)
        lab.action("power-on")
        phone.register()
        assert lab.action("alert-send") == ["service=mcdata", f"group={f.GROUP}"]
        first = phone.procedure(phone.alert())
        lab.action("saw-alert-success")
        lab.action("alert-cancel")
        second = phone.procedure(phone.cancel())
        assert lab.play()["verdict"] == "pass"
    for receipt, raised in ((first, "true"), (second, "false")):
        info = f.part_of(receipt, INFO)
        assert receipt.startswith(f"MESSAGE sip:alice@{phone.address} SIP/2.0")
        assert "*;+g.3gpp.mcdata;require;explicit" in receipt
        assert f.decrypted(info, "alert-ind") == raised
        assert f.decrypted(info, "mcdata-client-id") == f.CLIENT_ID
        assert "calling-user-id" not in info
        assert '<anyExt><alert-ind-rcvd type="Normal"><mcdataBoolean>true<' in info


def test_without_protection_and_with_the_bare_receipt(tmp_path):
    off = {"px_MCX_XmlConfidentiality": False, "px_MCX_XmlIntegrity": False}
    with Lab(tmp_path, px_MCData_BareAlertIndRcvd=True, **off) as lab:
        phone, receipts = Phone(lab), []
        alert = phone.message(
            f.alert_info("true", flag=f.clear), f.location(protect=f.clear), key=None
        )
        case = phone.play(alert_send=lambda: receipts.append(phone.procedure(alert)))
    assert case["verdict"] == "pass"
    assert any("encryption" in text for text in case["not_covered"])
    assert "<alert-ind-rcvd>true</alert-ind-rcvd>" in receipts[0]
    assert "Encrypted" not in receipts[0] and "Signature" not in receipts[0]


def edited(old, new):
    return lambda phone: phone.alert().replace(old, new, 1)


def made_of(*parts, **options):
    return lambda phone: phone.message(*parts, **options)


def wrong_key(name, plaintext):
    return f.encrypted(name, plaintext, f.CSK)


TRUE = f.alert_info("true")
WRONG_ALERTS = {
    "Request-URI": edited(f"MESSAGE {f.PSI}", "MESSAGE sip:other@mcx.test"),
    "P-Preferred-Service": edited("icsi.mcdata\r", "icsi.mcdata.sds\r"),
    "Accept-Contact > require": edited(";require", ""),
    "Accept-Contact > +g.3gpp.icsi-ref": edited('mcdata"', 'mcptt"'),
    "Max-Forwards": edited("Forwards: 70", "Forwards: 0"),
    "Via > branch": edited("z9hG4bK", "x"),
    "From > tag": edited(";tag=", ";x="),
    "XML signature": made_of(TRUE, f.location(), key=None),
    "the HMAC is wrong": made_of(TRUE, f.location(), key=f.CSK),
    "the digest is not that": edited("Emergency", "EmergencY"),
    "<alert-ind> cannot be decrypted": made_of(f.alert_info("true", flag=wrong_key), f.location()),
    "received  false, encrypted": made_of(f.alert_info("false"), f.location()),
    "alert-ind\n": made_of(f.alert_info("true", flag=lambda *_: ""), f.location()),
    "occurs 2 times": made_of(
        f.alert_info("true", flag=lambda *e: f.encrypted(*e) * 2), f.location()
    ),
    "request-type": made_of(
        f.alert_info("true", extra="<request-type>x</request-type>"), f.location()
    ),
    "mcdata-client-id": made_of(f.alert_info("true", client=""), f.location()),
    "CurrentCoordinate > latitude": made_of(TRUE, f.location(protect=f.clear)),
    "location-info > service": made_of(TRUE, f.location(service="mcptt")),
    "a second": made_of(TRUE, f.alert_info("false"), f.location()),
    "mcdata-info\n": made_of(f.location()),
    "not well-formed": made_of((INFO, "<a>"), f.location()),
    "unreadable data": lambda phone: "\x1b[2Jnonsense",
    "a SIP INVITE instead": lambda phone: phone.request("INVITE", f.PSI),
}


@pytest.mark.parametrize("named", WRONG_ALERTS)
def test_a_wrong_alert_fails_and_the_reason_names_it(tmp_path, named):
    with Lab(tmp_path, px_GuardTime=1.0) as lab:
        phone = Phone(lab)
        verdict, step, reason = problem(
            phone.play(alert_send=lambda: phone.send(WRONG_ALERTS[named](phone)))
        )
    assert (verdict, step) == ("fail", "2")
    assert named in reason
    assert "\x1b" not in lab.output


def test_the_cancel_must_come_from_the_same_client(tmp_path):
    with Lab(tmp_path) as lab:
        phone = Phone(lab)
        cancel = phone.message(f.alert_info("false", client="urn:uuid:1"))
        verdict, step, reason = problem(phone.play(alert_cancel=lambda: phone.send(cancel)))
    assert (verdict, step) == ("fail", "5")
    assert "mcdata-client-id" in reason and f.CLIENT_ID in reason


@pytest.mark.parametrize(
    ("old", "new", "named"),
    [
        ("200 OK", "403 Forbidden", "status code"),
        (";tag=ue", "", "To > tag"),
        ("CSeq: 1", "CSeq: 2", "CSeq"),
    ],
)
def test_a_wrong_answer_to_the_receipt(tmp_path, old, new, named):
    with Lab(tmp_path) as lab:
        phone = Phone(lab)

        def alert():
            phone.exchange(phone.alert())
            phone.send(phone.response(phone.receive()).replace(old, new))

        verdict, step, reason = problem(phone.play(alert_send=alert))
    assert (verdict, step) == ("fail", "2")
    assert named in reason


def test_a_cancel_that_the_user_did_not_ask_for(tmp_path):
    with Lab(tmp_path) as lab:
        phone = Phone(lab)

        def early():
            phone.send(phone.cancel())
            phone.exchange(phone.request("OPTIONS", f.PSI))

        case = phone.play(saw_alert_success=early)
    assert problem(case) == (
        "fail",
        "4",
        "the UE sent a SIP MESSAGE before the user's alert-cancel",
    )


@pytest.mark.parametrize(("strict", "verdict"), [([], "pass"), (["--strict"], "fail")])
def test_an_advisory_check(tmp_path, strict, verdict):
    with Lab(tmp_path, options=strict) as lab:
        phone = Phone(lab)
        alert = phone.alert().replace("Max-F", "Contact: <sip:a@b>\r\nMax-F")
        case = phone.play(
            alert_send=lambda: phone.send(alert) if strict else phone.procedure(alert) and 0
        )
    assert case["verdict"] == verdict
    assert "Contact" in (problem(case)[2] if strict else case["warnings"][0])


def test_the_coordinates_may_hold_anything(tmp_path):
    with Lab(tmp_path) as lab:
        phone = Phone(lab)
        alert = phone.message(TRUE, f.location(longitude="east"))
        assert phone.play(alert_send=lambda: phone.procedure(alert) and 0)["verdict"] == "pass"


@pytest.mark.parametrize(
    ("action", "status", "expected"),
    [
        ("saw_alert_success", 1, ("fail", "3")),
        ("saw_alert_success", 2, ("inconc", "3")),
        ("alert_send", 1, ("inconc", "2")),
        ("power_on", 7, ("inconc", "preamble")),
    ],
)
def test_what_the_upper_tester_says(tmp_path, action, status, expected):
    with Lab(tmp_path) as lab:
        verdict, step, reason = problem(Phone(lab).play(**{action: lambda: status}))
    assert (verdict, step) == expected
    assert action.replace("_", "-") in reason


def test_silence_in_the_test_body_is_a_fail(tmp_path):
    with Lab(tmp_path, px_GuardTime=0.2) as lab:
        verdict, step, reason = problem(Phone(lab).play(alert_send=lambda: 0))
    assert (verdict, step) == ("fail", "2")
    assert "no SIP MESSAGE" in reason


def test_no_device(tmp_path):
    with Lab(tmp_path, px_GuardTime=0.2) as lab:
        case = lab.play()
    verdict, step, reason = problem(case)
    assert (verdict, step, case["purposes"]) == ("inconc", "preamble", {"1": "none", "2": "none"})
    assert "REGISTER" in reason and f"nothing arrived at 127.0.0.1:{lab.port}" in reason
