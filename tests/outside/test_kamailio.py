"""Whole cases through Kamailio, which record-routes and checks every message."""

from contextlib import closing

import pytest
from outside.bench import SIP_PORT, lab_in, sip_messages
from outside.device import Device, Leg, field
from outside.stacks import Kamailio
from support.namespaces import link  # noqa: F401


@pytest.mark.parametrize("transport", ["UDP", "TCP"])
@pytest.mark.parametrize("case", ["TC_21_5", "TC_5_7"])
def test_it_carries_the_case_and_objects_to_nothing(tmp_path, link, case, transport):  # noqa: F811
    pcscf = f"sip:{link.ss.ipv4}:{SIP_PORT};transport={transport.lower()};lr"
    with link.ue.entered():
        device = Device(Kamailio.INSIDE, ["sip:127.0.0.1;transport=tcp;lr", pcscf], "127.0.0.1")
    with (
        closing(device),
        Kamailio(link, tmp_path, transport) as proxy,
        lab_in(link, tmp_path, case) as lab,
    ):
        proxy.await_start()
        assert lab.play(**device.actions())["verdict"] == "pass", lab.output
        assert "standing rule" not in lab.output
        assert proxy.objections() == []
        passed = proxy.passed()

        # The checks are on.
        device.send(Leg("sip:nobody@ims.test", []), "OPTIONS", "Expires: soon\r\n")
        proxy.says("refused: OPTIONS")

    messages = sip_messages(lab)
    assert messages[0]["transport"] == transport
    assert any(e["summary"] == "DNS NOERROR NAPTR ims.test" for e in lab.events("message"))
    sent = [event["text"] for event in messages if event["direction"] == "out"]
    assert [text for text in sent if _label(text) not in passed] == []
    # The SS's requests took the recorded route.
    ours = [text for text in sent if not text.startswith("SIP/")]
    assert ours and all(link.ue.ipv4 in field(text, "Route") for text in ours)
    assert {event["remote"][0] for event in messages} == {link.ue.ipv4}


def _label(text):
    kind = text.split()[text.startswith("SIP/")]
    return f"{field(text, 'Call-ID')} {field(text, 'CSeq').split()[0]} {kind}"
