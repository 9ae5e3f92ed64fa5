"""The full preamble with a device that the test plays. Of our code it uses only MIKEY and KMS."""

import re
import time
from xml.etree import ElementTree

import pytest
from support import foreign as f
from support.lab import Lab, Phone, problem
from support.outside import sample
from support.web import serving

from ats.codecs.mikey.i_message import make_i_message
from ats.codecs.xml import kms

# The provisioned key is another, so only the uploaded one can make the case pass.
PIXIT = {"px_MCX_KmsSigned": False, "px_MCX_CSK": "ff" * 16}
CONFIGURATION = [
    f"org.3gpp.mcdata.ue-config/users/{f.USER}/",
    f"org.3gpp.mcdata.user-profile/users/{f.USER}/mcdata-user-profile-1.xml",
    "org.3gpp.mcdata.service-config/global/mcdata-service-config.xml",
]


class Client(Phone):
    def __init__(self, web):
        super().__init__(web.lab)
        self.web, self.token, self.configuration = web, None, None

    def receive(self):
        """Takes the location configuration whenever it comes."""
        while "<Configuration" in (message := super().receive()):
            self.configuration = message
        return message

    def sign_in(self):
        self.token = self.web.sign_in()["access_token"]
        certificate = self._kms(kms.INIT_PATH).certificate
        keys = self._kms(kms.KEYPROV_PATH).key_sets[0]
        self.upload = make_i_message(f.CSK, f.CSK_ID, keys, self.server, certificate, time.time())

    server = f.PSI

    def _kms(self, path):
        authorised = {"Authorization": f"Bearer {self.token}"}
        return kms.read_response(
            self.web.http.post(self.web.base + path, headers=authorised).content
        )

    def content(self, *parts, token=None):
        value = f"<mcdataString>{token or self.token}</mcdataString>"
        upload = "Content-Type: application/mikey\r\nContent-Transfer-Encoding: base64\r\n\r\n"
        signed = f.multipart(f.info(f.encrypted("mcdata-access-token", value)), *parts)
        return f"--b\r\n{upload}{f.b64(self.upload)}\r\n{signed}"

    def register_with_token(self):
        headers = f"Contact: <sip:alice@{self.address}>\r\n" + f.service_headers()
        request = self.request("REGISTER", f"sip:{f.DOMAIN}", headers, self.content(), f.IDENTITY)
        assert self.exchange(request).startswith("SIP/2.0 200")

    def publish(self, **options):
        headers = "Event: poc-settings\r\nExpires: 4294967295\r\n" + f.service_headers()
        return self.exchange(self.request("PUBLISH", f.PSI, headers, self.content(**options)))

    def settings_alone(self):
        headers = "Event: poc-settings\r\nContent-Type: application/poc-settings+xml\r\n"
        answer = self.exchange(self.request("PUBLISH", f.PSI, headers, "<poc-settings/>"))
        assert "SIP-ETag" in answer

    def subscribe(self, event, content):
        headers = f"Event: {event}\r\nContact: <sip:alice@{self.address}>\r\n" + f.service_headers()
        assert self.exchange(self.request("SUBSCRIBE", f.PSI, headers, content)).startswith(
            "SIP/2.0 200"
        )
        self.send(self.response(notify := self.receive()))
        return notify

    def _follow(self, uris):
        entries = "".join(f'<entry uri="{uri}"/>' for uri in uris)
        listed = f'<resource-lists xmlns="urn:ietf:params:xml:ns:resource-lists"><list>{entries}</list></resource-lists>'
        notify = self.subscribe(
            "xcap-diff", self.content(("application/resource-lists+xml", listed))
        )
        changes = f.part_of(notify, "application/xcap-diff+xml")
        assert "<SignatureValue>" in notify
        for named in ElementTree.fromstring(changes):
            selector = [*f.opened_uris(f'"{named.get("sel")}'), named.get("sel")][0]
            answer = self.web.get(f"/xcap-root/{selector}", self.token)
            assert answer.headers["etag"] == f'"{named.get("new-etag")}"'

    def documents(self):
        self._follow(CONFIGURATION)

    def group(self):
        self._follow([f.sealed_uri(f"org.openmobilealliance.groups/global/byGroupID/{f.GROUP}")])

    def take_configuration(self):
        message = self.configuration or Phone.receive(self)
        info = f.part_of(message, "application/vnd.3gpp.mcdata-info+xml")
        assert f.decrypted(info, "mcdata-request-uri") == f.USER
        self.send(self.response(message))

    def do(self, steps):
        for step in steps.split():
            getattr(self, step)()


@pytest.mark.parametrize(
    "steps",
    [
        "register sign_in documents publish group",
        "sign_in register group publish documents",
        "sign_in register_with_token group documents settings_alone",
    ],
)
def test_any_order_of_the_parts_leads_to_a_pass(tmp_path, steps):
    with serving(tmp_path, **PIXIT) as web:
        client = Client(web)
        client.do(steps + " take_configuration")
        case = client.play()
    assert case["verdict"] == "pass", web.lab.output
    assert not any("5.3.2" in text for text in case["not_covered"])


def test_the_user_is_asked_to_sign_in_and_live_traffic_leaves_the_verdict_alone(tmp_path):
    with serving(tmp_path, **PIXIT) as web:
        client = Client(web)
        client.register()
        assert web.lab.action("sign-in")[:2] == ["service=mcdata", "user=alice"]
        client.do("sign_in documents publish group take_configuration")

        def chatter():
            client.do("register publish documents")
            client.subscribe("presence", f.multipart(f.info()))
            groups = (
                '<presence xmlns="urn:ietf:params:xml:ns:pidf" xmlns:g="urn:3gpp:ns:mcdataPresInfo:1.0" '
                f'entity="{f.USER}"><tuple id="t"><status><g:affiliation group="{f.GROUP}"/></status></tuple>'
                "<g:p-id>p1</g:p-id></presence>"
            )
            headers = "Event: presence\r\n" + f.service_headers()
            publish = client.request(
                "PUBLISH", f.PSI, headers, f.multipart(("application/pidf+xml", groups))
            )
            assert client.exchange(publish).startswith("SIP/2.0 200")
            client.send(client.response(notify := client.receive()))
            assert f'group="{f.GROUP}" status="affiliated"' in notify
            assert client.exchange(client.message(f.location())).startswith("SIP/2.0 200")
            client.procedure(client.cancel())

        assert client.play(alert_cancel=chatter)["verdict"] == "pass", web.lab.output


def stalled(web):
    verdict, step, reason = problem(web.lab.play())
    assert (verdict, step) == ("inconc", "preamble")
    return reason, {row["item"]: row["done"] for row in web.lab.events("checklist")[0]["items"]}


def test_a_stall_shows_what_is_done_and_what_to_check(tmp_path):
    with serving(tmp_path, **PIXIT, px_GuardTime=0.5) as web:
        Client(web).do("register sign_in documents publish")
        reason, done = stalled(web)
    assert "done       CSK upload" in web.lab.output
    assert "not done   group document" in web.lab.output
    assert "<td>group document</td>" in (tmp_path / "run" / "report.html").read_text()
    missing = ["group-subscription", "group-document", "location-configuration"]
    assert [item for item in done if not done[item]] == missing
    assert "not done: subscription to the group, group document" in reason
    assert "SIP PUBLISH; likely cause: check that the device takes px_MCX_GmsUri" in reason


def test_a_part_can_be_left_out_and_the_result_says_so(tmp_path):
    skips = ["group-subscription", "group-document"]
    with serving(tmp_path, **PIXIT, px_MCX_PreambleSkips=skips) as web:
        client = Client(web)
        client.do("register sign_in documents publish take_configuration")
        case = client.play()
    assert case["verdict"] == "pass"
    assert "this part of the preamble: group-document" in case["not_covered"]


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ("token", "the access token is not from this identity server"),
        ("signature", "the CSK in a PUBLISH cannot be used"),
        ("receiver", "the CSK in a PUBLISH cannot be used"),
    ],
)
def test_a_faulty_authorisation_is_refused(tmp_path, fault, words):
    with serving(tmp_path, **PIXIT, px_GuardTime=0.5) as web:
        client = Client(web)
        client.server = "sip:other@mcx.test" if fault == "receiver" else f.PSI
        client.do("register sign_in")
        if fault == "signature":
            client.upload = (
                client.upload[:-70] + bytes([client.upload[-70] ^ 1]) + client.upload[-69:]
            )
        assert client.publish(token="forged" if fault == "token" else None).startswith(
            "SIP/2.0 403"
        )
        reason, done = stalled(web)
    assert (done["authorisation"], done["csk"]) == (False, fault == "token")
    assert words in reason


@pytest.mark.parametrize("name", ["iphone11", "pixel10a", "samsung-a56", "samsung-t515"])
def test_a_real_handset_gets_a_challenge_that_it_could_use(tmp_path, name):
    register = sample(f"sip/handsets/{name}-register-initial.sip").read_bytes().decode()
    user, domain = re.search(r"To: <sip:(\d+)@([^>]+)>", register).groups()
    card = {"px_IMS_HomeDomainName": domain, "px_IMS_Private_UserId": f"{user}@{domain}"}
    with Lab(tmp_path, px_IMS_Security="sec-agree", **card) as lab:
        lab.action("power-on")
        answer = Phone(lab, re.search(r"SIP/2.0/(\w+)", register)[1]).exchange(register)

    def mechanisms(message, header):
        listed = ",".join(re.findall(rf"{header}: ([^\r]*)", message)).split(",")
        return [dict(re.findall(r";\s*([\w-]+)=([\w.-]+)", one)) for one in listed]

    assert answer.startswith("SIP/2.0 401")
    assert f'realm="{domain}"' in answer
    assert "algorithm=AKAv1-MD5" in answer
    offered = {(m["alg"], m.get("ealg", "null")) for m in mechanisms(register, "Security-Client")}
    usable = [m for m in mechanisms(answer, "Security-Server") if (m["alg"], m["ealg"]) in offered]
    assert usable[0].keys() >= {"spi-c", "spi-s", "port-c", "port-s", "q"}
