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


@pytest.mark.parametrize(
    "instead",
    [
        {"code_challenge_method": "plain"},
        {"code_challenge": ""},
        {"scope": "email"},
        {"response_type": "token"},
        {"redirect_uri": "x:/y\r\nSet-Cookie: a"},
    ],
)
def test_a_faulty_authentication_request_gets_no_form(web, instead):
    url, _ = web.client().create_authorization_url(web.base + "/authorize", code_verifier=VERIFIER)
    asked = {name: values[0] for name, values in parse_qs(urlsplit(url).query).items()}
    answer = web.http.get(web.base + "/authorize", params=asked | instead)
    assert answer.status_code == 400
    assert f"its {next(iter(instead))} must be" in answer.json()["error_description"]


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
