"""The installed command, and the tools and samples that are not ours."""

import os
import shutil
import socket
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
ATS = str(Path(sys.executable).with_name("ats"))


def ats(*arguments, cwd=None, **options):
    command = [ATS, *map(str, arguments)]
    return subprocess.run(command, cwd=cwd, capture_output=True, text=True, timeout=300, **options)


def tool(name):
    return shutil.which(name) or pytest.skip(f"{name} is not installed")


def sample(path):
    folder = os.environ.get("ATS_SAMPLES") or pytest.skip("ATS_SAMPLES is not set")
    return Path(folder, path)


_handed_out = iter(range(1000))


def free_port(host="127.0.0.1"):
    """From below the ephemeral range, in a block of this worker's own, so that nobody takes it."""
    worker = int(os.environ.get("PYTEST_XDIST_WORKER", "gw0")[2:])
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    for offset in _handed_out:
        port = 20000 + 1000 * worker + offset
        try:
            for kind in (socket.SOCK_STREAM, socket.SOCK_DGRAM):
                with socket.socket(family, kind) as probe:
                    probe.bind((host, port))
        except OSError:
            continue
        return port
    raise AssertionError("no free port")
