"""Two clients of one user on one host, of which one leaves."""

from support.lab import Lab, Phone

OFFER = "v=0\r\no=- 1 1 IN IP4 127.0.0.1\r\ns=-\r\nc=IN IP4 127.0.0.1\r\nt=0 0\r\nm=audio 9 RTP/AVP 8\r\n"


def register(phone, instance, seconds=600000):
    marked = f'{phone.address}>;+sip.instance="<urn:uuid:{instance}>";expires={seconds}'
    request = phone.registration().replace(f"{phone.address}>", marked)
    assert phone.exchange(request).startswith("SIP/2.0 200")


def test_a_dialog_does_not_move_to_another_client(tmp_path):
    with Lab(tmp_path, px_SettleTime=0.0) as lab:
        device, other = Phone(lab, "TCP"), Phone(lab, "UDP")

        def power_on():
            register(device, "1")
            register(other, "2")
            headers = f"Contact: <sip:alice@{other.address}>\r\nContent-Type: application/sdp\r\n"
            accepted = other.exchange(other.request("INVITE", "sip:112@ims.test", headers, OFFER))
            assert accepted.startswith("SIP/2.0 200")
            target = accepted.partition("Contact: <")[2].partition(">")[0]
            head = other.response(accepted).partition("\r\n")[2].replace("INVITE", "ACK")
            other.send(f"ACK {target} SIP/2.0\r\nMax-Forwards: 70\r\n{head}")
            register(other, "2", 0)

        assert device.play(power_on=power_on)["verdict"] == "pass", lab.output
    released = [event["remote"] for event in lab.events("message") if event["summary"] == "BYE"]
    assert {"{}:{}".format(*remote) for remote in released} == {other.address}
    assert [event["text"] for event in lab.events("notice")] == [
        f"the device de-registered one of its contacts, sip:alice@{other.address}"
    ]
