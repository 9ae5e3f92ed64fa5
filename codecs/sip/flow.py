"""Where a message came from or goes to, and how addresses are written."""

from ipaddress import ip_address
from typing import NamedTuple


class Flow(NamedTuple):
    """The far end of a datagram or a connection, and our port."""

    # "UDP", "TCP" or "TLS"
    transport: str
    host: str
    port: int
    local_port: int

    @property
    def is_stream(self) -> bool:
        return self.transport != "UDP"

    def __str__(self) -> str:
        return f"{host_port(self.host, self.port)} ({self.transport})"


def uri_host(host: str) -> str:
    return f"[{host}]" if ":" in host else host


def host_port(host: str, port: int) -> str:
    return f"{uri_host(host)}:{port}"


def same_host(name: str, address: str) -> bool:
    """Whether a host from a message is the literal `address`."""
    try:
        return name == address or ip_address(name.strip("[]")) == ip_address(address)
    except ValueError:
        return False
