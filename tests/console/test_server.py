"""Who is let in, what is shown, and the limits."""

import json
import os
import socket
from contextlib import ExitStack

import pytest
from support.console import KEY, PASSWORD, PATIENCE, Console, write_device
from support.outside import ats

from ats.console import records, server

HEAD = {
    "kind": "run",
    "format": 1,
    "device": "capture",
    "planned": {"A.TC_1": ""},
    "parameters": {},
}
PAGES = ["/", "/main.js", "/console.css", "/report?run=old", "/nothing"]
API = ["/api/state", "/api/devices", "/api/cases", "/api/runs", "/api/rows?run=old"]


def write_run(folder, *events, report="<p>report</p>"):
    """Gives the offset of the first of `events`."""
    folder.mkdir()
    (folder / "events.jsonl").write_text("".join(json.dumps(e) + "\n" for e in (HEAD, *events)))
    (folder / "report.html").write_text(report)
    return len(json.dumps(HEAD)) + 1


@pytest.fixture(scope="module")
def console(tmp_path_factory):
    root = tmp_path_factory.mktemp("above") / "bench"
    write_device(root / "acme")
    write_run(root / "old")
    with Console(root) as console:
        yield console
    assert console.process.returncode == 0
    assert "Traceback" not in console.stderr and console.token not in console.stderr


def test_nothing_is_served_without_the_token(console):
    assert console.host == "127.0.0.1"
    for headers in (
        {},
        {"Authorization": "Bearer "},
        {"Authorization": f"Bearer {console.token[:-1]}é"},
    ):
        for path in (*PAGES, *API, "/?token=", f"/?token={console.token[:-1]}%ff"):
            assert console.request(path, headers=headers).status == 401, path
        assert console.request("/api/start", "{}", headers).status == 401


def test_the_cookie_opens_pages_and_no_more(console):
    page = console.request(f"/?token={console.token}", headers={})
    cookie = page.headers["set-cookie"]
    assert "HttpOnly" in cookie and console.token not in cookie + page.text
    assert page.headers["referrer-policy"] == "no-referrer"
    assert "default-src 'none'" in (policy := page.headers["content-security-policy"])
    assert "unsafe" not in policy
    headers = {"Cookie": cookie.partition(";")[0]}
    assert [console.request(path, headers=headers).status for path in PAGES] == [200] * 4 + [404]
    assert {console.request(path, headers=headers).status for path in API} == {401}
    assert console.request("/api/start", "{}", headers).status == 401


@pytest.mark.parametrize(
    "name, value, status",
    [
        ("Host", "localhost:{}", 200),
        ("Origin", "http://127.0.0.1:{}", 200),
        ("Host", "other.invalid:{}", 403),
        ("Host", "127.0.0.1.invalid:{}", 403),
        ("Host", "127.0.0.1:1", 403),
        ("Host", "", 403),
        ("Origin", "http://other.invalid:{}", 403),
        ("Origin", "http://127.0.0.1:1", 403),
        ("Origin", "null", 403),
    ],
)
def test_a_foreign_host_or_origin_is_refused_even_with_the_token(console, name, value, status):
    headers = {"Authorization": f"Bearer {console.token}", name: value.format(console.port)}
    assert [console.request(path, headers=headers).status for path in ("/", "/api/state")] == [
        status
    ] * 2


def test_no_path_leaves_the_folder(console):
    root, above = console.root, console.root.parent
    write_run(above / "run")
    write_device(above / "device")
    for name in ("run", "device"):
        (root / f"linked-{name}").symlink_to(above / name)
        (root / f"half-{name}").mkdir()
        for path in (above / name).iterdir():
            (root / f"half-{name}" / path.name).symlink_to(path)
    (root / "pipe").mkdir()
    os.mkfifo(root / "pipe" / "events.jsonl")
    (root / "old" / "tls-keys.log").write_text(KEY)
    for run in (
        "../run",
        above / "run",
        "linked-run",
        "half-run",
        "pipe",
        "acme",
        "%00",
        "x" * 5000,
    ):
        for page in ("/report", "/api/rows", "/api/message", "/api/checks"):
            assert console.request(f"{page}?run={run}").status == 404, (page, run)
    for path in ("/../bench.py", "/%2e%2e/bench.py", "/acme/pixit.toml", "/old/tls-keys.log"):
        assert console.request(path).status == 404
    assert "old" in (names := {run["run"] for run in console.get("runs")})
    assert not names & {"linked-run", "half-run", "pipe"}
    for device in ("../device", str(above / "device"), "linked-device", "half-device"):
        assert console.post("start", device=device, cases=["MCData.TC_6_4_1"]).status in (403, 404)
    (root / "runs").symlink_to(above)
    assert console.post("start", device="", cases=["MCData.TC_6_4_1"]).status == 403
    (root / "runs").unlink()


@pytest.mark.parametrize(
    "name, text, said",
    [
        ("pixit.toml", f'{KEY} = "px_AuthK"', "pixit.toml:1: there is no such parameter"),
        ("pixit.toml", f"[{KEY}]\n[{KEY}]", "pixit.toml:2: this cannot be read"),
        ("pixit.toml", f'px_AuthK = "{KEY}0"', "pixit.toml:1: px_AuthK: its value cannot be used"),
        ("pixit.cfg", f"[MODULE_PARAMETERS]\npx_AuthK {KEY}", "pixit.cfg:2: "),
        ("pixit.csv", f"name,value\npx_GuardTime,3\npx_AuthK{KEY},1", "pixit.csv:3: there is no"),
        ("pixit.toml", "px_GuardTme = 3", "did you mean px_GuardTime?"),
        ("pixit.toml", 'px_SS_Address = "bench"', "px_SS_Address: it must be an IPv4"),
        ("pixit.toml", 'px_UT_Mode = "at"', "px_UT_AtPort: it must be set"),
    ],
)
def test_a_problem_in_a_pixit_is_placed_but_not_quoted(console, tmp_path, name, text, said):
    (folder := console.root / tmp_path.name).mkdir()
    (folder / name).write_text(text)
    [listed] = [device for device in console.get("devices") if device["folder"] == folder.name]
    refused = console.post("start", device=folder.name, cases=["MCData.TC_6_4_1"])
    assert (refused.status, refused.text) == (422, listed["problem"])
    assert said in refused.text and KEY[:8] not in refused.text
    (folder / name).unlink()
    (folder / "pixit.toml").write_text("")
    assert console.get("cases", device=folder.name)


def test_a_secret_that_a_device_repeats_is_masked(console):
    issued = "5ec2e7" * 8
    text = f"seen {PASSWORD} hunter2+%26+%3Cco%3E {KEY.upper()} eyJhbGci.eyJzdWIi.{issued} <UserDecryptKey a='b'>{issued}<"
    octets = (text.encode() + bytes.fromhex(KEY)).hex()
    offset = write_run(
        console.root / "told",
        {
            "kind": "message",
            "summary": text,
            "octets": octets,
            "decoded": {"parts": [{"octets": octets, "a": text}]},
        },
        {"kind": "checks", "step": "1", "checks": [{"received": text}]},
        {
            "kind": "verdict",
            "differences": [{"received": f"{text} '{PASSWORD.encode().hex().upper()}'O"}],
        },
        report=f"seen hunter2 &amp; &lt;co&gt; {KEY} &lt;UserSigningKeySSK&gt;{issued}",
    )
    for path in (
        "/api/rows?",
        f"/api/message?offset={offset}&",
        "/api/checks?last=9999&",
        "/report?",
    ):
        shown = console.request(f"{path}run=told").text.lower()
        assert "seen ****" in shown
        for secret in ("hunter2", b"hunter2".hex(), KEY, issued, r"\\x8b\\xad"):
            assert secret not in shown, path


def test_a_record_is_read_in_portions_as_it_grows(console):
    notice = {"kind": "notice", "text": "x" * 100_000, "time": float("nan")}
    write_run(console.root / "long", *[notice] * 30, {"kind": "unknown"}, [1])
    with (console.root / "long" / "events.jsonl").open("a", buffering=1) as file:
        file.write('{"kind": "run-')
        file.flush()
        first = console.get("rows", run="long")
        second = console.get("rows", run="long", offset=first["next"])
        file.write('end"}\n')
    third = console.get("rows", run="long", offset=second["next"])
    assert (first["more"], second["more"]) == (True, False)
    rows = first["rows"] + second["rows"] + third["rows"]
    assert [row["kind"] for row in rows] == ["run", *["notice"] * 30, "damaged", "run-end"]
    assert (len(rows[1]["text"]), rows[1]["time"]) == (records.MAX_TEXT + 1, "nan")


def test_files_past_their_limits_are_refused(console):
    write_run(console.root / "huge")
    os.truncate(console.root / "huge" / "events.jsonl", records.MAX_LINE + 1000)
    os.truncate(console.root / "huge" / "report.html", records.MAX_FILE + 1)
    for path in ("/api/rows", "/report"):
        response = console.request(f"{path}?run=huge")
        assert response.status == 422 and "limit" in response.text


def test_bad_requests_start_nothing(console):
    for cases in ([], ["--all"], ["MCData.*"], ["IMS.TC_21_1"], [["MCData.TC_6_4_1"]]):
        assert console.post("start", device="acme", cases=cases).status == 422
    for body in ("", "[]", "{}", '{"device": 1}', "[" * 50_000):
        assert console.request("/api/start", body).status == 400
    assert console.request("/api/start", " " * server.MAX_BODY + "{}").status == 413
    assert console.request("/api/rows?run=old&offset=-1").status == 400
    assert console.post("answer", run="old", number=1, reply="yes").status == 409
    assert "run" not in console.get("state")


def test_idle_and_broken_connections_do_not_crowd_the_operator_out(console):
    with ExitStack() as stack:

        def connect():
            return stack.enter_context(
                socket.create_connection((console.host, console.port), PATIENCE)
            )

        operator = connect()
        request = f"HEAD / HTTP/1.1\r\nHost: localhost:{console.port}\r\nAuthorization: Bearer {console.token}\r\n\r\n"
        operator.sendall(request.encode())
        assert operator.recv(9999).startswith(b"HTTP/1.1 ")
        idle = [connect() for _ in range(server.MAX_CONNECTIONS)]
        with pytest.raises(ConnectionResetError):
            idle[0].recv(1)
        for octets in (b"\x16\x03\x01\r\n\r\n", b"POST / HTTP/1.1\r\nContent-Length: x\r\n\r\n"):
            idle[-1].sendall(octets)
            assert idle.pop().recv(9999).startswith(b"HTTP/1.1 400")
        operator.sendall(request.encode())
        assert operator.recv(9999).startswith(b"HTTP/1.1 ")


def test_the_address_and_the_port_are_those_given(tmp_path):
    with Console(tmp_path, "--address", "::1") as console:
        assert console.url.startswith("http://[::1]:") and console.request("/").status == 200
        taken = ats("console", "--address", "::1", "--port", console.port, cwd=tmp_path)
    assert taken.returncode == 2 and "already in use" in taken.stderr
