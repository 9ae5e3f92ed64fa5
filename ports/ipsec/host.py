"""What user-space ESP needs of the host, and running its network tools."""

import os
import re
import shutil
import subprocess
import sys
from ipaddress import IPv4Address, IPv6Address, ip_address
from pathlib import Path

Address = IPv4Address | IPv6Address

TUN = "/dev/net/tun"
_PACKAGES = {"ip": "iproute2", "nft": "nftables"}
_CAPABILITIES = {"CAP_NET_ADMIN": 12, "CAP_NET_RAW": 13}
_TOOL_SECONDS = 20


class IpsecError(Exception):
    pass


def missing_privileges() -> str | None:
    """Why IPsec cannot work in this process, if that can be told without trying."""
    if sys.platform != "linux":
        return "IPsec needs Linux."
    found = re.search(r"CapEff:\s*(\w+)", Path("/proc/self/status").read_text())
    held = int(found[1], 16) if found else 0
    if lacking := [name for name, bit in _CAPABILITIES.items() if not held >> bit & 1]:
        return (
            f"IPsec needs {' and '.join(lacking)}: run as root, and in a container "
            "add the capabilities NET_ADMIN and NET_RAW."
        )
    if not os.access(TUN, os.R_OK | os.W_OK):
        return f"IPsec needs {TUN}: load the tun module, and in a container pass the device in."
    for tool, package in _PACKAGES.items():
        if not _find(tool):
            return f"IPsec needs the {tool} command: install {package}."
    return None


def unicast(text: str) -> Address:
    try:
        address = ip_address(text)
    except ValueError:
        raise IpsecError(f"IPsec needs an IP address, not {text!r}") from None
    if address.is_loopback:
        raise IpsecError(
            f"IPsec cannot work on the loopback address {address}: "
            "the two ends must be on different hosts or in different network namespaces"
        )
    scoped = isinstance(address, IPv6Address) and (
        address.is_link_local or address.scope_id or address.ipv4_mapped
    )
    if address.is_unspecified or address.is_multicast or scoped:
        raise IpsecError(
            f"IPsec needs one unicast address, not {address}; "
            "IPv6 link-local and IPv4-mapped addresses are not supported"
        )
    return address


def run(tool: str, *arguments: str, script: str = "") -> str:
    command = [_find(tool) or tool, *arguments]
    try:
        done = subprocess.run(
            command, input=script, capture_output=True, text=True, timeout=_TOOL_SECONDS
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        raise IpsecError(f"IPsec cannot run {tool}: {error}") from None
    if done.returncode:
        cause = " ".join(done.stderr.split())
        raise IpsecError(f"IPsec cannot be set up: `{tool} {' '.join(arguments)}` says: {cause}")
    return done.stdout


def _find(tool: str) -> str | None:
    return shutil.which(tool) or shutil.which(tool, path="/usr/sbin:/sbin")
