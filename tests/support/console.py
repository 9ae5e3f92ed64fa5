"""`ats console` in a folder of the test's own, and a device for an operator to work."""

import http.client
import json
import socket
import subprocess
import time
from contextlib import contextmanager
from urllib.parse import urlencode, urlsplit

from .lab import toml
from .outside import ATS, free_port

PATIENCE = 60
PASSWORD, KEY = "hunter2 & <co>", "8badf00d8badf00d8badf00d8badf00d"


def until(condition):
    deadline = time.monotonic() + PATIENCE
    while not (value := condition()):
        assert time.monotonic() < deadline, "it did not happen"
        time.sleep(0.02)
    return value


def write_device(folder, **pixit):
    """An MCData handset that a person works. Returns its PIXIT."""
    folder.mkdir(parents=True)
    pixit = {
        "px_DeviceName": "Acme <b>handset</b>",
        "px_SS_SipPort": free_port(),
        "px_IMS_Security": "sec-agree",
        "px_MCX_Preamble": "provisioned",
        "px_MCX_CSK": KEY,
        "px_MCX_User_A_password": PASSWORD,
        "px_UT_AtPort": f"tcp:127.0.0.1:{free_port()}",
    } | pixit
    (folder / "pics.toml").write_text("pc_MCData = true\n")
    (folder / "pixit.toml").write_text(toml(pixit))
    return pixit


@contextmanager
def handset(folder, pixit):
    """The reference UE as a process. Gives the operator's hand on it."""
    with subprocess.Popen([ATS, "ue", "--device", folder], stdout=subprocess.PIPE) as process:
        try:
            process.stdout.readline()
            port = int(pixit["px_UT_AtPort"].rpartition(":")[2])
            with socket.create_connection(("127.0.0.1", port), PATIENCE) as line:
                yield lambda *words: line.sendall(f"AT+XUT={json.dumps(words)}\r".encode())
        finally:
            process.terminate()


class Console:
    def __init__(self, root, *options):
        self.root, self._log = root, root / ".stderr"
        with self._log.open("w") as log:
            self.process = subprocess.Popen(
                [ATS, "console", *options], cwd=root, stdout=subprocess.PIPE, stderr=log, text=True
            )
        self.url = self.process.stdout.readline().strip()
        parts = urlsplit(self.url)
        self.host, self.port, self.token = parts.hostname, parts.port, parts.query.partition("=")[2]
        assert self.token, self.stderr

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.terminate()
        self.process.communicate(timeout=PATIENCE)

    @property
    def stderr(self):
        return self._log.read_text()

    def request(self, path, body=None, headers=None):
        """The response, with its `text`. Without `headers` it gives the token."""
        headers = {"Authorization": f"Bearer {self.token}"} if headers is None else headers
        connection = http.client.HTTPConnection(self.host, self.port, timeout=PATIENCE)
        try:
            connection.request("GET" if body is None else "POST", path, body, headers)
            response = connection.getresponse()
            response.text = response.read().decode()
        finally:
            connection.close()
        return response

    def get(self, name, **fields):
        response = self.request(f"/api/{name}?{urlencode(fields)}")
        assert response.status == 200, response.text
        return json.loads(response.text)

    def post(self, name, **fields):
        return self.request(f"/api/{name}", json.dumps(fields))

    def start(self, device, *cases):
        self.get("devices")
        response = self.post("start", device=device, cases=cases)
        assert response.status == 200, response.text
        return json.loads(response.text)["run"]

    def stop(self):
        if (state := self.get("state"))["running"]:
            self.post("stop", run=state["run"], at_once=True)
            until(lambda: not self.get("state")["running"])

    def prompt(self, words):
        """Waits for the prompt that has them."""
        return until(lambda: (p := self.get("state").get("prompt")) and words in p["text"] and p)

    def result(self, run):
        until(lambda: not self.get("state")["running"])
        return json.loads((self.root / run / "result.json").read_text())

    def events(self, run, kind):
        lines = (self.root / run / "events.jsonl").read_text().splitlines()
        return [event for event in map(json.loads, lines) if event["kind"] == kind]
