"""The SS's reaction time, request in to response out, beside SIPp as the server.

One client on loopback sends the same OPTIONS over UDP to each in turn: first with a pause after
each answer, then without. `ats execute` runs as it does for a user, with its record and its
display.

Usage: python bench/reaction.py
"""

import json
import socket
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ROUNDS, PAUSES = 1000, (0.005, 0.0)
USER = "sip:user-a@ims.example.org"
SCENARIO = """<?xml version="1.0"?>
<scenario name="answer"><recv request="OPTIONS"/><send><![CDATA[
SIP/2.0 200 OK
[last_Via:]
[last_From:]
[last_To:];tag=[call_number]
[last_Call-ID:]
[last_CSeq:]
Content-Length: 0

]]></send></scenario>
"""


def free_port() -> int:
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


def exchange(client: socket.socket, port: int, method: str, number: int) -> float:
    """Seconds until the 200."""
    own = "{}:{}".format(*client.getsockname())
    request = (
        f"{method} sip:ims.example.org SIP/2.0\r\nVia: SIP/2.0/UDP {own};branch=z9hG4bK{number}\r\n"
        f"Max-Forwards: 70\r\nFrom: <{USER}>;tag={number}\r\nTo: <{USER}>\r\nCall-ID: c{number}\r\n"
        f"CSeq: 1 {method}\r\nContact: <sip:{own}>\r\nContent-Length: 0\r\n\r\n"
    ).encode()
    start = time.perf_counter()
    client.sendto(request, ("127.0.0.1", port))
    answer = client.recv(65535)
    seconds = time.perf_counter() - start
    if not answer.startswith(b"SIP/2.0 200"):
        sys.exit(f"the answer was {answer[:40]!r}")
    return seconds


def compare(client: socket.socket, ports: dict[str, int], pause: float, first: int) -> None:
    times: dict[str, list[float]] = {name: [] for name in ports}
    for number in range(first, first + ROUNDS):
        for name, port in ports.items():
            time.sleep(pause)
            times[name].append(1000 * exchange(client, port, "OPTIONS", number))
    print(f"with a pause of {1000 * pause:g} ms")
    for name, taken in times.items():
        slow = statistics.quantiles(taken, n=100)[94]
        print(f"  {name}: median {statistics.median(taken):.2f} ms, 95th percentile {slow:.2f} ms")
    ours, theirs = map(statistics.median, times.values())
    print(f"  difference of the medians: {ours - theirs:.2f} ms; ratio {ours / theirs:.1f}")


def main() -> None:
    ports = {"ats": free_port(), "SIPp": free_port()}
    pixit = {
        "px_SS_SipPort": ports["ats"],
        "px_IMS_Security": "giba",
        "px_MCX_Preamble": "provisioned",
        "px_GuardTime": 300,
        "px_UT_Mode": "command",
        "px_UT_Command": ["true"],
    }
    with tempfile.TemporaryDirectory() as folder, socket.socket(type=socket.SOCK_DGRAM) as client:
        Path(folder, "pixit.toml").write_text(
            "".join(f"{k} = {json.dumps(v)}\n" for k, v in pixit.items())
        )
        Path(folder, "answer.xml").write_text(SCENARIO)
        commands = (
            [str(Path(sys.executable).with_name("ats")), "execute", "TC_6_4_1", "--device", "."],
            ["sipp", "-sf", "answer.xml", "-i", "127.0.0.1", "-p", str(ports["SIPp"]), "-nostdin"],
        )
        servers = [subprocess.Popen(c, cwd=folder, stdout=subprocess.DEVNULL) for c in commands]
        try:
            client.bind(("127.0.0.1", 0))
            client.settimeout(5)
            time.sleep(5)
            exchange(client, ports["ats"], "REGISTER", 0)
            for series, pause in enumerate(PAUSES):
                compare(client, ports, pause, 1 + series * ROUNDS)
        finally:
            for server in servers:
                server.kill()
                server.wait()


if __name__ == "__main__":
    main()
