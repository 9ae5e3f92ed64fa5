"""Runs `ats execute` against a device that the test itself plays, action by action."""

import json
import re
import socket
import subprocess
import sys
from contextlib import suppress
from itertools import count

from . import foreign
from .outside import ATS, free_port

PATIENCE = 60
_RELAY = """
import socket, sys
s = socket.socket(socket.AF_UNIX); s.connect(sys.argv[1])
s.sendall(" ".join(sys.argv[2:]).encode()); sys.exit(int(s.recv(8)))
"""


def toml(values):
    return "".join(f"{name} = {json.dumps(value)}\n" for name, value in values.items())


class Lab:
    def __init__(self, folder, case="TC_6_4_1", options=(), host="127.0.0.1", prefix=(), **pixit):
        self.folder, self.host, self.port = folder, host, 5060 if prefix else free_port(host)
        self._listener = socket.socket(socket.AF_UNIX)
        self._listener.bind(str(folder / "ut"))
        self._listener.listen()
        self._listener.settimeout(0.05)
        self._pending = None
        relay = [sys.executable, "-S", "-c", _RELAY, str(folder / "ut")]
        own = {"px_SS_Address": host, "px_SS_SipPort": self.port, "px_GuardTime": 20}
        own |= {"px_UT_Mode": "command", "px_UT_Command": relay}
        (folder / "pixit.toml").write_text(toml(foreign.PIXIT | own | pixit))
        self._output = (folder / "output").open("w")
        self.process = subprocess.Popen(
            [*prefix, ATS, "execute", case, "--device", folder, "--out", folder / "run", *options],
            stdout=self._output,
            stderr=subprocess.STDOUT,
        )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()
        self._listener.close()
        self._output.close()

    @property
    def output(self):
        return (self.folder / "output").read_text()

    def next_action(self):
        """The words of the upper tester's next call, or None once ats has ended."""
        self.reply(0)
        for _ in range(PATIENCE * 20):
            try:
                self._pending = self._listener.accept()[0]
                return self._pending.recv(4096).decode().split() or self.next_action()
            except TimeoutError:
                if self.process.poll() is not None:
                    return None
        raise AssertionError(self.output)

    def action(self, name):
        words = self.next_action()
        assert words and words[0] == name, self.output
        return words[1:]

    def reply(self, status=0):
        """Lets the upper tester's program exit."""
        if self._pending:
            with self._pending, suppress(OSError):
                self._pending.sendall(str(status).encode())
            self._pending = None

    def play(self, **actions):
        """Calls the function for each action, until the run ends. Gives the case's result."""
        while words := self.next_action():
            act = actions.get(words[0].replace("-", "_"))
            self.reply(act() or 0 if act else 0)
        return self.result()

    def result(self):
        assert "Traceback" not in self.output
        case = json.loads((self.folder / "run" / "result.json").read_text())["cases"][0]
        assert self.process.wait() == {"pass": 0, "fail": 1, "inconc": 3}[case["verdict"]], (
            self.output
        )
        return case

    def events(self, kind):
        lines = (self.folder / "run" / "events.jsonl").read_text().splitlines()
        return [event for event in map(json.loads, lines) if event["kind"] == kind]


def problem(case):
    """(verdict, step, reason) of the step that went wrong."""
    step = next(step for step in case["steps"] if "reason" in step)
    return case["verdict"], step["step"], step["reason"]


class Phone:
    """A SIP client on a plain socket."""

    def __init__(self, lab, transport="UDP", host=None):
        self.lab, self.transport = lab, transport
        family = socket.AF_INET6 if ":" in lab.host else socket.AF_INET
        self.socket = socket.socket(
            family, socket.SOCK_DGRAM if transport == "UDP" else socket.SOCK_STREAM
        )
        self.socket.settimeout(PATIENCE)
        self.socket.bind((host or lab.host, 0))
        address, port = self.socket.getsockname()[:2]
        self.address = f"[{address}]:{port}" if ":" in address else f"{address}:{port}"
        self._connected, self._stream, self._numbers = False, "", count(1)

    def send(self, text):
        if not self._connected:
            self.socket.connect((self.lab.host, self.lab.port))
            self._connected = True
        self.socket.sendall(text.encode("utf-8", "surrogateescape"))

    def receive(self):
        if self.transport == "UDP":
            return self.socket.recv(65535).decode("latin-1")
        while True:
            if head := re.match(r".*?Content-Length: (\d+)\r\n\r\n", self._stream, re.S):
                size = head.end() + int(head[1])
                if size <= len(self._stream):
                    message, self._stream = self._stream[:size], self._stream[size:]
                    return message
            data = self.socket.recv(65535)
            assert data, "the SS closed the connection"
            self._stream += data.decode("latin-1")

    def request(self, method, target, headers="", body="", to=None, identity=foreign.IDENTITY):
        number = next(self._numbers)
        if method != "REGISTER" and "Route: " not in headers:
            headers = foreign.ROUTE + headers
        return (
            f"{method} {target} SIP/2.0\r\n"
            f"Via: SIP/2.0/{self.transport} {self.address};branch=z9hG4bK{id(self)}.{number}\r\n"
            f"Max-Forwards: 70\r\nFrom: <{identity}>;tag=t{number}\r\nTo: <{to or target}>\r\n"
            f"Call-ID: {id(self)}.{number}\r\nCSeq: {number} {method}\r\n{headers}"
            f"Content-Length: {len(body.encode())}\r\n\r\n{body}"
        )

    def exchange(self, text):
        self.send(text)
        return self.receive()

    def registration(self, headers="", identity=foreign.IDENTITY):
        contact = f"Contact: <sip:alice@{self.address}>\r\nExpires: 600000\r\n"
        return self.request(
            "REGISTER", f"sip:{foreign.DOMAIN}", contact + headers, to=identity, identity=identity
        )

    def register(self):
        assert self.exchange(self.registration()).startswith("SIP/2.0 200")

    def response(self, request, status="200 OK"):
        head = request.partition("\r\n\r\n")[0]
        echoed = re.findall(r"(?m)^(?:Via|From|To|Call-ID|CSeq): [^\r]*", head)
        echoed = [
            line + ";tag=ue" * (line.startswith("To") and ";tag=" not in line) for line in echoed
        ]
        return "\r\n".join([f"SIP/2.0 {status}", *echoed, "Content-Length: 0", "", ""])

    def message(self, *parts, **options):
        return self.request(
            "MESSAGE", foreign.PSI, foreign.service_headers(), foreign.multipart(*parts, **options)
        )

    def alert(self):
        return self.message(foreign.alert_info("true"), foreign.location())

    def cancel(self):
        return self.message(foreign.alert_info("false"))

    def procedure(self, message):
        """Sends a MESSAGE, takes its 200, and accepts the receipt, which it returns."""
        assert self.exchange(message).startswith("SIP/2.0 200")
        receipt = self.receive()
        self.send(self.response(receipt))
        return receipt

    def play(self, **instead):
        """Case 6.4.1, with some actions done otherwise."""
        usual = {
            "power_on": self.register,
            "alert_send": lambda: self.procedure(self.alert()) and 0,
            "alert_cancel": lambda: self.procedure(self.cancel()) and 0,
        }
        return self.lab.play(**usual | instead)
