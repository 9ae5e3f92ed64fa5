"""How fast the SS answers a device while browsers keep `ats console` busy.

OPTIONS requests go to a run that waits at its first prompt: first with the console idle, then with
four clients that fetch the record of ten cases as fast as they can.
"""

import socket
import statistics
import sys
import tempfile
import time
from multiprocessing import Process
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from support.console import Console, write_device
from support.outside import ats

ROUNDS, CLIENTS = 500, 4
OPTIONS = (
    "OPTIONS sip:ims.example.org SIP/2.0\r\n"
    "Via: SIP/2.0/UDP 127.0.0.1:{port};branch=z9hG4bK{port}x{number}\r\n"
    "Max-Forwards: 70\r\nFrom: <sip:user-a@ims.example.org>;tag=1\r\n"
    "To: <sip:ims.example.org>\r\nCall-ID: {port}x{number}\r\nCSeq: 1 OPTIONS\r\n"
    "Content-Length: 0\r\n\r\n"
)


def measure(label: str, port: int) -> None:
    times = []
    with socket.socket(type=socket.SOCK_DGRAM) as device:
        device.settimeout(5)
        device.connect(("127.0.0.1", port))
        for number in range(ROUNDS):
            began = time.perf_counter()
            device.send(OPTIONS.format(port=device.getsockname()[1], number=number).encode())
            device.recv(65535)
            times.append(1000 * (time.perf_counter() - began))
            time.sleep(0.01)
    ranks = statistics.quantiles(times, n=100)
    print(f"{label}: median {ranks[49]:.1f} ms, 99 % {ranks[98]:.1f} ms, worst {max(times):.1f} ms")


def browse(console: Console) -> None:
    while True:
        console.get("rows", run="earlier")


with tempfile.TemporaryDirectory() as name:
    root = Path(name)
    sip_port = write_device(root / "acme")["px_SS_SipPort"]
    ats("execute", "--all", "--out", root / "earlier")
    with Console(root) as console:
        console.start("acme", "MCData.TC_6_4_1")
        console.prompt("Switch the device on")
        measure("console idle", sip_port)
        clients = [Process(target=browse, args=[console]) for _ in range(CLIENTS)]
        for client in clients:
            client.start()
        try:
            measure("console busy", sip_port)
        finally:
            for client in clients:
                client.kill()
                client.join()
