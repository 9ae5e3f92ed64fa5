"""URIs: the grammar of RFC 3261 25.1 and the comparison rules of 19.1.4."""

import re
from dataclasses import dataclass
from ipaddress import IPv6Address

from ..interface import Malformed, excerpt
from .memory import remembered

_UNRESERVED = r"A-Za-z0-9\-_.!~*'()"


def _run(extra: str, repeat: str = "++") -> str:
    return rf"(?:[{_UNRESERVED}{extra}]|%[0-9A-Fa-f]{{2}}){repeat}"


# host = hostname / IPv4address / IPv6reference
HOST = r"(?:\[[0-9A-Fa-f:.]++\]|[A-Za-z0-9][A-Za-z0-9.\-]*+)"
# hostname = *( domainlabel "." ) toplabel [ "." ]; a label has no hyphen at either end.
_LABEL = r"[A-Za-z0-9]++(?:-++[A-Za-z0-9]++)*+"
_EXACT_HOST = re.compile(
    rf"(?:{_LABEL}\.(?!\Z))*+(?=[A-Za-z]){_LABEL}\.?|[0-9]{{1,3}}(?:\.[0-9]{{1,3}}){{3}}|\[.*"
)
_PARAMETER = _run(r"\[\]/:&+$")
_HEADER = _run(r"\[\]/?:+$") + "=" + _run(r"\[\]/?:+$", "*+")
# SIP-URI = "sip:" [ userinfo ] hostport uri-parameters [ headers ]
_SIP = re.compile(
    rf"(sips?):(?:({_run('&=+$,;?/')})(?::({_run('&=+$,', '*+')}))?@)?({HOST})"
    r"(?::0*([0-9]{1,5}))?"
    rf"((?:;{_PARAMETER}(?:={_PARAMETER})?)*+)(?:\?({_HEADER}(?:&{_HEADER})*+))?",
    re.IGNORECASE | re.ASCII,
)
# absoluteURI = scheme ":" ( hier-part / opaque-part )
_ABSOLUTE = re.compile(r"[A-Za-z][A-Za-z0-9+\-.]*+:" + _run(r";/?:@&=+$,\[\]"))
# A parameter that only one URI has makes them differ if it is one of these.
_DECISIVE = ("user", "ttl", "method", "maddr", "transport")


@dataclass(frozen=True)
class SipUri:
    """Normalised, so that equivalent components are equal."""

    scheme: str
    user: str | None
    password: str | None
    host: str
    port: int | None
    parameters: dict[str, str]
    headers: dict[str, str]


def _unescape(text: str) -> str:
    def plain(found: re.Match[str]) -> str:
        char = chr(int(found[1], 16))
        return found[0].upper() if char in ";/?:@&=+$,%" or not char.isascii() else char

    return re.sub("%([0-9A-Fa-f]{2})", plain, text)


def _pairs(text: str | None, separator: str) -> dict[str, str]:
    pairs = (
        _unescape(pair).lower().partition("=") for pair in (text or "").split(separator) if pair
    )
    return {name: value for name, _, value in pairs}


@remembered
def normal_host(host: str) -> str:
    """Lower case, and an IPv6 address in its short form without brackets (RFC 5954)."""
    try:
        return str(IPv6Address(host[1:-1])) if host.startswith("[") else host.lower()
    except ValueError:
        raise Malformed(f"{excerpt(host)} is not an IPv6 address") from None


@remembered
def host_flaw(host: str) -> str | None:
    """HOST reads more than the grammar allows, so that such a message can still be answered."""
    return None if _EXACT_HOST.fullmatch(host) else f"{excerpt(host)} is no host name or address"


@remembered
def flaw(text: str) -> str | None:
    """What is wrong with a URI that `parse` reads all the same, since handsets send such URIs."""
    found = _SIP.fullmatch(text)
    if found and len(_pairs(found[6], ";")) < found[6].count(";"):
        return f"a parameter of {excerpt(text)} occurs twice (RFC 3261 19.1.1)"
    return host_flaw(found[4]) if found else None


@remembered
def parse(text: str) -> SipUri | None:
    """None for a well-formed URI of another scheme."""
    if found := _SIP.fullmatch(text):
        scheme, user, password, host, port, parameters, headers = found.groups()
        if port and int(port) > 65535:
            raise Malformed(f"the port of {excerpt(text)} is above 65535")
        return SipUri(
            scheme.lower(),
            user and _unescape(user),
            password and _unescape(password),
            normal_host(host),
            int(port) if port else None,
            _pairs(parameters, ";"),
            _pairs(headers, "&"),
        )
    if text.lower().startswith(("sip:", "sips:")) or not _ABSOLUTE.fullmatch(text):
        raise Malformed(f"{excerpt(text)} is not a well-formed URI")
    return None


def sip_uri(text: str) -> SipUri | None:
    """None for whatever is no SIP URI."""
    try:
        return parse(text)
    except Malformed:
        return None


def same_identity(left: str, right: str) -> bool:
    """As addresses of record, which have no parameters (RFC 3261 10.3)."""
    return equivalent(without_parameters(left), without_parameters(right))


def without_parameters(text: str) -> str:
    user, at, rest = text.rpartition("@")
    return user + at + rest.partition(";")[0]


def equivalent(left: str, right: str) -> bool:
    try:
        one, other = parse(left), parse(right)
    except Malformed:
        return left == right
    if one is None or other is None:
        return _other_scheme(left) == _other_scheme(right)
    shared = one.parameters.keys() & other.parameters.keys()
    return all(
        getattr(one, part) == getattr(other, part)
        for part in ("scheme", "user", "password", "host", "port", "headers")
    ) and all(one.parameters.get(n) == other.parameters.get(n) for n in (*shared, *_DECISIVE))


def _other_scheme(text: str) -> object:
    scheme, _, rest = text.partition(":")
    if scheme.lower() == "tel":
        # RFC 3966 4: visual separators, case and the order of parameters do not count.
        number, *parameters = rest.lower().split(";")
        return re.sub(r"[-.()]", "", number), sorted(parameters)
    # Service URNs (RFC 5031) and UUID URNs (RFC 4122) ignore case.
    ignores_case = text.lower().startswith(("urn:service:", "urn:uuid:"))
    return scheme.lower(), rest.lower() if ignores_case else rest
