"""What a breach earns depends on whether the case has claimed what it touches."""

import pytest
from support import foreign as f
from support.caller import SECURE, Caller, status, value
from support.lab import Lab, problem


def play(folder, secure=False, options=(), **actions):
    with Lab(folder, options=options, px_GuardTime=2.0, **SECURE if secure else {}) as lab:
        phone = Caller(lab, secure=secure)
        lab.action("power-on")
        phone.register()
        return phone.play(
            **{name: lambda act=act: act(phone) and 0 for name, act in actions.items()}
        )


def unrouted(request):
    return request.replace(f.ROUTE, "")


def leaves_and_cancels(phone):
    phone.register(seconds=0)
    assert status(phone.exchange(phone.cancel())) == 403


def registers_with_an_old_cseq(phone):
    phone.registering.number -= 1
    phone.register()
    phone.procedure(phone.alert())


def registers_again_without_security_verify(phone):
    phone.secured = phone.secured.partition("Security-Verify")[0]
    phone.register()
    phone.procedure(phone.alert())


def alerts_over_the_associations_of_an_ended_registration(phone):
    phone.register(seconds=0)
    old = phone.client, phone.secured
    phone.register()
    phone.client, phone.secured = old
    phone.send(phone.alert())


def cancels_for(user):
    named = f.encrypted("originated-by", f"<mcdataURI>{user}</mcdataURI>")
    return lambda phone: phone.message(f.alert_info("false", extra=named))


def untyped_location(phone):
    kind, xml = f.location()
    phone.send(phone.message(f.alert_info("true"), (kind.replace("mcdata-", ""), xml)))


@pytest.mark.parametrize(
    ("secure", "action", "act", "step", "named"),
    [
        (False, "alert_send", lambda p: p.procedure(unrouted(p.alert())), "2", "rule service-route"),
        (False, "alert_send", lambda p: p.procedure(p.alert().replace("/UDP", "/TCP")), "2", "rule via-transport"),
        (False, "alert_send", registers_with_an_old_cseq, "2", "rule register-sequence"),
        (False, "alert_send", untyped_location, "2", "the document in it is one of mcdata"),
        (False, "alert_cancel", leaves_and_cancels, "5", "rule registered"),
        (False, "alert_cancel", lambda p: p.send(cancels_for("sip:bob@x.org")(p)), "5", "originated-by"),
        (True, "alert_send", registers_again_without_security_verify, "2", "rule security-verify"),
        (True, "alert_send", alerts_over_the_associations_of_an_ended_registration, "2", "rule protected"),
        (True, "alert_send", lambda p: p.send(p.alert(), p.plain), "2", "rule protected"),
        (True, "alert_send", lambda p: p.procedure(p.alert().replace("q=0.7", "q=0.6")), "2", "rule security-verify"),
    ],
)  # fmt: skip
def test_on_a_claimed_transaction_it_is_a_fail(tmp_path, secure, action, act, step, named):
    verdict, at, reason = problem(play(tmp_path, secure, **{action: act}))
    assert (verdict, at) == ("fail", step) and named in reason


def test_on_other_traffic_it_is_a_warning_even_under_strict(tmp_path):
    def alert(phone):
        for _ in range(2):
            phone.exchange(unrouted(phone.message(f.location())))
        assert status(phone.exchange(phone.request("OPTIONS", f.PSI, "Date: x\r\n"))) == 400
        # Another client of the user has a registration of its own.
        other = Caller(phone.lab)
        other.register()
        other.registering.number -= 1
        other.register()
        phone.procedure(phone.alert())

    case = play(tmp_path, options=["--strict"], alert_send=alert)
    assert (case["verdict"], rules_of(case)) == (
        "pass",
        ["service-route", "well-formed", "register-sequence"],
    )


def rules_of(case):
    return [text.partition("standing rule ")[2].partition(":")[0] for text in case["warnings"]]


def test_what_rests_on_a_text_that_we_lack_is_advisory(tmp_path):
    def alert(phone):
        dialog = phone.subscribe("message-summary")[0]
        phone.ask(dialog, "SUBSCRIBE", "Event: message-summary\r\nExpires: 0\r\n")
        phone.accept()
        own = f"{phone.contact}Event: message-summary\r\n"
        assert status(phone.ask(dialog, "SUBSCRIBE", own)) == 481
        old = phone.client, phone.secured
        phone.register()
        phone.procedure(phone.alert().replace(f"UDP {phone.address}", "UDP 127.0.0.1:5060"))
        new, (phone.client, phone.secured) = (phone.client, phone.secured), old
        phone.exchange(phone.message(f.location()))
        phone.client, phone.secured = new

    case = play(tmp_path, True, alert_send=alert)
    assert case["verdict"] == "pass"
    assert set(rules_of(case)) - {""} == {
        "refresh-contact",
        "dialog-alive",
        "protected-ports",
        "newest-association",
    }


def test_two_contacts_of_one_instance_are_two_bindings(tmp_path):
    def alert(phone):
        instance = ';+sip.instance="<urn:gsma:imei:35209900-176148-0>"\r\n'
        for contact in phone.contact, "Contact: <sip:alice@127.0.0.1:9>":
            phone.register(contact=contact.strip() + instance)
        assert phone.address in value(
            phone.register(seconds=0, contact=contact + instance), "Contact"
        )
        ping = phone.request("OPTIONS", f.PSI).replace("Forwards: 70", "Forwards: 0")
        assert status(phone.exchange(ping)) == 200
        phone.procedure(phone.alert())

    case = play(tmp_path, alert_send=alert)
    assert (case["verdict"], case["warnings"]) == ("pass", [])


def test_a_silence_shows_the_unclaimed_message_that_came_nearest(tmp_path):
    def alert(phone):
        phone.exchange(phone.message(f.alert_info("true", flag=lambda *_: ""), f.location()))
        phone.exchange(phone.message(f.location()))
        phone.exchange(phone.request("OPTIONS", f.PSI))

    verdict, step, reason = problem(play(tmp_path, alert_send=alert))
    assert (verdict, step) == ("fail", "2") and "nearest, but not claimed" in reason
    assert reason.splitlines()[1::3] == ["  mcdata-info > mcdata-Params > alert-ind"]
