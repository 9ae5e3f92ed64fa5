"""The records of the SS's names: its address, and its SIP ports as RFC 3263 4 finds them."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from twisted.names import dns

from ..names import sip_domains
from ..sip.transport import CannotListen

TTL = 60
# RFC 3263 4.1 wants TLS preferred.
_SERVICES = (
    (b"SIPS+D2T", "_sips._tcp", "px_SS_TlsPort"),
    (b"SIP+D2T", "_sip._tcp", "px_SS_SipPort"),
    (b"SIP+D2U", "_sip._udp", "px_SS_SipPort"),
)


class Found(NamedTuple):
    code: int
    answers: tuple[dns.RRHeader, ...] = ()
    authority: tuple[dns.RRHeader, ...] = ()
    additional: tuple[dns.RRHeader, ...] = ()


def is_legal(name: bytes) -> bool:
    """RFC 1035 2.3.4. The root is the empty name."""
    return not name or (len(name) <= 253 and all(0 < len(part) < 64 for part in name.split(b".")))


class Zones:
    """Each of the SS's names that is below no other is the top of a zone."""

    def __init__(self, values: Mapping[str, Any]) -> None:
        address = values["px_SS_Address"].partition("%")[0]
        host = dns.Record_AAAA(address) if ":" in address else dns.Record_A(address)
        self._records: dict[bytes, list[Any]] = {}
        domains = sip_domains(values)
        for domain, server in domains.items():
            self._add(domain, host)
            for order, (service, prefix, parameter) in enumerate(_SERVICES, 1):
                if port := values[parameter]:
                    name = f"{prefix}.{domain}"
                    self._add(name, dns.Record_SRV(0, 0, port, server.encode()))
                    pointer = dns.Record_NAPTR(10 * order, 0, b"s", service, b"", name.encode())
                    self._add(domain, pointer)
        self._tops = [d.encode() for d in domains if not any(d.endswith(f".{o}") for o in domains)]
        for top in self._tops:
            self._add(top.decode(), dns.Record_SOA(top, b"nobody.invalid", 1, TTL, TTL, TTL, TTL))

    def _add(self, name: str, record: Any) -> None:
        if not is_legal(name.encode()):
            raise CannotListen(
                f"DNS cannot hold the name {name}: it or one of its labels is too long; "
                "see px_IMS_HomeDomainName and px_SS_HostNames"
            )
        self._records.setdefault(name.encode(), []).append(record)

    def find(self, asked: bytes, kind: int) -> Found:
        name = asked.lower()
        top = next((top for top in self._tops if _is_within(name, top)), None)
        if top is None:
            return Found(dns.EREFUSED)
        if answers := self._matching(asked, kind):
            servers = [self._records[name][0].target.name] if kind == dns.SRV else []
            hosts = [r for s in servers for k in (dns.A, dns.AAAA) for r in self._matching(s, k)]
            return Found(dns.OK, answers, additional=tuple(hosts))
        # A name with only others below it exists too (RFC 8020 2).
        exists = any(_is_within(known, name) for known in self._records)
        return Found(dns.OK if exists else dns.ENAME, authority=self._matching(top, dns.SOA))

    def _matching(self, name: bytes, kind: int) -> tuple[dns.RRHeader, ...]:
        return tuple(
            dns.RRHeader(name, record.TYPE, dns.IN, TTL, record)
            for record in self._records.get(name.lower(), ())
            if kind in (record.TYPE, dns.ALL_RECORDS)
        )


def _is_within(name: bytes, top: bytes) -> bool:
    return name == top or name.endswith(b"." + top)
