"""Two hosts for a test: network namespaces joined by a veth pair and by nothing else.

Import the fixture `link` into a test module, or use `joined()` in a fixture of wider scope.
"""

import ctypes
import os
import subprocess
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from itertools import count
from typing import NamedTuple

import pytest

from support.outside import tool

DEVICE = "veth0"
_CLONE_NEWNET = 0x40000000
_numbers = count()


@dataclass(frozen=True)
class Namespace:
    name: str
    ipv4: str
    ipv6: str

    def address(self, version):
        return self.ipv4 if version == 4 else self.ipv6

    def command(self, *arguments):
        """The argument list that runs a command in here."""
        return [tool("ip"), "netns", "exec", self.name, *map(str, arguments)]

    def resolving(self, server, folder, *arguments):
        """As `command`, with a view of /etc/resolv.conf of its own that names only `server`."""
        (folder / "resolv.conf").write_text(f"nameserver {server}\n")
        script = 'mount --bind "$0" /etc/resolv.conf && exec "$@"'
        private = (tool("unshare"), "--mount", "sh", "-c", script, folder / "resolv.conf")
        return self.command(*private, *arguments)

    def run(self, *arguments, **options):
        done = subprocess.run(
            self.command(*arguments), capture_output=True, text=True, timeout=60, **options
        )
        assert done.returncode == 0, done.stderr
        return done.stdout

    @contextmanager
    def entered(self):
        """Moves this thread in. Sockets and processes made meanwhile stay in here for good."""
        with open("/proc/thread-self/ns/net") as before, open(f"/run/netns/{self.name}") as target:
            _enter(target)
            try:
                yield
            finally:
                _enter(before)


class Link(NamedTuple):
    ss: Namespace
    ue: Namespace


def _enter(file):
    if ctypes.CDLL(None, use_errno=True).setns(file.fileno(), _CLONE_NEWNET):
        raise OSError(ctypes.get_errno(), "setns failed")


def _ip(*arguments, **options):
    return subprocess.run(
        [tool("ip"), *arguments], capture_output=True, text=True, timeout=60, **options
    )


@contextmanager
def joined():
    """The addresses are those set aside for documentation."""
    stem = f"ats-{os.environ.get('PYTEST_XDIST_WORKER', 'gw0')}-{os.getpid()}-{next(_numbers)}"
    ends = Link(
        Namespace(f"{stem}-ss", "192.0.2.1", "2001:db8::1"),
        Namespace(f"{stem}-ue", "192.0.2.2", "2001:db8::2"),
    )
    with ExitStack() as undo:
        for end in ends:
            if (made := _ip("netns", "add", end.name)).returncode:
                pytest.skip(f"making a network namespace needs root: {made.stderr.strip()}")
            undo.callback(_ip, "netns", "delete", end.name)
        veth = f"link add {DEVICE} type veth peer name {DEVICE} netns {ends.ue.name}"
        _ip("-n", ends.ss.name, *veth.split(), check=True)
        for end in ends:
            # Without duplicate address detection, neighbour discovery works at once.
            with (
                end.entered(),
                open(f"/proc/sys/net/ipv6/conf/{DEVICE}/accept_dad", "w") as setting,
            ):
                setting.write("0")
            script = (
                f"address add {end.ipv4}/24 dev {DEVICE}\n"
                f"address add {end.ipv6}/64 dev {DEVICE} nodad\n"
                f"link set lo up\nlink set {DEVICE} up\n"
            )
            _ip("-n", end.name, "-batch", "-", input=script, check=True)
        for end in ends:
            # The kernel notes a carrier up to a second late, unless it is asked.
            _ip("-n", end.name, "link", "show", DEVICE, check=True)
        yield ends


@pytest.fixture
def link():
    with joined() as ends:
        yield ends
