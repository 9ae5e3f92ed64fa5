"""What SS-NW serves by itself, in the middle of a case that must pass all the same."""

import re
from contextlib import contextmanager
from xml.etree import ElementTree

from support import foreign as f
from support.caller import SECURE, Caller, Dialog, content, sdp, status, value, values
from support.lab import Lab, problem

INSTANCE = ';+sip.instance="<urn:gsma:imei:35000000-000001-0>"'
PLAIN = '<presence xmlns="urn:ietf:params:xml:ns:pidf" entity="sip:alice@ims.test"><tuple id="t"><status><basic>open</basic></status></tuple></presence>'
USER = f.info(f.encrypted("mcdata-request-uri", f"<mcdataURI>{f.USER}</mcdataURI>"))
SDP = "Content-Type: application/sdp\r\n"


@contextmanager
def at_step_1(folder, transport="UDP", secure=False, **pixit):
    with Lab(folder, options=["--strict"], **pixit, **SECURE if secure else {}) as lab:
        phone = Caller(lab, transport, secure=secure)
        lab.action("power-on")
        phone.register()
        lab.action("alert-send")
        yield phone
        phone.procedure(phone.alert())
        case = phone.play()
    assert (case["verdict"], case["warnings"]) == ("pass", []), lab.output


def publish(phone, headers="", body="", kind="application/pidf+xml", event="presence"):
    typed = f"Content-Type: {kind}\r\n" * bool(body)
    return phone.exchange(
        phone.request("PUBLISH", f.PSI, f"Event: {event}\r\n{typed}{headers}", body)
    )


def test_registrations_and_their_event(tmp_path):
    second = "sip:second@ims.test"
    with at_step_1(tmp_path, px_IMS_PublicUserIdentity2=second) as phone:
        dialog, accepted, notify = phone.subscribe("reg")
        assert value(notify, "Subscription-State") == "active;expires=600"
        assert value(notify, "P-Asserted-Identity") == f"<{f.IDENTITY}>"
        assert value(notify, "From") == value(accepted, "To")
        assert (
            values(notify, "Record-Route")
            == dialog.route
            == [f"<sip:127.0.0.1:{phone.lab.port};lr>"]
        )
        state = ElementTree.fromstring(content(notify))
        assert [entry.get("aor") for entry in state] == [f.IDENTITY, second, "tel:+15555550100"]
        assert state.findtext(".//{*}uri") == f"sip:alice@{phone.address}"

        other = Caller(phone.lab, identity=second)
        granted = other.register(contact=other.contact.replace(">", ">" + INSTANCE))
        assert values(granted, "P-Associated-URI")[-1] == "<tel:+15555550100>"
        assert phone.address in value(granted, "Contact")
        gruu = re.search(rf'pub-gruu="({second};gr=urn:uuid:[-\w]+)"', granted)[1]
        assert "35000000" not in gruu and 'temp-gruu="sip:tgruu.' in granted
        assert gruu in phone.accept()

        # A dialog whose target is a GRUU leads to the registered contact.
        watch = Dialog(f.IDENTITY, f"<{f.IDENTITY}>")
        other.ask(watch, "SUBSCRIBE", f"Contact: <{gruu}>\r\nEvent: message-summary\r\n")
        waiting = other.accept()
        assert waiting.startswith(f"NOTIFY sip:alice@{other.address} ")
        assert content(waiting) == "Messages-Waiting: no\r\n"

        assert (
            status(phone.ask(dialog, "SUBSCRIBE", f"{phone.contact}Event: reg\r\nExpires: 0\r\n"))
            == 200
        )
        assert value(phone.accept(), "Subscription-State").startswith("terminated")
        phone.registering = Dialog(f"sip:{f.DOMAIN}", f"<{f.IDENTITY}>", route=[])
        assert status(phone.register()) == 200


def test_a_subscription_runs_out_and_a_refused_notify_ends_one(tmp_path):
    with at_step_1(tmp_path) as phone:
        phone.subscribe("message-summary", seconds=1)
        assert value(phone.accept(), "Subscription-State") == "terminated;reason=timeout"
        dialog, _, _ = phone.subscribe("message-summary")
        phone.ask(dialog, "SUBSCRIBE", phone.contact + "Event: message-summary\r\n")
        phone.send(phone.response(phone.receive(), "481 Gone"))
        assert (
            status(phone.ask(dialog, "SUBSCRIBE", phone.contact + "Event: message-summary\r\n"))
            == 481
        )
        refused = phone.subscribe("conference")[1]
        assert status(refused) == 489 and "reg" in value(refused, "Allow-Events")


def test_what_no_network_could_pass_on_is_refused(tmp_path):
    with at_step_1(tmp_path) as phone:
        assert status(phone.exchange(phone.request("OPTIONS", "foo:bar"))) == 416
        assert (
            status(phone.exchange(phone.request("OPTIONS", f.PSI, "Proxy-Require: x\r\n"))) == 420
        )


def test_a_strict_router_gets_the_target_in_the_route(tmp_path):
    with at_step_1(tmp_path) as phone:
        router = Caller(phone.lab)
        dialog = Dialog(f.IDENTITY, f"<{f.IDENTITY}>")
        hop = f"<sip:{router.address}>"
        accepted = phone.ask(
            dialog, "SUBSCRIBE", f"{phone.contact}Record-Route: {hop}\r\nEvent: reg\r\n"
        )
        notify = router.accept()
    assert values(accepted, "Record-Route")[1:] == [hop]
    assert notify.startswith(f"NOTIFY sip:{router.address} SIP/2.0")
    assert values(notify, "Route") == [f"<sip:alice@{phone.address}>"]


def test_publications(tmp_path):
    with at_step_1(tmp_path) as phone:
        assert "<basic>" not in phone.subscribe("presence")[2]
        first = value(publish(phone, "Expires: 60\r\n", PLAIN), "SIP-ETag")
        assert content(phone.accept()) == PLAIN
        second = value(publish(phone, f"SIP-If-Match: {first}\r\n"), "SIP-ETag")
        assert status(publish(phone, f"SIP-If-Match: {first}\r\n")) == 412
        assert status(publish(phone, f"SIP-If-Match: {second}\r\n", event="dialog")) == 412
        assert status(publish(phone)) == 400
        assert status(publish(phone, body=PLAIN, event="other")) == 489
        assert status(publish(phone, f"SIP-If-Match: {second}\r\nExpires: 0\r\n")) == 200
        assert "<basic>" not in phone.accept()


def test_affiliation_and_aliases_are_notified_apart(tmp_path):
    kind = "multipart/mixed;boundary=b"
    joining = f.publication("one", f.GROUP)[1].replace("PresInfoFA", "PresInfo")
    joining = joining.replace("p-id-fa", "p-id").replace("functionalAliasID", "group")
    joining = "application/pidf+xml", joining.replace("functionalAlias", "affiliation")
    with at_step_1(tmp_path) as phone:
        first = phone.subscribe("presence", f.PSI, f.service_headers(), f.multipart(USER))[2]
        assert f.opened_uris(first) == [f.USER] and "Signature" in first
        assert value(first, "P-Asserted-Service") == "urn:urn-7:3gpp-service.ims.icsi.mcdata"
        publish(phone, body=f.multipart(USER, f.publication("fa", "sip:driver@x.org")), kind=kind)
        publish(phone, body=f.multipart(USER, joining), kind=kind)
        joined = phone.accept()
    assert f.opened_uris(joined) == [f.USER, f.CLIENT_ID, f.GROUP]
    assert 'status="affiliated"' in joined and "p-id>one<" in joined


def test_other_requests(tmp_path):
    with at_step_1(tmp_path) as phone:

        def answer(method, headers="", body=""):
            return status(phone.exchange(phone.request(method, f.PSI, headers, body)))

        assert answer("OPTIONS") == answer("MESSAGE", "Content-Type: text/plain\r\n", "hi") == 200
        assert status(phone.exchange(phone.message(f.location()))) == 200
        assert status(phone.exchange(phone.message(f.alert_info("true", service="mcptt")))) == 200
        assert answer("REFER") == 405 and answer("BYE") == answer("CANCEL") == 481
        assert answer("OPTIONS", "Require: nothing-known\r\n") == 420


def test_a_call_through_hold_and_release(tmp_path):
    with at_step_1(tmp_path, "TCP") as phone:
        call = Dialog("sip:112@ims.test", "<sip:112@ims.test>")

        def offer(method, *attributes):
            answer = phone.ask(call, method, phone.contact + SDP, sdp(*attributes))
            if call.number == 1:
                call.confirm(answer)
            if method == "INVITE":
                phone.send(phone.within(call, "ACK"))
            return re.search(r"o=- \d+ \d+(\d) ", answer)[1], re.findall(
                r"a=(send\w+|recv\w+)", answer
            )

        assert offer("INVITE") == ("1", [])
        assert offer("INVITE", "sendonly") == offer("UPDATE", "sendonly") == ("2", ["recvonly"])
        assert offer("UPDATE", "sendrecv") == ("3", ["sendrecv"])
        assert "RTP/AVP 97 101" in phone.ask(call, "INVITE", phone.contact)
        phone.send(phone.within(call, "ACK", SDP, sdp()))
        assert (
            status(phone.ask(call, "UPDATE", phone.contact + SDP, sdp().replace("audio", "video")))
            == 488
        )
        stereo = sdp().replace("AMR/8000/1", "opus/48000/2")
        assert "RTP/AVP 97\r\n" in (
            answer := phone.ask(call, "UPDATE", phone.contact + SDP, stereo)
        )
        assert "OPUS/48000/2" in answer
        assert status(phone.ask(call, "INFO", "Info-Package: other\r\n")) == 469
        assert [status(phone.ask(call, m)) for m in ("OPTIONS", "BYE", "BYE")] == [200, 200, 481]


def test_a_re_authentication_keeps_the_server_port(tmp_path):
    with at_step_1(tmp_path, secure=True) as phone:
        first = phone.challenge
        assert status(accepted := phone.register()) == 200
        ports = [
            re.search(r"port-c=(\d+);port-s=(\d+)", c).groups() for c in (first, phone.challenge)
        ]
    assert ports[0][1] == ports[1][1] and ports[0][0] != ports[1][0]
    assert value(accepted, "To") == value(phone.challenge, "To") == value(first, "To")


def test_a_challenge_without_qop(tmp_path):
    with at_step_1(tmp_path, secure=True, px_AuthQop="none") as phone:
        assert "qop" not in phone.challenge


def test_a_challenge_that_goes_unanswered_is_named(tmp_path):
    with Lab(tmp_path, px_IMS_Security="digest", px_GuardTime=0.2) as lab:
        verdict, _, reason = problem(lab.play(power_on=lambda: Caller(lab).register() and 0))
    assert verdict == "inconc"
    assert "has not answered the challenge in the 401 (algorithm MD5, qop auth)" in reason


def test_the_preamble_ends_when_the_device_has_settled(tmp_path):
    with Lab(tmp_path, "TC_6_1_1_16", px_SettleTime=1.0) as lab:
        phone = Caller(lab)
        lab.action("power-on")
        phone.register()
        publish(phone, body="<a/>", kind="application/poc-settings+xml", event="poc-settings")
        lab.reply()
        phone.accept()
        lab.action("saw-alert")
    published, alert = (
        e["time"] for e in lab.events("message") if e["summary"] in ("PUBLISH", "MESSAGE")
    )
    assert alert - published >= 1.0


def test_a_receipt_may_name_the_group(tmp_path):
    with Lab(tmp_path, px_MCX_ReceiptNamesGroup=True) as lab:
        phone, receipts = Caller(lab), []
        lab.action("power-on")
        phone.register()
        phone.play(alert_send=lambda: receipts.append(phone.procedure(phone.alert())))
    info = f.part_of(receipts[0], "application/vnd.3gpp.mcdata-info+xml")
    assert f.decrypted(info, "mcdata-calling-group-id") == f.GROUP
