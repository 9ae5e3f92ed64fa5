"""SIP stacks that are not ours, each in the device's namespace with our DNS as its only one."""

import os
import re
import signal
import subprocess
import time
from contextlib import suppress
from pathlib import Path

from support.foreign import DOMAIN, IDENTITY, PIXIT
from support.lab import PATIENCE
from support.outside import tool

PASSWORD = "secret"
USER_NAME = PIXIT["px_IMS_Private_UserId"]


def until(holds, explain):
    deadline = time.monotonic() + PATIENCE
    while not (found := holds()):
        assert time.monotonic() < deadline, explain()
        time.sleep(0.05)
    return found


class Program:
    """It takes commands on its standard input."""

    def __init__(self, link, folder, *arguments):
        self._log = folder / "log"
        with self._log.open("w") as log:
            self._process = subprocess.Popen(
                link.ue.resolving(link.ss.ipv4, folder, *arguments),
                stdin=subprocess.PIPE,
                stdout=log,
                stderr=log,
                env={"HOME": str(folder), "PATH": os.environ["PATH"]},
                start_new_session=True,
            )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        with suppress(ProcessLookupError):
            os.killpg(self._process.pid, signal.SIGKILL)
        self._process.communicate()

    @property
    def log(self):
        return self._log.read_text("latin-1")

    def type(self, line):
        self._process.stdin.write(line.encode() + b"\n")
        self._process.stdin.flush()

    def says(self, pattern, start=0):
        def found():
            assert self._process.poll() is None, self.log
            return re.search(pattern, self.log[start:])

        return until(found, lambda: f"no {pattern!r} in\n{self.log}")

    def ask(self, line, pattern):
        start = len(self.log)
        self.type(line)
        return self.says(pattern, start)


class Baresip(Program):
    """It finds the P-CSCF by the SRV records of the home domain."""

    AGENT, PROXY = "baresip", DOMAIN

    def __init__(self, link, folder, transport, port, authority):
        program, modules = tool("baresip"), next(Path("/usr/lib").glob("**/baresip/modules"))
        (folder / "config").write_text(
            f"sip_listen {link.ue.ipv4}:{port}\nnet_interface {link.ue.ipv4}\n"
            f"sip_cafile {authority}\naudio_player aubridge,a\naudio_source aubridge,a\n"
            f"audio_alert aubridge,b\nmodule_path {modules}\n"
            "module stdio.so\nmodule g711.so\nmodule amr.so\nmodule aubridge.so\n"
            "module_tmp uuid.so\nmodule_tmp account.so\nmodule_app menu.so\nmodule_app mwi.so\n"
        )
        (folder / "accounts").write_text(
            f"<{IDENTITY};transport={transport.lower()}>;auth_user={USER_NAME};"
            f'auth_pass={PASSWORD};outbound="sip:{self.PROXY};transport={transport.lower()}"\n'
        )
        super().__init__(link, folder, "stdbuf", "-oL", program, "-4", "-f", folder)

    def await_registration(self):
        self.says(r"200 OK .*\[\d+ bindings?\]")

    def is_registered(self):
        return "OK" in self.ask("/reginfo", r"(?s)User Agents.*?sip:alice(.*)\n")[1]

    def call(self, target):
        self.ask(f"/dial {target}", "Call established")

    def hold(self):
        self.type("/hold")

    def hang_up(self):
        self.ask("/hangup", "terminated")


class Linphone(Program):
    """It finds the P-CSCF by that one's own name, and publishes its presence."""

    AGENT, PROXY = "Linphonec", f"pcscf.{DOMAIN}"

    def __init__(self, link, folder, transport, port, authority, host=PROXY):
        program = tool("linphonec")
        # Without a default route it soon takes its network for lost. The SS forwards nothing.
        link.ue.run("ip", "route", "replace", "default", "via", link.ss.ipv4)
        ports = {"UDP": "sip_port", "TCP": "sip_tcp_port", "TLS": "sip_tls_port"}
        proxy = f"<sip:{host};transport={transport.lower()}>"
        (folder / ".local/share/linphone").mkdir(parents=True)
        (folder / "rc").write_text(
            "[sip]\n"
            + "".join(f"{key}={port * (kind == transport)}\n" for kind, key in ports.items())
            + f"default_proxy=0\nuse_ipv6=0\nroot_ca={authority}\n"
            "verify_server_certs=1\nverify_server_cn=1\n"
            "[rtp]\naudio_rtp_port=-1\n[storage]\nuri=null\n"
            f"[proxy_0]\nreg_proxy={proxy}\nreg_route={proxy}\nreg_identity={IDENTITY}\n"
            "reg_sendregister=1\npublish=1\n"
            f"[auth_info_0]\nusername=alice\nuserid={USER_NAME}\npasswd={PASSWORD}\n"
            f"realm={DOMAIN}\ndomain={DOMAIN}\n"
        )
        super().__init__(link, folder, "stdbuf", "-o0", program, "-c", folder / "rc")

    def await_registration(self):
        until(self.is_registered, lambda: self.log)

    def is_registered(self):
        return self.ask("status register", r"registered(, identity|=)")[1] != "="

    def call(self, target):
        self.type("soundcard use files")
        self.ask(f"call {target}", "Media streams established")

    def hold(self):
        self.ask("pause", "is now paused")

    def hang_up(self):
        self.ask("terminate", "ended")


class Kamailio(Program):
    """A proxy between a device on the namespace's loopback and the SS, which it finds by NAPTR."""

    INSIDE = "127.0.0.1", 5060

    def __init__(self, link, folder, transport):
        program, script = tool("kamailio"), Path(__file__).with_name("kamailio.cfg")
        outside = [w for kind in ("udp", "tcp") for w in ("-l", f"{kind}:{link.ue.ipv4}:5060")]
        options = ("-DD", "-E", "-f", script, "-Y", folder, "-w", folder, "-A", f"OVER_{transport}")
        super().__init__(link, folder, program, *options, "-l", "tcp:127.0.0.1:5060", *outside)

    def await_start(self):
        self.says("ready")

    def passed(self):
        """The Call-ID, CSeq and method or status of each message that its checks let through."""
        return re.findall(r"sane: (.*)", self.log)

    def objections(self):
        return re.findall(r"(?m)^.*\b(?:WARNING|ERROR|CRITICAL|BUG|ALERT):.*", self.log)
