import subprocess
import time
from pathlib import Path

import pytest
from support import foreign as f
from support.lab import Lab, Phone, problem
from support.outside import free_port, tool


def test_another_identity_is_refused_and_the_verdict_says_so(tmp_path):
    with Lab(tmp_path, px_GuardTime=0.2) as lab:
        phone = Phone(lab)
        lab.action("power-on")
        assert phone.exchange(phone.registration(identity="sip:bob@ims.test")).startswith(
            "SIP/2.0 403"
        )
        verdict, _, reason = problem(lab.play())
    assert verdict == "inconc"
    assert "sip:bob@ims.test, but px_IMS_PublicUserIdentity1 is" in reason


def test_another_sender_neither_passes_nor_fails_a_step(tmp_path):
    with Lab(tmp_path) as lab:
        phone, far, near = Phone(lab), Phone(lab, host="127.0.0.2"), Phone(lab)

        def alert():
            assert far.exchange(far.alert()).startswith("SIP/2.0 403")
            assert far.exchange(far.registration()).startswith("SIP/2.0 403")
            near.send("nonsense")
            assert near.exchange(near.request("MESSAGE", f.PSI, identity="sip:x@y")).startswith(
                "SIP/2.0 403"
            )
            phone.procedure(phone.alert())

        assert phone.play(alert_send=alert)["verdict"] == "pass"


def test_requests_go_to_the_sender_and_not_to_a_host_that_it_names(tmp_path):
    with Lab(tmp_path) as lab:
        phone = Phone(lab)
        elsewhere = phone.registration().replace(f"alice@{phone.address}", "alice@127.0.0.3:9")
        assert phone.play(power_on=lambda: phone.exchange(elsewhere) and 0)["verdict"] == "pass"
    assert {event["remote"][0] for event in lab.events("message")} == {"127.0.0.1"}


def test_baresip_registers_with_digest(tmp_path):
    program = tool("baresip")
    modules = next(Path("/usr/lib").glob("**/baresip/modules"))
    with Lab(tmp_path, px_IMS_Security="digest", px_DigestPasswordForSIP="secret") as lab:
        (tmp_path / "config").write_text(
            f"sip_listen 127.0.0.1:{free_port()}\nnet_interface 127.0.0.1\ndns_server 127.0.0.1:53\n"
            f"module_path {modules}\nmodule g711.so\nmodule_tmp account.so\n"
        )
        (tmp_path / "accounts").write_text(
            f'<{f.IDENTITY}>;auth_user=alice@ims.test;auth_pass=secret;outbound="sip:127.0.0.1:{lab.port}";regint=600\n'
        )
        lab.action("power-on")
        quiet = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
        client = subprocess.Popen([program, "-4", "-f", tmp_path, "-t", "30"], **quiet)
        try:
            lab.action("alert-send")
        finally:
            client.kill()
            client.wait()
    summaries = [event["summary"] for event in lab.events("message")]
    assert summaries[:4] == [
        "REGISTER",
        "401 Unauthorized (REGISTER)",
        "REGISTER",
        "200 OK (REGISTER)",
    ]


@pytest.mark.parametrize(("address", "step"), [("", "6"), ("127.0.0.2", "6"), ("127.0.0.3", "2")])
def test_an_emergency_registration_may_come_from_a_second_address(tmp_path, address, step):
    own = {"px_UE_Address": "127.0.0.1", "px_UE_EmergencyAddress": address, "px_GuardTime": 0.5}
    with Lab(tmp_path, "TC_21_5", **own) as lab:
        phone, second = Phone(lab), Phone(lab, host="127.0.0.2")

        def dial():
            headers = "Supported: path\r\nP-Access-Network-Info: 3GPP-E-UTRAN-FDD\r\n"
            register = second.registration(headers).replace(
                f"{second.address}>", f"{second.address};sos>"
            )
            second.exchange(register.replace(";branch", ";rport;branch"))

        case = lab.play(power_on=phone.register, ecall_automatic=dial)
    # The test sends no INVITE.
    assert problem(case)[1] == step, lab.output


def test_a_port_with_leading_zeros_cannot_pass_the_range_check(tmp_path):
    offer = "Security-Client: ipsec-3gpp;alg=hmac-md5-96;spi-c=300;spi-s=301;port-c=7;port-s=%s\r\n"
    with Lab(tmp_path, px_IMS_Security="sec-agree") as lab:
        phone = Phone(lab)
        lab.action("power-on")
        answers = [
            phone.exchange(phone.registration(offer % n)) for n in ("00000000000199999", "08")
        ]
    assert [answer.split()[1] for answer in answers] == ["494", "401"]


def test_a_message_that_paused_is_in_the_capture_once(tmp_path):
    with Lab(tmp_path, px_GuardTime=0.1) as lab:
        phone = Phone(lab, "TCP")
        lab.action("power-on")
        register = phone.registration()
        phone.send(register[:60])
        for _ in range(600):
            if lab.events("message"):
                break
            time.sleep(0.05)
        assert phone.exchange(register[60:]).startswith("SIP/2.0 200")
        lab.play()
    assert lab.events("message")[0]["remark"].startswith("incomplete")
    assert (tmp_path / "run" / "capture.pcapng").read_bytes().count(register[:60].encode()) == 1
