"""eCall 21.5 against devices on plain sockets that differ from the reference UE."""

from contextlib import contextmanager

import pytest
from support.caller import SECURE, Caller, sdp, status, value
from support.lab import Lab, problem

SDP = "Content-Type: application/sdp\r\n"
WANTED = (
    "curr:qos remote none",
    "des:qos mandatory local sendrecv",
    "des:qos optional remote sendrecv",
)


@contextmanager
def dialling(folder, transport="UDP", secure=False, **pixit):
    with Lab(folder, "TC_21_5", **pixit, **SECURE if secure else {}) as lab:
        normal, car = (Caller(lab, transport, sos, secure) for sos in (False, True))
        lab.action("power-on")
        normal.register()
        lab.action("ecall-automatic")
        lab.reply()
        yield lab, normal, car


def finish(lab, car, call):
    assert status(car.update_msd(call)) == 200
    assert car.accept().startswith("BYE")
    return lab.play()


def connect(car, call, answer):
    call.confirm(answer)
    car.send(car.within(call, "ACK"))
    assert car.accept().startswith("INFO")


@pytest.mark.parametrize(("transport", "secure"), [("TCP", False), ("UDP", True)])
def test_the_call_goes_on_through_other_requests_and_keeps_its_own_way(tmp_path, transport, secure):
    with dialling(tmp_path, transport, secure) as (lab, normal, car):
        # With IMS security the second makes new associations.
        car.register(), car.register()
        call, invite = car.invite(sdp("sendonly"))
        answer = car.exchange(invite)
        assert "a=recvonly" in answer
        assert status(normal.exchange(normal.request("OPTIONS", "sip:ims.test"))) == 200
        connect(car, call, answer)
        assert "a=sendrecv" in car.ask(call, "INVITE", car.contact + SDP, sdp("sendrecv"))
        car.send(car.within(call, "ACK"))
        others = ("UPDATE", "OPTIONS", "INFO")
        assert {status(car.ask(call, method, car.contact)) for method in others} == {200}
        assert status(car.register()) == status(normal.register()) == 200
        case = finish(lab, car, call)
    assert case["verdict"] == "pass" and not any("rule" in text for text in case["warnings"])


def test_the_answer_waits_for_required_preconditions(tmp_path):
    with dialling(tmp_path, "TCP") as (lab, _, car):
        car.register()
        call, invite = car.invite(sdp("curr:qos local none", *WANTED), "Require: precondition\r\n")
        progress = car.exchange(invite)
        assert status(progress) == 183 and "a=conf:qos remote sendrecv" in progress
        call.confirm(progress)
        assert (
            status(car.ask(call, "PRACK", f"RAck: {value(progress, 'RSeq')} 1 INVITE\r\n")) == 200
        )
        met = car.ask(
            call, "UPDATE", car.contact + SDP, sdp("curr:qos local sendrecv", *WANTED, version=2)
        )
        assert "a=curr:qos remote sendrecv" in met and "a=conf" not in met
        answer = car.receive()
        assert value(answer, "To") == value(progress, "To") and 'received="true"' in answer
        car.send(car.within(call, "ACK").replace("CSeq: 3", "CSeq: 1"))
        car.accept()
        assert finish(lab, car, call)["verdict"] == "pass", lab.output


def test_a_late_cancel_and_a_bye_that_crosses_the_network_s_change_nothing(tmp_path):
    with dialling(tmp_path) as (lab, _, car):
        car.register()
        call, invite = car.invite()
        answer = car.exchange(invite)
        assert status(car.ask(call, "CANCEL")) == 200
        connect(car, call, answer)
        car.update_msd(call)
        bye = car.receive()
        car.ask(call, "BYE")
        car.send(car.response(bye))
        assert lab.play()["verdict"] == "pass", lab.output


def test_on_one_stream_a_lower_cseq_has_not_been_overtaken(tmp_path):
    with dialling(tmp_path, "TCP") as (lab, _, car):
        call = connected(car)
        call.number = 9
        car.ask(call, "OPTIONS")
        call.number = 3
        car.update_msd(call)
        verdict, step, reason = problem(lab.play())
    assert (verdict, step) == ("fail", "11") and "above 10" in reason


def test_a_device_with_a_position_must_state_it(tmp_path):
    with dialling(tmp_path) as (lab, _, car):
        car.register()
        call, invite = car.invite()
        connect(car, call, car.exchange(invite))
        assert finish(lab, car, call)["verdict"] == "pass"
    (folder := tmp_path / "with").mkdir()
    with dialling(folder, options=["--set", "pc_eCall_Position=true"]) as (lab, _, car):
        car.register()
        car.send(car.invite()[1])
        verdict, step, reason = problem(lab.play())
    assert (verdict, step) == ("fail", "6") and "Geolocation" in reason


def changes_security_client(normal, car):
    car.register(spoil=lambda text: text.replace("spi-c=1000", "spi-c=2000"))


def answers_the_challenge_from_its_server_port(normal, car):
    def spoil(text):
        car.client = car.server
        return text

    car.register(spoil=spoil)


def subscribes_on_the_emergency_registration(normal, car):
    car.register()
    car.subscribe("reg")
    car.send(car.invite()[1])


def calls_on_the_normal_registration(normal, car):
    car.register()
    normal.send(car.invite()[1])


def sends_the_msd_in_base64(normal, car):
    car.register()
    car.send(car.invite(encoding="Content-Transfer-Encoding: base64\r\n")[1])


def acknowledges_with_a_foreign_via(normal, car):
    car.register()
    call, invite = car.invite()
    call.confirm(car.exchange(invite))
    car.send(car.within(call, "ACK").replace(f"UDP {car.address}", "UDP other.example.org:7"))


def answers_from_the_unprotected_port(normal, car):
    car.register()
    call, invite = car.invite()
    call.confirm(car.exchange(invite))
    car.send(car.within(call, "ACK"))
    car.send(car.response(car.receive()), car.plain, (car.lab.host, car.lab.port))


def offers_no_speech(normal, car):
    car.register()
    car.send(car.invite(sdp().replace("49170", "0"))[1])


def connected(car):
    car.register()
    call, invite = car.invite()
    connect(car, call, car.exchange(invite))
    return call


def hangs_up(normal, car):
    assert status(car.ask(connected(car), "BYE")) == 200


def leaves_in_the_call(normal, car):
    call = connected(car)
    car.register(seconds=0)
    assert status(car.update_msd(call)) == 403


@pytest.mark.parametrize(
    ("conduct", "step", "named"),
    [
        (offers_no_speech, "6", "port 0 offers nothing"),
        (hangs_up, "11", "a SIP BYE instead of the SIP INFO"),
        (leaves_in_the_call, "11", "rule registered"),
        (changes_security_client, "4", "security-client"),
        (subscribes_on_the_emergency_registration, "6", "emergency-subscription"),
        (calls_on_the_normal_registration, "6", "emergency-call"),
        (sends_the_msd_in_base64, "6", "must be binary"),
        (acknowledges_with_a_foreign_via, "8", "ack-via"),
        (answers_from_the_unprotected_port, "10", "outside its security association"),
        (answers_the_challenge_from_its_server_port, "4", "outside its security association"),
    ],
)
def test_a_faulty_device(tmp_path, conduct, step, named):
    with dialling(tmp_path, secure=True) as (lab, normal, car):
        conduct(normal, car)
        verdict, at, reason = problem(lab.play())
    assert (verdict, at) == ("fail", step) and named in reason
