"""`ats judge` on our own captures, and on those of a network and a device that are not ours."""

import json
import re
import runpy
from types import SimpleNamespace

import pytest
from scapy.layers.inet import IP, UDP
from scapy.layers.l2 import Ether
from scapy.utils import wrpcap
from support import foreign as f
from support.caller import Caller, Dialog, sdp
from support.lab import problem, toml
from support.outside import ROOT, ats, sample

from ats.campaign.catalogue import Catalogue
from ats.judge import parties
from ats.selftest import lookup

DEVICE, NETWORK = "192.0.2.10", "192.0.2.1"
CONTROL = (
    "--b\r\nContent-Type: application/EmergencyCallData.Control+xml\r\nContent-ID: <c@psap>\r\n"
    "Content-Disposition: by-reference\r\n\r\n"
    '<EmergencyCallData.Control xmlns="urn:ietf:params:xml:ns:EmergencyCallData:control">'
    '<request action="send-data" datatype="eCall.MSD"/></EmergencyCallData.Control>\r\n--b--\r\n'
)


class Script(Caller):
    """Writes both sides down, and sends nothing."""

    def __init__(self, host=DEVICE, sos=False):
        super().__init__(SimpleNamespace(host="127.0.0.1", port=5060), sos=sos)
        self.socket.close()
        self.host, self.address, self.far = host, f"{host}:5070", (NETWORK, 5060)
        self.packets, self.time = [], 1_700_000_000.0

    def note(self, text, inward=True, after=0.01):
        ends = [(self.host, 5070), (NETWORK, 5060)][:: 1 if inward else -1]
        packet = Ether(src="02:00:00:00:00:01", dst="02:00:00:00:00:02") / IP(
            src=ends[0][0], dst=ends[1][0]
        )
        packet /= UDP(sport=ends[0][1], dport=ends[1][1]) / text.encode("utf-8", "surrogateescape")
        packet.time = self.time = self.time + after
        self.packets.append(packet)
        return text

    def exchange(self, text, more="", status="200 OK", after=0.01):
        self.note(text)
        if text.startswith("REGISTER"):
            more = self.contact + "Service-Route: <sip:scscf.3gpp.org;lr>\r\n" * (not self.sos)
        answer = self.response(text, status).replace("tag=ue", "tag=theirs")
        return self.note(answer.replace("Content-L", more + "Content-L"), False, after)

    def from_network(self, call, method, number, headers="", body="", after=0.01):
        return self.note(
            f"{method} sip:alice@{self.address} SIP/2.0\r\nVia: SIP/2.0/UDP {NETWORK};branch=z9hG4bK{number}\r\n"
            f"Via: SIP/2.0/UDP psap.example;branch=z9hG4bKp{number}\r\nMax-Forwards: 69\r\n"
            f"From: {call.to}\r\nTo: <{f.IDENTITY}>;tag=own\r\nCall-ID: {call.call}\r\nCSeq: {number} {method}\r\n"
            f"{headers}Content-Length: {len(body)}\r\n\r\n{body}",
            False,
            after,
        )

    def judged(self, folder, *words):
        wrpcap(str(folder / "trace.pcap"), self.packets)
        run = ats("judge", "trace.pcap", *words, "--out", "run", cwd=folder)
        assert run.returncode in (0, 1, 3), run.stdout + run.stderr
        result = json.loads((folder / "run" / "result.json").read_text())
        assert result["device"]["kind"] == "capture"
        return result["cases"][0]


def ecall(answer="200 OK", route=None, stop=None, silence=0.0):
    car = Script(sos=True)
    car.register()
    call, invite = car.invite(sdp())
    hops = "".join(
        f"Record-Route: <sip:{hop};lr>\r\n" for hop in ("e.example", "i.example", NETWORK)
    )
    # The answering point lets it ring for longer than any guard timer.
    accepted = car.exchange(invite, hops + "Contact: <sip:desk7@psap.example>\r\n", answer, 45.0)
    call.confirm(accepted)
    call.route = route or call.route
    car.note(car.within(call, "ACK"))
    typed = (
        "Info-Package: EmergencyCallData.eCall.MSD\r\nContent-Type: multipart/mixed;boundary=b\r\n"
    )
    info = car.from_network(call, "INFO", 50, typed, CONTROL, after=60.0)
    car.note(info, False, 0.5)
    car.note(car.response(info))
    if stop:
        car.note("\r\n\r\n", after=silence)
        return car
    car.update_msd(call)
    car.note(car.response(car.from_network(call, "BYE", 51, after=100.0)))
    return car


@pytest.mark.parametrize(
    ("script", "name", "expected"),
    [
        ({}, "TC_21_5", ("pass",)),
        ({"route": ["<sip:e.example;lr>"]}, "TC_21_5", ("fail", "8", "Route")),
        ({"stop": True, "silence": 40.0}, "TC_21_5", ("fail", "11", "no SIP INFO")),
        ({"stop": True, "silence": 5.0}, "TC_21_5", ("inconc", "11", "the capture ends")),
        ({"answer": "486 Busy Here"}, "TC_21_5", ("inconc", "8", "sends 486")),
        ({}, "TC_21_6", ("inconc", "10", "does not send the case's INFO")),
    ],
)
def test_an_ecall_through_another_network_needs_no_parameter(tmp_path, script, name, expected):
    case = ecall(**script).judged(tmp_path, name)
    assert case["verdict"] == expected[0]
    if expected[1:]:
        assert problem(case)[1] == expected[1] and expected[2] in problem(case)[2]


def alerts(cancel="false"):
    phone = Script()
    phone.register()
    phone.exchange(phone.message(f.location()))
    for request in (phone.alert(), phone.message(f.alert_info(cancel))):
        phone.time += 300
        phone.exchange(request)
    return phone


@pytest.mark.parametrize("cancel", ["false", "true"])
def test_what_is_under_an_unknown_key_neither_passes_nor_fails(tmp_path, cancel):
    case = alerts(cancel).judged(tmp_path, "TC_6_4_1", "--set", "px_MCX_CSK_ID=20000002")
    assert case["verdict"] == "inconc" and set(case["purposes"].values()) == {"none"}
    assert not [step for step in case["steps"] if step["verdict"] in ("pass", "fail")]
    missing = "\n".join(case["not_covered"])
    assert "step 5: mcdata-info > mcdata-Params > alert-ind: under a key that is not" in missing
    assert "step 2: Request-URI: px_MCData_PSI is not set" in missing
    assert "step 3: what the user was shown" in missing


def test_with_the_key_a_later_step_is_judged_though_the_network_sends_no_receipt(tmp_path):
    (tmp_path / "pixit.toml").write_text(toml(f.PIXIT))
    verdict, step, reason = problem(alerts("true").judged(tmp_path, "TC_6_4_1", "--device", "."))
    assert (verdict, step) == ("fail", "5") and "alert-ind" in reason


def test_the_rules_alone_and_the_choice_of_a_device(tmp_path):
    good, bad = Script(), Script("192.0.2.11")
    bad.registering = Dialog("sip:ims.test", "<sip:bob@ims.test>", "sip:bob@ims.test", [])
    for phone in (good, bad):
        phone.register()
    bad.exchange(bad.alert().replace(f.ROUTE, ""))
    good.packets += bad.packets
    wrpcap(str(tmp_path / "trace.pcap"), good.packets)
    refused = ats("judge", "trace.pcap", cwd=tmp_path)
    assert (
        refused.returncode == 2
        and "192.0.2.10, 192.0.2.11); choose one with --ue" in refused.stderr
    )
    assert good.judged(tmp_path, "--ue", DEVICE)["verdict"] == "pass"
    (other := tmp_path / "other").mkdir()
    assert (
        "in frame 5 breaks the standing rule service-route"
        in problem(good.judged(other, "--ue", bad.host))[2]
    )


def test_real_handsets_break_no_rule(tmp_path):
    phone = Script()
    for path in sorted(sample("sip/handsets").glob("*.sip")):
        text = path.read_bytes().decode("utf-8", "surrogateescape")
        if not path.name.startswith("kamailio"):
            # Each is from another capture, over another transport.
            phone.note(re.sub(r"(?m)^((?:Via|v): ?SIP/2.0/)TCP", r"\1UDP", text))
    case = phone.judged(tmp_path, "--ue", DEVICE, "--strict")
    assert (case["verdict"], case["warnings"]) == ("pass", [])


def test_each_message_of_the_network_is_filed_under_its_step(tmp_path):
    ecall().judged(tmp_path, "TC_21_5")
    events = map(json.loads, (tmp_path / "run" / "events.jsonl").read_text().splitlines())
    sent = [e["step"] for e in events if e["kind"] == "message" and e["direction"] == "out"]
    assert [step for step in sent if step in ("7", "9", "12", "13")] == ["7", "9", "12", "13"]


def test_on_one_address_a_port_may_change_hands():
    def sent(frame, start, source, target):
        octets = f"{start}\r\nVia: SIP/2.0/UDP h:{source}\r\nTo: <sip:a@b>\r\n\r\n".encode()
        ends = {"source": (DEVICE, source), "target": (DEVICE, target)}
        return SimpleNamespace(frame=frame, protocol="SIP", octets=octets, **ends)

    ask, answer = "REGISTER sip:b SIP/2.0", "SIP/2.0 200 OK"
    trace = [sent(1, ask, 7, 8), sent(2, answer, 8, 7), sent(3, ask, 8, 9), sent(4, answer, 9, 8)]
    found = parties.find(lambda: trace, "trace", None, False)
    assert [direction for _, direction in found.directed(trace)] == ["in", "out"] * 2


def test_a_whole_run_is_judged_again_from_its_capture(tmp_path):
    assert ats("execute", "--all", "--out", "live", cwd=tmp_path).returncode == 0
    run = ats("judge", "live/capture.pcapng", "*", "--strict", "--out", "again", cwd=tmp_path)
    assert run.returncode == 0, run.stdout
    cases = json.loads((tmp_path / "again" / "result.json").read_text())["cases"]
    unshown = {c["id"]: [n for n, v in c["purposes"].items() if v != "pass"] for c in cases}
    assert {name: left for name, left in unshown.items() if left} == {
        "MCData.TC_6_4_1": ["1"],
        "MCPTT.TC_6_1_1_16": ["1", "2"],
    }


@pytest.mark.parametrize(
    ("name", "fault"),
    [
        ("TC_6_4_1", "cancel.early"),
        ("TC_6_4_1", "alert.alert-ind-wrong-key"),
        ("TC_5_7", "deactivate.if-match-wrong"),
        ("TC_6_1_1_16", "cancel-notice-ok.late"),
        ("TC_7_3_1", "direct-repeat.just-late"),
        ("TC_7_3_1", "direct-alert.absent"),
        ("TC_7_3_1", "ipv6-group"),
        ("TC_21_1", "headers-folded"),
        ("TC_21_6", "second-register.digest-wrong"),
    ],
)
def test_a_fault_gets_the_same_verdict_at_the_same_step(name, fault):
    """bench/judge_faults.py does this for every one."""
    compare = runpy.run_path(str(ROOT / "bench" / "judge_faults.py"))["compare"]
    catalogue = Catalogue()
    [case] = catalogue.find(name)
    kinds, text = compare(catalogue, case, lookup.for_cases(fault, catalogue, [case], ())[case.id])
    assert kinds[0] == "same" and kinds[1] != "WRONG", text
    assert ("live ('fail'" in text) == ("." in fault)
