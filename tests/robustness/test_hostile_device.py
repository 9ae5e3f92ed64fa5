"""What a broken device, or somebody else, sends during the test body of case 6.4.1."""

import json
import socket

import pytest
from lxml import etree, html
from support import foreign as f
from support.lab import Lab, Phone, problem
from support.outside import ats

from ats.campaign.runner import MAX_MESSAGES

INFO = "application/vnd.3gpp.mcdata-info+xml"
MARK = "X-Mark: as-it-was-sent\r\n"


def marked(text):
    return text.replace("Max-F", MARK + "Max-F")


def edited(old, new):
    return lambda phone: marked(phone.alert()).replace(old, new, 1)


def too_long(phone):
    return edited("Content-Length: ", "Content-Length: 1")(phone)


# The transport, the message, and what the reason must say.
MALFORMED = {
    "start line": ("UDP", edited(" SIP/2.0\r", "\r"), "neither a request line"),
    "no Via": ("UDP", edited("Via:", "Vie:"), "Via: the header field is missing"),
    "CSeq": ("UDP", edited("CSeq: ", "CSeq: -"), "CSeq: a number"),
    "not UTF-8": ("UDP", edited("Max-F", "Subject: \udcff\r\nMax-F"), "not UTF-8"),
    "line ends": ("TCP", edited("\r\n", "\n"), "CR LF"),
    "short datagram": ("UDP", too_long, "Content-Length: it says"),
    "short stream": ("TCP", too_long, "incomplete"),
    "endless head": ("TCP", lambda phone: marked(phone.alert()).split("\r\n\r")[0], "incomplete"),
    "oversize": ("TCP", edited("Content-Length: ", "Content-Length: 999"), "limit of 262144"),
    "boundary": ("UDP", edited("boundary=b", "boundary=c"), "holds no part"),
    "XML depth": ("TCP", lambda phone: marked(phone.message((INFO, "<a>" * 9999))), "limit of 64"),
}


@pytest.mark.parametrize("what", MALFORMED)
def test_a_malformed_message_is_a_fail_that_shows_its_bytes(tmp_path, what):
    transport, make, named = MALFORMED[what]
    # One that is too broken to be claimed is shown when the guard time is over.
    with Lab(tmp_path, px_GuardTime=3) as lab:
        phone = Phone(lab, transport)
        text = make(phone)
        verdict, step, reason = problem(phone.play(alert_send=lambda: phone.send(text)))
    assert (verdict, step) == ("fail", "2") and named in reason
    octets = text.encode("utf-8", "surrogateescape")
    assert octets.hex() in [event["octets"] for event in lab.events("message")]
    assert MARK.strip() in html.parse(tmp_path / "run" / "report.html").getroot().text_content()
    assert MARK.encode() in (tmp_path / "run" / "capture.pcapng").read_bytes()


def test_a_connection_that_ends_within_a_message(tmp_path):
    with Lab(tmp_path, px_GuardTime=3) as lab:
        phone = Phone(lab, "TCP")

        def hang_up():
            phone.send(phone.alert()[:-9])
            phone.socket.shutdown(socket.SHUT_WR)

        verdict, step, reason = problem(phone.play(alert_send=hang_up))
    assert (verdict, step) == ("fail", "2") and "closed in the middle" in reason


def test_a_malformed_response(tmp_path):
    with Lab(tmp_path, px_GuardTime=3) as lab:
        phone = Phone(lab)

        def alert():
            phone.exchange(phone.alert())
            phone.send(phone.response(phone.receive(), "2000 OK"))

        verdict, step, reason = problem(phone.play(alert_send=alert))
    assert (verdict, step) == ("fail", "2") and "the status code '2000'" in reason


@pytest.mark.parametrize("transport", ["UDP", "TCP"])
def test_another_sender_s_faults_do_not_fail_the_device(tmp_path, transport):
    with Lab(tmp_path, px_GuardTime=3) as lab:
        phone = Phone(lab, transport)

        def alert():
            for kind, make, _ in MALFORMED.values():
                stranger = Phone(lab, kind, host="127.0.0.2")
                with stranger.socket:
                    stranger.send(make(stranger))
            assert phone.exchange(phone.alert()).startswith("SIP/2.0 200")
            receipt, stranger = phone.receive(), Phone(lab, host="127.0.0.2")
            stranger.send(stranger.response(receipt, "500 No"))
            assert stranger.exchange(stranger.cancel()).startswith("SIP/2.0 403")
            phone.send(phone.response(receipt))

        def cancel():
            phone.send(phone.cancel())
            # The first receipt may have been repeated meanwhile.
            while not phone.receive().startswith("SIP/2.0 200"):
                pass
            phone.send(phone.response(phone.receive()))

        assert phone.play(alert_send=alert, alert_cancel=cancel)["verdict"] == "pass"
    assert sum(e["remote"][0] == "127.0.0.2" for e in lab.events("message")) > len(MALFORMED)


@pytest.mark.parametrize("silent_on", ["alert", "receipt"])
def test_another_sender_cannot_pass_a_step_for_a_silent_device(tmp_path, silent_on):
    with Lab(tmp_path, px_GuardTime=2) as lab:
        phone, stranger = Phone(lab), Phone(lab, host="127.0.0.2")

        def alert():
            if silent_on == "alert":
                stranger.send(phone.alert())
            else:
                phone.exchange(phone.alert())
                stranger.send(phone.response(phone.receive()))

        verdict, step, reason = problem(phone.play(alert_send=alert))
    assert (verdict, step) == ("fail", "2")
    assert ("no SIP MESSAGE" if silent_on == "alert" else "no SIP 200") in reason


def test_a_flood_from_another_sender_is_inconclusive(tmp_path):
    with Lab(tmp_path, px_GuardTime=120) as lab:
        phone, stranger = Phone(lab), Phone(lab, "TCP", host="127.0.0.2")
        case = phone.play(alert_send=lambda: stranger.send("x\r\n\r\n" * MAX_MESSAGES))
    assert case["verdict"] == "inconc" and "flooded" in problem(case)[2]


MARKUP = "<img src=x onerror=alert(1)></pre>]]>{{7*7}}{0}%s%n${x}"
# Those that XML can carry, and those that it cannot.
INVISIBLE, CONTROLS = "\x9b31m\u202e\u2028\x85", "\x1b]0;title\x07\x1b[2J\x00\x08\x7f"
HOSTILE = CONTROLS + INVISIBLE + MARKUP
IN_XML = (INVISIBLE + MARKUP).replace("<", "&lt;").replace(">", "&gt;")


def in_a_response(phone):
    phone.exchange(phone.alert())
    phone.send(phone.response(phone.receive(), f"500 {HOSTILE}"))


def in_a_notice(phone):
    phone.exchange(phone.registration(f"Date: {HOSTILE}\r\n"))
    phone.send(phone.cancel())


def sending(make):
    return lambda phone: phone.send(make(phone))


PLACES = {
    "start line": lambda phone: phone.send(f"TEXT{HOSTILE}\r\n\r\n"),
    "Request-URI": sending(edited(f.PSI, HOSTILE)),
    "header": sending(edited("icsi.mcdata\r", f"icsi.mcdata{HOSTILE}\r")),
    "parameter": sending(edited('mcdata"', f'{INVISIBLE}{MARKUP}%1B[2J"')),
    "reason phrase": in_a_response,
    "notice": in_a_notice,
    "XML text": sending(lambda phone: phone.message(f.alert_info("true", group=IN_XML))),
    "XML error": sending(lambda phone: phone.message((INFO, f'<a xmlns="{IN_XML}"/>'))),
}


def acts_on_a_terminal(text):
    return {char for char in text if not char.isprintable() and char not in "\n\t\u2002"}


@pytest.mark.parametrize("place", PLACES)
def test_a_device_s_text_stays_text(tmp_path, place):
    with Lab(tmp_path, px_GuardTime=3) as lab:
        phone = Phone(lab)
        case = phone.play(alert_send=lambda: PLACES[place](phone))
    folder = tmp_path / "run"
    page = html.parse(folder / "report.html").getroot()
    junit = etree.parse(folder / "junit.xml").getroot()
    assert case["verdict"] == "fail"
    assert not page.xpath("//img | //script | //*[@onerror]") and not junit.xpath("//img")
    assert "{{7*7}}{0}%s%n${x}" in page.text_content()
    # Colour codes are stripped from output that is no terminal, so the escapes must be seen as text.
    assert "\\x9b31m" in lab.output
    shown = [lab.output, page.text_content(), *junit.itertext(), *junit.xpath("//@*")]
    shown += [(folder / name).read_text() for name in ("result.json", "events.jsonl")]
    assert acts_on_a_terminal("".join(shown)) == set()


def test_ats_decode_keeps_it_text(tmp_path):
    (tmp_path / "input").write_text(f"SIP/2.0 200 {HOSTILE}\r\n{HOSTILE}\r\n\r\n")
    run = ats("decode", "SIP", tmp_path / "input")
    assert json.loads(run.stdout)["value"]["reasonPhrase"] == HOSTILE
    assert "\\x1b[2J" in run.stderr and acts_on_a_terminal(run.stdout + run.stderr) == set()
