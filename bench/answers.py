"""How long the SS takes to answer each SIP request of each case, as a capture of the wire shows it.

`ats execute` and `ats ue` run in two network namespaces, with IPsec and the full preamble. Each
case runs once in a process of its own with an empty cache and no lab keys; then all run in one.
While the device is on, a third host sends OPTIONS to the SS and to SIPp in turn, so that work
which no request of the device waits for shows too. It needs root, tshark and SIPp.

Usage: python bench/answers.py [CASE]... [NAME=VALUE]...
Exits with 1 if an answer took over 20 ms or never came.
"""

import json
import os
import signal
import socket
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import Any

from reaction import SCENARIO

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from support.namespaces import DEVICE, Link, joined

LIMIT_MS = 20
ATS = str(Path(sys.executable).with_name("ats"))
THIRD_HOST, SS_PORT, SIPP_PORT, AT_PORT = "192.0.2.3", 5060, 5070, 5099
# Seconds. A hold-up can look shorter than it is by twice this.
PAUSE = 0.001
# While the device is on. More would look like a flood to the SS.
MAX_PROBES = 2000
RELAY = """
import _socket, sys
s = _socket.socket(_socket.AF_UNIX); s.connect(sys.argv[1])
s.send("\\0".join(sys.argv[2:]).encode()); sys.exit(s.recv(1) != b"y")
"""
FIELDS = "frame.time_epoch ip.src ip.dst udp.dstport sip.Call-ID sip.CSeq sip.Status-Code"
FIELDS += " sip.Method sip.Event mikey.csb_id"


class Prober:
    def __init__(self, link: Link) -> None:
        with link.ue.entered():
            self._socket = socket.socket(type=socket.SOCK_DGRAM)
        self._socket.bind((THIRD_HOST, 0))
        self._socket.settimeout(2)
        self._host, self._numbers = link.ss.ipv4, count()
        self._stop = threading.Event()
        self._thread: threading.Thread | None = None

    def start(self) -> None:
        self.stop()
        self._stop.clear()
        self._thread = threading.Thread(target=self._probe, daemon=True)
        self._thread.start()

    def stop(self) -> None:
        self._stop.set()
        if self._thread:
            self._thread.join()

    def _probe(self) -> None:
        own = "{}:{}".format(*self._socket.getsockname())
        for port in (SS_PORT, SIPP_PORT) * MAX_PROBES:
            if self._stop.wait(PAUSE):
                return
            n = next(self._numbers)
            request = (
                f"OPTIONS sip:{self._host} SIP/2.0\r\nVia: SIP/2.0/UDP {own};branch=z9hG4bK{n}\r\n"
                f"Max-Forwards: 70\r\nFrom: <sip:probe@{THIRD_HOST}>;tag={n}\r\n"
                f"To: <sip:{self._host}>\r\nCall-ID: probe{n}\r\nCSeq: 1 OPTIONS\r\n"
                "Content-Length: 0\r\n\r\n"
            )
            self._socket.sendto(request.encode(), (self._host, port))
            with suppress(TimeoutError):
                self._socket.recv(65535)


def work_device(link: Link, listener: socket.socket, prober: Prober) -> None:
    """The upper tester: passes each action on to `ats ue`, and probes while that is on."""
    while True:
        with listener.accept()[0] as caller:
            words = caller.recv(4096).decode().split("\0")
            if words[0] == "power-on" and "coverage=none" not in words:
                prober.start()
            with link.ue.entered(), socket.create_connection((link.ue.ipv4, AT_PORT)) as line:
                line.sendall(f"AT+XUT={json.dumps(words)}\r".encode())
                answer = line.recv(4096)
            if words[0] == "power-off":
                prober.stop()
            with suppress(OSError):
                caller.send(b"y" if b"OK" in answer else b"n")


@contextmanager
def running(command: list[str], **options: Any) -> Iterator[Any]:
    with subprocess.Popen(command, **options) as process:
        try:
            yield process
        finally:
            process.send_signal(signal.SIGINT)


def run(link: Link, folder: Path, case: str, settings: list[str]) -> Path:
    """Gives the folder with the capture and its keys."""
    own = Path(tempfile.mkdtemp(dir=folder))
    options = ["--device", str(folder), *(f"--set={text}" for text in settings)]
    cold = os.environ | {"ATS_CACHE_DIR": f"{own}/cache", "ATS_DATA_DIR": f"{own}/data"}
    with ExitStack() as stack:
        capture = stack.enter_context(
            running(
                link.ss.command("dumpcap", "-q", "-i", DEVICE, "-w", "-"),
                stdout=stack.enter_context((own / "wire.pcapng").open("wb")),
                stderr=subprocess.PIPE,
            )
        )
        device = stack.enter_context(
            running(
                link.ue.command(ATS, "ue", *options),
                stdout=subprocess.PIPE,
                env=cold | {"ATS_CACHE_DIR": f"{folder}/cache"},
            )
        )
        capture.stderr.readline()
        device.stdout.readline()
        options += [f"--out={own}/run", f"--set=px_SS_KeyExportFolder={own}"]
        with (own / "output").open("w") as output:
            command = link.ss.command(ATS, "execute", case, *options)
            if subprocess.run(command, env=cold, stdout=output).returncode:
                sys.exit((own / "output").read_text())
        # dumpcap is handed packets in blocks, and loses the last if it is stopped at once.
        time.sleep(0.5)
    return own


def delays(folder: Path, server: str) -> Iterator[tuple[str, float]]:
    """Each request's kind, and the milliseconds until its first answer other than 100."""
    command = ["tshark", "-r", f"{folder}/wire.pcapng", "-o", "esp.enable_encryption_decode:TRUE"]
    command += ["-Y", "sip && !icmp", "-T", "fields", *(f"-e{name}" for name in FIELDS.split())]
    environment = os.environ | {"WIRESHARK_CONFIG_DIR": str(folder)}
    read = subprocess.run(command, capture_output=True, text=True, env=environment, check=True)
    asked: dict[tuple[str, str], tuple[str, float]] = {}
    answered: dict[tuple[str, str], float] = {}
    key_ids: set[str] = set()
    for line in read.stdout.splitlines():
        when, source, target, port, calls, numbers, *rest = line.split("\t")
        status, method, event, key_id = rest
        # One TCP segment may hold a response and the request that follows it.
        keys = list(zip(calls.split(","), numbers.split(","), strict=True))
        if source == server and status not in ("", "100"):
            for key in keys:
                answered.setdefault(key, float(when))
        elif target == server and method not in ("", "ACK"):
            kind = f"{method} {event}".strip()
            if key_id:
                kind += " with a known CSK" if key_id in key_ids else " with a new CSK"
                key_ids.add(key_id)
            if source == THIRD_HOST:
                kind = "probe of SIPp" if port == str(SIPP_PORT) else "probe of the SS"
            asked.setdefault(keys[-1], (kind, float(when)))
    for key, (kind, start) in asked.items():
        yield kind, 1000 * (answered.get(key, float("inf")) - start)


def report(times: dict[str, list[tuple[float, str]]]) -> int:
    print(f"{'request':40}{'count':>7}{'median':>9}{'worst':>9}  (ms) in")
    for kind, taken in sorted(times.items()):
        median, (worst, case) = statistics.median(ms for ms, _ in taken), max(taken)
        print(f"{kind:40}{len(taken):7}{median:9.2f}{worst:9.2f}  {case}")
    if not any("CSK" in kind for kind in times):
        print("no request carried a CSK")
    ours = [ms for kind, taken in times.items() if "SIPp" not in kind for ms, _ in taken]
    late = sum(ms > LIMIT_MS for ms in ours)
    print(f"{late} of the SS's {len(ours)} answers took over {LIMIT_MS} ms")
    return int(late > 0)


def main() -> int:
    settings = [word for word in sys.argv[1:] if "=" in word]
    cases = [word for word in sys.argv[1:] if "=" not in word]
    if not cases:
        listed = json.loads(subprocess.check_output([ATS, "list", "--json"]))
        cases = [*(case["id"] for case in listed), "--all"]
    times: dict[str, list[tuple[float, str]]] = defaultdict(list)
    with tempfile.TemporaryDirectory() as name, joined() as link:
        folder = Path(name)
        link.ue.run("ip", "address", "add", f"{THIRD_HOST}/24", "dev", DEVICE)
        pixit = {
            "px_SS_Address": link.ss.ipv4,
            "px_UE_Address": link.ue.ipv4,
            "px_UT_Mode": "command",
            "px_UT_Command": [sys.executable, "-S", "-c", RELAY, f"{folder}/ut"],
            "px_UT_AtPort": f"tcp:{link.ue.ipv4}:{AT_PORT}",
            "px_TFE2": 3.0,
        }
        (folder / "pixit.toml").write_text(
            "".join(f"{k} = {json.dumps(v)}\n" for k, v in pixit.items())
        )
        (folder / "answer.xml").write_text(SCENARIO)
        listener = socket.create_server(f"{folder}/ut", family=socket.AF_UNIX)
        prober = Prober(link)
        threading.Thread(target=work_device, args=(link, listener, prober), daemon=True).start()
        sipp = f"sipp -sf answer.xml -i {link.ss.ipv4} -p {SIPP_PORT} -nostdin".split()
        with running(link.ss.command(*sipp), cwd=folder, stdout=subprocess.DEVNULL):
            for case in cases:
                for kind, ms in delays(run(link, folder, case, settings), link.ss.ipv4):
                    times[kind].append((ms, case))
    return report(times)


if __name__ == "__main__":
    sys.exit(main())
