import time

import pytest
from lxml import etree
from support import foreign as f
from support.lab import Lab, problem
from support.outside import free_port, sample
from support.web import serving

from ats.codecs.mikey.i_message import open_i_message
from ats.codecs.xml import kms

ORGANIZATION = "Fire & <Rescue>"
GROUP = f"/xcap-root/org.openmobilealliance.groups/global/byGroupID/{f.GROUP}"
_XML_LANG = """<schema xmlns="http://www.w3.org/2001/XMLSchema"
    targetNamespace="http://www.w3.org/XML/1998/namespace"><attribute name="lang"/></schema>"""


@pytest.fixture(scope="module")
def web(tmp_path_factory):
    own = {"px_MCX_OrganizationName": ORGANIZATION, "px_TFE2": 7.0, "px_MCX_KmsSigned": False}
    with serving(tmp_path_factory.mktemp("xcap"), **own) as served:
        served.token = served.sign_in()["access_token"]
        yield served


def path(service, kind):
    place = "global" if kind in ("service-config", "ue-init-config") else f"users/{f.USER}"
    return f"/xcap-root/org.3gpp.{service}.{kind}/{place}/any-name.xml"


def fetched(web, target):
    got = web.curl("-x", web.base, "--oauth2-bearer", web.token, web.base + target)
    assert got.returncode == 0, got
    return etree.fromstring(got.stdout)


def schema(name, folder):
    """With a stand-in for the W3C's xml.xsd, and without the imports that nothing refers to."""
    (folder / "xml.xsd").write_text(_XML_LANG)
    root = etree.parse(sample(f"mcx/xsd/{name}")).getroot()
    for imported in root.findall("{*}import"):
        if "XML/1998" in imported.get("namespace"):
            imported.set("schemaLocation", str(folder / "xml.xsd"))
        else:
            root.remove(imported)
    return etree.XMLSchema(root)


@pytest.mark.parametrize(
    ("kind", "xsd"),
    [
        ("ue-init-config", "ue-init-config.xsd"),
        ("ue-config", "ue-config.xsd"),
        ("user-profile", "mcptt-user-profile.xsd"),
        ("service-config", "Servconf.xsd"),
    ],
)
def test_documents_fit_their_schemas(web, kind, xsd, tmp_path):
    checker, document = schema(xsd, tmp_path), fetched(web, path("mcptt", kind))
    checker.assertValid(document)
    etree.SubElement(document, document.tag + "-unknown")
    assert not checker.validate(document)


@pytest.mark.parametrize("service", ["mcptt", "mcdata", "mcvideo"])
def test_documents_grant_what_the_cases_need(web, service):
    profile = fetched(web, path(service, "user-profile"))
    for right in ("activate", "cancel"):
        assert profile.findtext(f".//{{*}}allow-{right}-emergency-alert") == "true"
    assert profile.findtext(".//{*}MissionCriticalOrganization") == ORGANIZATION
    assert profile.findtext("{*}OffNetwork//{*}uri-entry") == f.GROUP
    assert profile.findtext(".//{*}FunctionalAliasList//{*}uri-entry").startswith("sip:")
    assert (
        fetched(web, path(service, "service-config")).findtext(".//{*}integrity-protection")
        == "true"
    )
    holder = "{*}anyExt/" * (service == "mcdata")
    priority = f".//{{*}}on-network/{holder}{{*}}emergency-resource-priority/*"
    found = fetched(web, path(service, "service-config")).findall(priority)
    assert [element.text for element in found] == ["mcpttp", "8"]
    assert fetched(web, path(service, "ue-config")).get("XUI-URI") == f.USER
    assert fetched(web, "/ue-init-config.xml").findtext(".//{*}TFE2") == "7"
    group = fetched(web, GROUP)
    assert group.findtext(".//{*}off-network-IP-multicast-address") == "239.255.0.1"
    assert any(s.get("enabler").endswith(service) for s in group.iterfind(".//{*}service"))


def test_entity_tags_and_refusals(web):
    tag = web.get(GROUP, web.token).headers["etag"]
    cached = web.get(GROUP, web.token, **{"If-None-Match": f'"x", {tag}'})
    assert (cached.status_code, cached.headers.get("content-length")) == (304, None)
    assert web.get(GROUP, web.token, **{"If-None-Match": '"x"'}).status_code == 200
    assert web.get(GROUP.replace("@", "%40"), web.token).status_code == 200
    assert web.get(GROUP + "x", web.token).status_code == 404
    assert (
        web.get(path("mcptt", "user-profile").replace("alice", "bob"), web.token).status_code == 404
    )
    authorised = {"Authorization": f"Bearer {web.token}"}
    assert web.http.put(web.base + GROUP, "<a/>", headers=authorised).status_code == 405


def test_a_group_is_fetched_by_post_without_its_members(web):
    def post(operation, kind="application/vnd.3gpp.GMOP+xml; charset=utf-8", target=GROUP):
        asked = (
            f'<document xmlns="urn:3gpp:ns:mcpttGMOP:1.0"><request>{operation}</request></document>'
        )
        headers = {"Authorization": f"Bearer {web.token}", "Content-Type": kind}
        return web.http.post(web.base + target, asked, headers=headers)

    answer = post(get := "<get-excluding-memberlist/>")
    assert answer.headers["content-type"] == "application/vnd.oma.poc.groups+xml"
    whole, rest = ([e.tag for e in g[0]] for g in (fetched(web, GROUP), etree.XML(answer.content)))
    whole.remove("{urn:oma:xml:poc:list-service}list")
    assert rest == whole
    assert post(get, "text/xml").status_code == 415
    assert post("<").status_code == 400
    assert post("<group-regroup-creation/>").status_code == 403
    assert post(get, target=path("mcptt", "user-profile")).status_code == 405


@pytest.mark.parametrize(
    ("node", "kind", "content"),
    [
        ("group/list-service/@uri", "att", f'"{f.GROUP}"'),
        ("*/*[1]/list/entry[1]/@uri", "att", f'"{f.USER}"'),
        (f'group/list-service/list/entry[@uri="{f.USER}"]', "el", f'uri="{f.USER}"/>'),
        ("group/*/cp:ruleset/cp:rule[1][@id='members']?xmlns(cp=urn:a/b)", "el", 'id="members"'),
        ("group/namespace::*", "ns", 'mcpttGroupInfo:1.0"/>'),
        ("group/list-service/list/entry", None, ""),
        ("group/list-service/list/entry[0]", None, ""),
        ("group/list-service/list/entry[1][@uri='other']", None, ""),
        ("group/@none", None, ""),
        ("group/", None, ""),
    ],
)
def test_node_selectors(web, node, kind, content):
    answer = web.get(f"{GROUP}/~~/{node}", web.token)
    assert answer.status_code == (200 if kind else 404)
    if kind:
        assert answer.headers["content-type"] == f"application/xcap-{kind}+xml"
        assert content in answer.text


def test_the_capabilities_name_the_application_usages(web):
    named = [e.text for e in fetched(web, "/xcap-root/xcap-caps/global/index").iter("{*}auid")]
    assert {"org.3gpp.mcdata.user-profile", "org.openmobilealliance.groups"} < set(named)


def test_the_group_key_opens_with_the_keys_from_the_kms(web):
    def ask(url, user=f.USER):
        request = kms.build_request(kms.Request(user, "kms.example.org", time.time(), url))
        return web.http.post(
            web.base + url, request, headers={"Authorization": f"Bearer {web.token}"}
        )

    certificate = kms.read_response(ask(kms.INIT_PATH).content).certificate
    (keys,) = kms.read_response(ask(kms.KEYPROV_PATH).content).key_sets
    assert ask(kms.KEYPROV_PATH, "sip:bob@example.org").status_code == 403
    assert ask(kms.KEYPROV_PATH + "/sip%3Abob%40example.org").status_code == 403
    node = (
        f"/xcap-root/org.3gpp.MCPTT-GKTP/global/byGroupID/{f.GROUP}/~~/group/list-service/g:GKTPs"
    )
    message = bytes.fromhex(fetched(web, node).findtext("{*}GMK-GKTPs/{*}GKTP"))
    key, key_id = open_i_message(message, keys, certificate, "sip:gms@mcx.example.org")
    assert (len(key), key_id[0] >> 4) == (16, 0)


def test_a_lab_replaces_a_document(tmp_path):
    (tmp_path / "mcdata-user-profile.xml").write_bytes(own := b"<own>{{ kept }}</own>")
    with serving(tmp_path, px_MCX_DocumentFolder=str(tmp_path)) as web:
        token = web.sign_in()["access_token"]
        assert web.get(path("mcdata", "user-profile"), token).content == own
        assert web.get(path("mcptt", "user-profile"), token).content != own
        # By default the KMS takes only signed requests.
        plain = kms.build_request(kms.Request(f.USER, "k", time.time(), "u"))
        answer = web.http.post(
            web.base + kms.INIT_PATH, plain, headers={"Authorization": f"Bearer {token}"}
        )
        assert (answer.status_code, "px_MCX_KmsSigned" in answer.text) == (400, True)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("mcdata-group.xml", "mcdata-group.xml:2: not well-formed"),
        ("group.xml", "no document has this name"),
    ],
)
def test_a_faulty_replacement_is_named(tmp_path, name, words):
    (tmp_path / name).write_text("<a>\n</b>")
    own = {"px_MCX_DocumentFolder": str(tmp_path), "px_SS_HttpPort": free_port()}
    with Lab(tmp_path, px_MCX_Preamble="full", **own) as lab:
        assert words in problem(lab.play())[2]
