"""TCP connections that the UE makes outside SIP."""

from typing import Any

from twisted.internet import endpoints
from twisted.internet.protocol import Protocol

from ats.runtime.clock import Clock

_CONNECT_SECONDS = 5


async def dial(clock: Clock, address: str, port: int, protocol: Protocol) -> Any:
    endpoint: Any = endpoints.TCP6ClientEndpoint if ":" in address else endpoints.TCP4ClientEndpoint
    connect: Any = endpoints.connectProtocol
    # The handshake counts as one octet under way.
    clock.sent(1)
    try:
        return await connect(endpoint(clock.reactor, address, port, _CONNECT_SECONDS), protocol)
    finally:
        clock.arrived(1)
