import re

import pytest
from support import foreign as f
from support import sipp
from support.lab import Lab, problem

# As text: given them in hex, SIPp 3.6.1 now and then refuses its own scenario.
K, OP, AMF = "subscriber-key-1", "operator-code-01", "mf"
# The version 3 example of EN 15722.
MSD = bytes.fromhex("0324101A01C614A2873C52ABA870010010089AF166285C59A4C86408FE29C16C01054010F010")
ACCESS = "P-Access-Network-Info: 3GPP-E-UTRAN-FDD\n"
AGREE = "Require: sec-agree\nProxy-Require: sec-agree\n"
CLIENT = "Security-Client: ipsec-3gpp;alg=hmac-sha-1-96;spi-c=1000;spi-s=1001;port-c=[local_port];port-s=[local_port]\n"
VERIFY = "Security-Verify:[$first],[$second]\n"
SDP = "v=0\no=- 1 1 IN IP4 127.0.0.1\ns=-\nc=IN IP4 127.0.0.1\nt=0 0\nm=audio 49170 RTP/AVP 97\nb=AS:37\na=rtpmap:97 AMR/8000/1\n"
MSD_PART = '--b\nContent-Type: application/EmergencyCallData.eCall.MSD\nContent-ID: <m@car>\nContent-Disposition: by-reference;handling=optional\n\n[file name="msd.bin"]\n--b--'
REFUSAL = (
    "--b\nContent-Type: application/EmergencyCallData.Control+xml\nContent-ID: <m@car>\nContent-Disposition: by-reference\n\n"
    '<EmergencyCallData.Control xmlns="urn:ietf:params:xml:ns:EmergencyCallData:control"><ack ref="[$ref]">'
    '<actionResult action="send-data" success="false" reason="data-unsupported"/></ack></EmergencyCallData.Control>\n--b--'
)
ANSWER = sipp.send(sipp.ANSWER.replace(";tag=ue", "").replace("Content-L", ACCESS + "Content-L"))


def capture(what, attributes, *expressions):
    actions = "".join(expressions)
    return sipp.expect(what, attributes).replace("/>\n", f"><action>{actions}</action></recv>\n")


def ereg(expression, names):
    return f'<ereg regexp="{expression}" search_in="msg" assign_to="{names}"/>'


def registration(mode, sos=""):
    def register(cseq, extra):
        headers = f"Contact: <sip:alice@[local_ip]:[local_port]{sos}>\nExpires: 600000\nSupported: path\n{ACCESS}{extra}"
        text = sipp.request("REGISTER", f"sip:{f.DOMAIN}", headers, to=f"<{f.IDENTITY}>", cseq=cseq)
        return text.replace("[branch]", "[branch];rport").replace("[call_id]", "reg///[call_id]")

    if mode == "giba":
        return register(1, "") + sipp.expect(200)
    agree = AGREE + CLIENT if mode == "sec-agree" else ""
    empty = 'Authorization: Digest username="alice@ims.test",realm="ims.test",uri="sip:ims.test",nonce="",response=""\n'
    answer = f"[authentication username=alice@ims.test aka_K={K} aka_OP={OP} aka_AMF={AMF}]\n"
    challenge = sipp.expect(401, 'auth="true"')
    if agree:
        mechanisms = ereg(
            "(ipsec-3gpp;q=0.9[^[:space:]]*port-s=([0-9]+))", "all,first,port"
        ) + ereg("ipsec-3gpp;q=0.7[^[:space:]]*", "second")
        challenge = capture(401, 'auth="true"', mechanisms)
        challenge += '<nop><action><setdest host="127.0.0.1" port="[$port]" protocol="udp"/></action></nop><Reference variables="all"/>\n'
    return (
        register(1, agree + empty)
        + challenge
        + register(2, agree + VERIFY * bool(agree) + answer)
        + sipp.expect(200)
    )


def call(case, mode):
    urn = f"urn:service:sos.ecall.{'manual' if case == 'TC_21_1' else 'automatic'}"
    secured = ACCESS + (AGREE + VERIFY) * (mode == "sec-agree")
    port = "[$port]" if mode == "sec-agree" else "[remote_port]"
    body = "Content-Type: multipart/mixed;boundary=b\nCall-Info: <cid:m@car>;purpose=EmergencyCallData."
    invite = (
        f"Route: <sip:127.0.0.1:{port};lr>\n{sipp.CONTACT}P-Preferred-Identity: <{f.IDENTITY}>\nSupported: 100rel\n"
        "Accept: application/sdp, application/3gpp-ims+xml, application/EmergencyCallData.Control+xml\n"
        f"Recv-Info: EmergencyCallData.eCall.MSD\n{secured}{body}eCall.MSD\n"
    )
    to = f"<{urn}>[peer_tag_param]"
    steps = sipp.request(
        "INVITE", urn, invite, f"--b\nContent-Type: application/sdp\n\n{SDP}\n{MSD_PART}"
    )
    steps += sipp.expect(200, 'rrs="true"')
    steps += sipp.request("ACK", "[next_url]", "[routes]\n", to=to).replace(' retrans="500"', "")
    if case != "TC_21_1":
        refuses = case == "TC_21_6"
        steps += (
            capture("INFO", "", ereg("Content-ID: .([^>]*)", "whole,ref"))
            + '<Reference variables="whole,ref"/>'
            + ANSWER
        )
        info = f"[routes]\nInfo-Package: EmergencyCallData.eCall.MSD\nContent-Disposition: Info-Package\n{secured}{body}"
        info += "Control\n" if refuses else "eCall.MSD\n"
        steps += sipp.request(
            "INFO", "[next_url]", info, REFUSAL if refuses else MSD_PART, to=to, cseq=2
        ).replace(to, f"<{urn}>;tag=[$tag]")
        steps = steps.replace(
            sipp.expect(200, 'rrs="true"'),
            capture(200, 'rrs="true"', ereg("To: [^;]*;tag=([0-9a-z]+)", "whole,tag")),
        )
        steps += sipp.expect(200)
    return registration(mode, ";sos") + steps + sipp.expect("BYE") + ANSWER


def play(folder, case="TC_21_5", mode="aka", transport="UDP", spoil=None, msd=MSD, **pixit):
    (folder / "msd.bin").write_bytes(msd)
    for name, text in (("K", K), ("OP", OP), ("AMF", AMF)):
        pixit[f"px_Auth{name}"] = text.encode().hex()
    with Lab(folder, case, px_IMS_Security=mode, **pixit) as lab:
        device, scenario = sipp.Sipp(lab, transport), call(case, mode)
        lab.action("power-on")
        device.run(registration(mode))
        lab.action("ecall-manual" if case == "TC_21_1" else "ecall-automatic")
        process = device.start(re.sub(*spoil, scenario, count=1, flags=re.S) if spoil else scenario)
        try:
            result = lab.play()
        finally:
            process.terminate()
            process.wait()
    return result, lab


@pytest.mark.parametrize("case", ["TC_21_1", "TC_21_5", "TC_21_6"])
@pytest.mark.parametrize(
    ("mode", "transport"), [("aka", "UDP"), ("aka", "TCP"), ("sec-agree", "UDP"), ("giba", "UDP")]
)
def test_it_passes(tmp_path, case, mode, transport):
    result, lab = play(tmp_path, case, mode, transport)
    assert result["verdict"] == "pass", lab.output
    assert "VIN ECALLEXAMPLE02020, 52.22123°, 5.2387°, 2020-01-25T22:45:31" in lab.output
    seen = (tmp_path / "trace").read_text("latin-1")
    assert '<ack ref="m@car" received="true"/>' in seen and "a=rtpmap:97 AMR/8000\n" in seen
    assert ('datatype="eCall.invalidMSD"' in seen) == (case == "TC_21_6")


def test_auth_int(tmp_path):
    assert play(tmp_path, px_AuthQop="auth-int")[0]["verdict"] == "pass"
    assert "qop=auth-int" in (tmp_path / "trace").read_text("latin-1")


@pytest.mark.parametrize(
    ("case", "spoil", "step", "named"),
    [
        ("TC_21_5", (";sos", ""), "2", "Contact > URI"),
        ("TC_21_5", ("600000", "3600"), "2", "Expires"),
        (
            "TC_21_5",
            ("authentication username=alice", "authentication username=bob"),
            "4",
            "user name",
        ),
        (
            "TC_21_5",
            ("INVITE urn:service:sos.ecall.automatic", "INVITE urn:service:sos.ecall.manual"),
            "6",
            "Request-URI",
        ),
        ("TC_21_5", ("cid:m@car", "cid:other@car"), "6", "Call-Info"),
        ("TC_21_5", ("Recv-Info", "X-Recv-Info"), "6", "Recv-Info"),
        ("TC_21_5", ("b=AS:37\n", ""), "6", "b="),
        ("TC_21_5", (r"\[routes\]\n", ""), "8", "Route"),
        ("TC_21_5", ("Content-Disposition: Info-Package\n", ""), "11", "Content-Disposition"),
        ("TC_21_6", ('success="false"', 'success="true"'), "11", "actionResult > success"),
        ("TC_21_6", (r'ref="\[', 'ref="cid:['), "11", "ack > ref"),
        ("TC_21_6", ("data-unsupported", "sorry"), "11", "actionResult > reason"),
    ],
)
def test_one_thing_wrong(tmp_path, case, spoil, step, named):
    verdict, at, reason = problem(play(tmp_path, case, spoil=spoil)[0])
    assert (verdict, at) == ("fail", step) and named in reason


@pytest.mark.parametrize(
    ("spoil", "named"),
    [
        (("<nop><action><setdest.*?</nop>", '<Reference variables="port"/>'), "protected port"),
        ((r",\[\$second\]", ""), "Security-Verify"),
    ],
)
def test_the_security_agreement_must_be_kept(tmp_path, spoil, named):
    verdict, step, reason = problem(play(tmp_path, mode="sec-agree", spoil=spoil)[0])
    assert (verdict, step) == ("fail", "4") and named in reason


@pytest.mark.parametrize(
    ("msd", "named"),
    [
        (MSD.ljust(141, b"\0"), "141 bytes"),
        (b"\1" + MSD[2:], "version 1 is withdrawn"),
        (MSD[:20], "does not decode"),
    ],
)
def test_a_wrong_msd(tmp_path, msd, named):
    verdict, step, reason = problem(play(tmp_path, msd=msd)[0])
    assert (verdict, step) == ("fail", "6") and named in reason


def test_an_msd_of_140_bytes_passes(tmp_path):
    assert play(tmp_path, msd=MSD.ljust(140, b"\0"))[0]["verdict"] == "pass"
