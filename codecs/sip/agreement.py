"""The security agreement of TS 33.203 7 and RFC 3329: ports, SPIs and algorithms of both ends."""

from dataclasses import dataclass
from typing import NamedTuple

from ats.runtime.values import OMIT, Record

from . import grammar
from .flow import Flow

INTEGRITY = ("hmac-sha-1-96", "hmac-md5-96")
CIPHERS = ("aes-cbc", "des-ede3-cbc", "null")
_NUMBERS = {"spi-c": 2**32, "spi-s": 2**32, "port-c": 2**16, "port-s": 2**16}


class End(NamedTuple):
    spi_c: int
    spi_s: int
    port_c: int
    port_s: int

    @property
    def ports(self) -> tuple[int, int]:
        return self.port_c, self.port_s

    def mechanism(self, alg: str, ealg: str, **more: str) -> Record:
        numbers = dict(zip(_NUMBERS, self, strict=True))
        listed = grammar.params(**more, alg=alg, prot="esp", mod="trans", ealg=ealg, **numbers)
        return Record(name="ipsec-3gpp", params=listed)


def offers(mechanisms: object) -> dict[tuple[str, str], End]:
    """The usable mechanisms of a Security-Client or -Server by (alg, ealg), the preferred first."""
    found: dict[tuple[str, str], End] = {}
    listed = mechanisms if isinstance(mechanisms, tuple) else ()
    for mechanism in sorted(listed, key=lambda m: grammar.parameter(m, "q") or "", reverse=True):
        given = {p.name: str(p.content).lower() for p in mechanism.params}
        algorithms = given.get("alg", ""), given.get("ealg", "null")
        numbers = [given.get(name, "") for name in _NUMBERS]
        if (
            (mechanism.name, given.get("prot", "esp"), given.get("mod", "trans"))
            == ("ipsec-3gpp", "esp", "trans")
            and algorithms[0] in INTEGRITY
            and algorithms[1] in CIPHERS
            and all(
                n.isascii() and n.isdigit() and len(n) <= 20 and 0 < int(n) < top
                for n, top in zip(numbers, _NUMBERS.values(), strict=True)
            )
        ):
            found.setdefault(algorithms, End(*map(int, numbers)))
    return found


def same_mechanisms(sent: tuple[Record, ...], echoed: object) -> bool:
    """RFC 3329 2.3.1: the same in the same order. Devices reorder parameters, and rewrite `q`."""

    def normal(mechanism: Record) -> object:
        values = (
            (p.name, "" if p.content is OMIT else p.content.lower()) for p in mechanism.params
        )
        return mechanism.name, sorted((n, v.rstrip("0") if n == "q" else v) for n, v in values)

    return isinstance(echoed, tuple) and list(map(normal, sent)) == list(map(normal, echoed))


@dataclass
class Agreement:
    host: str
    own: End
    peer: End
    alg: str
    ealg: str

    def outward(self, transport: str) -> Flow:
        """The flow for our requests and, over UDP, our responses."""
        return Flow(transport, self.host, self.peer.port_s, self.own.port_c)

    def joins(self, flow: Flow) -> bool:
        """Whether one of the four security associations carries what arrives on `flow`."""
        pairs = (self.peer.port_c, self.own.port_s), (self.peer.port_s, self.own.port_c)
        return flow.host == self.host and (flow.port, flow.local_port) in pairs
