"""A client of two services, with an ID for each and one group, during an MCPTT case."""

import base64
import re
import time
from urllib.parse import quote

import pytest
from lxml import etree
from support import foreign as f
from support.lab import Phone
from support.web import serving

from ats.codecs.mikey.i_message import make_i_message, open_i_message
from ats.codecs.xml import kms
from ats.ptcs.ss_nw.mcx.checklist import ITEMS

PTT_USER, GMS = "sip:alice-ptt@example.org", "sip:gms@mcx.example.org"
PIXIT = {"px_MCX_KmsSigned": False, "px_MCPTT_ID_User_A": PTT_USER}
PROFILE = "org.3gpp.mcdata.user-profile"
GROUP = f"org.openmobilealliance.groups/global/byGroupID/{f.GROUP}"
KEYS = f"org.3gpp.MCPTT-GKTP/global/byGroupID/{f.GROUP}"


class Client(Phone):
    def __init__(self, web):
        super().__init__(web.lab)
        self.web, self.token = web, web.sign_in()["access_token"]
        self.certificate = kms.read_response(self.post(kms.INIT_PATH).content).certificate
        self.register()

    def post(self, path, content=b""):
        authorised = {"Authorization": f"Bearer {self.token}"}
        return self.web.http.post(self.web.base + path, content, headers=authorised)

    def keys(self, user, more=""):
        answer = self.post(f"{kms.KEYPROV_PATH}/{quote(user)}{more}")
        (keys,) = kms.read_response(answer.content).key_sets
        return keys

    def upload(self):
        own = self.keys(f.USER)
        return make_i_message(f.CSK, f.CSK_ID, own, f.PSI, self.certificate, time.time())

    def subscribe(self, uris, upload=None):
        """As the MCData client. Gives the children of the NOTIFY's xcap-diff."""
        entries = "".join(f'<entry uri="{uri}"/>' for uri in uris)
        space = "urn:ietf:params:xml:ns:resource-lists"
        listed = f'<resource-lists xmlns="{space}"><list>{entries}</list></resource-lists>'
        token = f.encrypted("mcdata-access-token", f"<mcdataString>{self.token}</mcdataString>")
        content = f.multipart(f.info(token), ("application/resource-lists+xml", listed))
        upload = upload or "\r\n" + f.b64(self.upload())
        content = f"--b\r\nContent-Type: application/mikey\r\n{upload}\r\n{content}"
        headers = f"Event: xcap-diff\r\nContact: <sip:alice@{self.address}>\r\n"
        request = self.request("SUBSCRIBE", f.PSI, headers + f.service_headers(), content)
        assert self.exchange(request).startswith("SIP/2.0 200")
        self.send(self.response(notify := self.receive()))
        return list(etree.XML(f.part_of(notify, "application/xcap-diff+xml").encode()))


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    folder = tmp_path_factory.mktemp("clients")
    with serving(folder, case="TC_6_1_1_15", px_GuardTime=300, **PIXIT) as web:
        yield Client(web)


def test_sel_repeats_the_subscribed_uri(client):
    uris = [
        f"{PROFILE}/users/{quote(f.USER)}/index",
        f"{client.web.base}/other/{PROFILE}/users/{f.USER}/a.xml",
        "org.3gpp.mcdata.service-config/global",
        f.sealed_uri(GROUP),
        f"{GROUP}/%7E%7E/group/list-service/@uri",
        f"{KEYS}/~~/group/list-service/g:GKTPs?xmlns(g=urn:3gpp:ns:mcpttGKTP:1.0)",
    ]
    told = client.subscribe([*uris, uris[0], f"{PROFILE}/users/sip:bob@example.org/index"])
    assert [element.get("sel") for element in told] == uris
    assert (etree.QName(told[4]).localname, told[4].text) == ("attribute", f.GROUP)


@pytest.mark.parametrize(
    "folder",
    [
        f"{PROFILE}/",
        f"{PROFILE}/users/{quote(f.USER)}/",
        f"org.3gpp.mcdata.ue-config/users/{f.USER}/urn:uuid:1/",
        "org.openmobilealliance.groups/global/byGroupID/",
    ],
)
def test_a_collection_gives_a_document_within_it(client, folder):
    (told,) = client.subscribe([folder])
    assert re.fullmatch(re.escape(folder) + ".*[^/]", told.get("sel"))
    answer = client.web.get(f"/xcap-root/{told.get('sel')}", client.token)
    assert answer.headers["etag"] == f'"{told.get("new-etag")}"'


@pytest.mark.parametrize(
    "head", ["Content-Transfer-Encoding: base64\r\n\r\n", "\r\n", "\r\nmikey "]
)
def test_a_csk_in_base64(tmp_path, head):
    with serving(tmp_path, **PIXIT) as web:
        client = Client(web)
        folded = base64.encodebytes(client.upload()).decode().replace("\n", "\r\n")
        # The token opens only with that key.
        assert len(client.subscribe([GROUP], head + folded)) == 1


def test_a_shared_group_has_one_key_for_the_service_that_asks(client):
    def opened(holder, user):
        (payload,) = holder.iter("{*}GKTP")
        message = bytes.fromhex(payload.text)
        return open_i_message(message, client.keys(user), client.certificate, GMS)

    (told,) = client.subscribe([f"{KEYS}/~~/group/list-service/g:GKTPs"])
    fetched = etree.XML(client.web.get(f"/xcap-root/{KEYS}", client.token).content)
    assert opened(told, f.USER) == opened(fetched, f.USER)


@pytest.mark.parametrize("user", [f.USER, PTT_USER])
def test_the_kms_answers_for_the_identity_that_is_named(client, user):
    in_path = f"/kms{kms.KEYPROV_PATH}/{quote(user)}"
    in_body = kms.build_request(kms.Request(user, "kms.example.org", time.time(), "url"))
    for answer, url in (
        (client.post(in_path), client.web.base + in_path),
        (client.post(kms.KEYPROV_PATH, in_body), "url"),
    ):
        read = kms.read_response(answer.content)
        assert (read.user_uri, read.url) == (user, url)
        assert [keys.user_uri for keys in read.key_sets] == [user]


def test_a_kms_request_that_names_nobody_is_for_the_scope_of_its_token(client):
    read = kms.read_response(client.post(kms.KEYPROV_PATH).content)
    assert [read.user_uri, *(keys.user_uri for keys in read.key_sets)] == [f.USER] * 2


def test_keys_for_another_time(client):
    # 0xD6B43232 seconds since 1900, in periods of 30 days.
    for stamp in ("/D6B43232", "/d6b4323200000000"):
        assert client.keys(f.USER, stamp).period_no == 1389
    assert client.post(f"{kms.KEYPROV_PATH}/{f.USER}/soon").status_code == 400


def test_the_certificate_cache_is_empty(client):
    answer = etree.XML(client.post("/keymanagement/identity/v1/certcache/7").content)
    (cache,) = answer.find("{*}KmsMessage")
    assert (etree.QName(cache).localname, len(cache)) == ("KmsCertCache", 0)


def test_the_location_configuration_has_triggers_that_fire_without_moving(tmp_path):
    skips = [item for item in ITEMS if item not in ("registration", "location-configuration")]
    with serving(tmp_path, px_MCX_PreambleSkips=skips) as web:
        (phone := Phone(web.lab)).register()
        part = f.part_of(phone.receive(), "application/vnd.3gpp.mcdata-location-info+xml")
    (configuration,) = etree.XML(part.encode())
    for path in (
        "TriggeringCriteria/McdataSignallingEvent/LocationConfigurationReceived",
        "anyExt/EmergencyTriggeringCriteria/PeriodicReport",
    ):
        assert configuration.find(path, configuration.nsmap).get("TriggerId")
