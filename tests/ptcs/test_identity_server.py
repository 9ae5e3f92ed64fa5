import base64
import json
import time
from urllib.parse import parse_qs, urlsplit

import pytest
from authlib.integrations.base_client import OAuthError
from joserfc import jwk, jwt
from support import foreign as f
from support.web import PASSWORD, REDIRECT, VERIFIER, serving

DOCUMENT = "/xcap-root/org.3gpp.mcdata.service-config/global/mcdata-service-config.xml"


@pytest.fixture(scope="module")
def web(tmp_path_factory):
    with serving(tmp_path_factory.mktemp("idms")) as served:
        yield served


def new_code(web):
    answer, _ = web.submit_form(web.client())
    return parse_qs(urlsplit(answer.headers["location"]).query)["code"][0]


def redeem(web, code, **instead):
    grant = {"grant_type": "authorization_code", "code": code, "client_id": "app"}
    grant |= {"redirect_uri": REDIRECT, "code_verifier": VERIFIER}
    return web.http.post(web.base + "/token", grant | instead)


def test_authlib_signs_in_and_refreshes(web):
    tokens = web.sign_in()
    described = web.get("/.well-known/openid-configuration").json()
    published = web.http.get(described["jwks_uri"]).json()
    assert set(published["keys"][0]) == {"kty", "n", "e", "kid", "use", "alg"}
    claims = jwt.decode(tokens["id_token"], jwk.KeySet.import_key_set(published), ["RS256"]).claims
    wanted = {"iss": described["issuer"], "aud": "app", "nonce": "n-1", "mcdata_id": f.USER}
    assert claims.items() >= wanted.items()
    fresh = web.client().refresh_token(web.base + "/token", tokens["refresh_token"])
    assert fresh["access_token"] != tokens["access_token"]
    assert web.get(DOCUMENT, fresh["access_token"]).status_code == 200


def test_a_wrong_password_gets_the_form_again_and_no_password_is_recorded(web):
    answer, _ = web.submit_form(web.client(), "guess-1234")
    assert (answer.status_code, "location" in answer.headers) == (403, False)
    assert 'name="password"' in answer.text
    web.sign_in()
    recorded = b"".join(bytes.fromhex(event["octets"]) for event in web.lab.events("message"))
    assert b"password=***" in recorded
    assert b"guess-1234" not in recorded
    assert PASSWORD.split()[0].encode() not in recorded


@pytest.mark.parametrize(
    "instead", [{"code_verifier": "w" * 43}, {"redirect_uri": "x:/y"}, {"client_id": "other"}]
)
def test_a_wrong_token_request_is_refused_and_uses_the_code_up(web, instead):
    code = new_code(web)
    for answer in (redeem(web, code, **instead), redeem(web, code)):
        assert (answer.status_code, answer.json()["error"]) == (400, "invalid_grant")


def test_a_code_is_good_once(web):
    code = new_code(web)
    assert [redeem(web, code).status_code for _ in range(2)] == [200, 400]


def authorize(web, **instead):
    url, _ = web.client().create_authorization_url(
        web.base + "/authorize", state="s 1", code_verifier=VERIFIER
    )
    asked = {name: values[0] for name, values in parse_qs(urlsplit(url).query).items()}
    return web.http.get(web.base + "/authorize", params=asked | instead, allow_redirects=False)


def redirected(answer):
    target, _, query = answer.headers["location"].partition("?")
    fields = {name: values[0] for name, values in parse_qs(query).items()}
    assert (answer.status_code, target, fields["state"]) == (302, REDIRECT, "s 1")
    return fields


def claims_of(tokens):
    return json.loads(base64.urlsafe_b64decode(tokens["id_token"].split(".")[1] + "=="))


@pytest.mark.parametrize(
    ("instead", "error"),
    [
        ({"code_challenge_method": "plain"}, "invalid_request"),
        ({"code_challenge": ""}, "invalid_request"),
        ({"scope": "email"}, "invalid_scope"),
        ({"response_type": "token"}, "unsupported_response_type"),
        ({"response_type": ""}, "invalid_request"),
        ({"prompt": "login none"}, "invalid_request"),
        ({"max_age": "-1"}, "invalid_request"),
        ({"request": "a.b.c"}, "request_not_supported"),
        ({"request_uri": "urn:a:b"}, "request_uri_not_supported"),
    ],
)
def test_a_faulty_authentication_request_is_told_at_its_redirect_uri(web, instead, error):
    fields = redirected(authorize(web, **instead))
    assert (fields["error"], "code" in fields) == (error, False)
    assert f"its {next(iter(instead))} must be" in fields["error_description"]


@pytest.mark.parametrize("instead", [{"redirect_uri": "x:/y\r\nSet-Cookie: a"}, {"client_id": ""}])
def test_no_error_goes_to_a_redirect_uri_that_cannot_be_trusted(web, instead):
    answer = authorize(web, scope="email", **instead)
    assert (answer.status_code, "location" in answer.headers) == (400, False)
    assert f"its {next(iter(instead))} must be" in answer.json()["error_description"]


def test_prompt_none_needs_a_recent_enough_sign_in_and_keeps_its_time(web):
    web.http.cookies.clear()
    assert redirected(authorize(web, prompt="none"))["error"] == "login_required"
    before = int(time.time())
    tokens = web.sign_in()
    when = claims_of(tokens)["auth_time"]
    assert before <= when <= time.time()
    assert redirected(authorize(web, prompt="none", max_age="0"))["error"] == "login_required"
    code = redirected(authorize(web, prompt="none", max_age="600", nonce="n-2"))["code"]
    silent = claims_of(redeem(web, code).json())
    assert (silent["auth_time"], silent["nonce"]) == (when, "n-2")
    fresh = web.client().refresh_token(web.base + "/token", tokens["refresh_token"])
    assert claims_of(fresh)["auth_time"] == when
    assert 'name="password"' in authorize(web, prompt="login", max_age="0").text
    web.http.cookies.clear()
    web.http.cookies.set("ats-session", tokens["access_token"])
    assert redirected(authorize(web, prompt="none"))["error"] == "login_required"
    web.http.cookies.clear()


def test_a_refresh_may_narrow_the_scope_but_not_widen_it(web):
    grant = {"grant_type": "refresh_token", "refresh_token": web.sign_in()["refresh_token"]}
    narrow, wide = (
        web.http.post(web.base + "/token", grant | {"scope": scope}).json()
        for scope in ("openid", "openid 3gpp:mc:ptt_service")
    )
    assert (narrow["scope"], wide["error"]) == ("openid", "invalid_scope")
    assert web.get("/userinfo", narrow["access_token"]).json()["sub"] == claims_of(narrow)["sub"]
    assert web.get("/userinfo").status_code == 401


def test_too_many_open_sign_ins_are_told_at_the_redirect_uri(tmp_path):
    with serving(tmp_path) as web:
        assert {authorize(web).status_code for _ in range(64)} == {200}
        assert redirected(authorize(web))["error"] == "temporarily_unavailable"


def coded(value):
    return base64.urlsafe_b64encode(json.dumps(value).encode()).decode().rstrip("=")


def test_forged_and_misused_tokens_are_refused(web):
    tokens = web.sign_in()
    head, payload, signature = tokens["access_token"].split(".")
    claims = json.loads(base64.urlsafe_b64decode(payload + "=="))
    for token in (
        None,
        "nonsense",
        f"{coded({'alg': 'none'})}.{payload}.",
        f"{coded([])}.{payload}.{signature}",
        f"{head}.{coded(claims | {'exp': claims['exp'] + 1})}.{signature}",
        jwt.encode({"alg": "RS256"}, claims, jwk.RSAKey.generate_key(2048)),
        tokens["id_token"],
        tokens["refresh_token"],
    ):
        answer = web.get(DOCUMENT, token)
        assert answer.status_code == 401, token
        assert answer.headers["www-authenticate"].startswith("Bearer")
    with pytest.raises(OAuthError, match="invalid_grant"):
        web.client().refresh_token(web.base + "/token", tokens["access_token"])


def test_an_expired_token_is_refused(tmp_path):
    with serving(tmp_path, px_MCX_TokenLifetime=1) as web:
        token = web.sign_in()["access_token"]
        time.sleep(1.1)
        answer = web.get(DOCUMENT, token)
    assert (answer.status_code, answer.text) == (401, "the access token has expired\n")
