"""The SS's HTTP servers as outside clients reach them: Authlib over requests, and curl."""

import subprocess
from contextlib import contextmanager

import requests
from authlib.integrations.requests_client import OAuth2Session
from lxml import html

from .lab import Lab
from .outside import free_port, tool

USER, PASSWORD = "alice", "s3cret & sauce"
REDIRECT = "org.example.app:/back"
VERIFIER = "v" * 43


@contextmanager
def serving(folder, **pixit):
    """A run with the full preamble, held at the device's power-on."""
    port = free_port()
    own = {
        "px_MCX_Preamble": "full",
        "px_SS_HttpPort": port,
        "px_SS_KeyFolder": str(folder / "keys"),
    }
    own |= {"px_MCX_User_A_username": USER, "px_MCX_User_A_password": PASSWORD}
    with Lab(folder, **own | pixit) as lab:
        lab.action("power-on")
        yield Web(lab, port)


class Web:
    def __init__(self, lab, port):
        self.lab, self.port, self.base = lab, port, f"https://127.0.0.1:{port}"
        self.ca = str(lab.folder / "keys" / "ca.pem")
        self.http = self._own(requests.Session())

    def _own(self, session):
        session.trust_env, session.verify = False, self.ca
        return session

    def get(self, path, token=None, **headers):
        headers |= {"Authorization": f"Bearer {token}"} if token else {}
        return self.http.get(self.base + path, headers=headers, timeout=60)

    def client(self):
        scope = "openid 3gpp:mc:data_service"
        return self._own(
            OAuth2Session("app", scope=scope, redirect_uri=REDIRECT, code_challenge_method="S256")
        )

    def submit_form(self, client, password=PASSWORD):
        """The answer to the login form, and the state that was asked for."""
        endpoint = self.get("/.well-known/openid-configuration").json()["authorization_endpoint"]
        url, state = client.create_authorization_url(endpoint, code_verifier=VERIFIER, nonce="n-1")
        form = html.fromstring(self.http.get(url).text, base_url=url).forms[0]
        fields = {**form.fields, "user": USER, "password": password}
        return self.http.post(form.action, fields, allow_redirects=False), state

    def sign_in(self):
        answer, state = self.submit_form(client := self.client())
        return client.fetch_token(
            self.base + "/token",
            authorization_response=answer.headers["location"],
            state=state,
            code_verifier=VERIFIER,
        )

    def curl(self, *arguments):
        trust = ["--cacert", self.ca, "--proxy-cacert", self.ca, "--noproxy", ""]
        if not {"-x", "--proxy"} & set(arguments):
            trust[-1] = "*"
        return subprocess.run(
            [tool("curl"), "-q", "-sS", "--fail-with-body", *trust, *arguments],
            capture_output=True,
            timeout=60,
        )
