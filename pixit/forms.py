"""Checks that a declaration asks for with `display "form: ..."`."""

import re
from collections.abc import Callable
from contextlib import suppress
from ipaddress import ip_address
from typing import Any

from ats.codecs.interface import Malformed
from ats.codecs.sip import uri
from ats.ports.line import parse_target

from .spelling import Unfit


def _address(text: str) -> str:
    try:
        address = ip_address(text.strip().strip("[]"))
    except ValueError:
        raise Unfit('it must be an IPv4 or IPv6 address, such as "192.0.2.1", not a name') from None
    if address.is_unspecified or address.is_multicast:
        raise Unfit("it must be one address of this host, since it goes into messages")
    return str(address)


def _uri(text: str) -> str:
    try:
        uri.parse(text.strip())
    except Malformed:
        raise Unfit('it must be a URI, such as "sip:user@example.org"') from None
    return text.strip()


def _domain(text: str) -> str:
    if not re.fullmatch(uri.HOST, text.strip()):
        raise Unfit('it must be a domain name, such as "ims.example.org"')
    return text.strip()


def _private_identity(text: str) -> str:
    if text.strip().isdigit():
        raise Unfit(
            'it must be a name such as "IMSI@domain"; bare digits may have lost their zeros'
        )
    return text.strip()


def _multicast(text: str) -> str:
    with suppress(ValueError):
        if (address := ip_address(text.strip().strip("[]"))).is_multicast:
            return str(address)
    raise Unfit('it must be a multicast address, such as "239.255.0.1"')


def _line(text: str) -> str:
    try:
        parse_target(text.strip())
    except ValueError as error:
        raise Unfit(str(error)) from None
    return text.strip()


def _block(octets: bytes) -> bytes:
    if len(octets) != 16:
        raise Unfit(f"it must have 16 octets (two hex digits each) or none, not {len(octets)}")
    return octets


FORMS: dict[str, Callable[[Any], Any]] = {
    "address": _address,
    "multicast": _multicast,
    "private identity": _private_identity,
    "uri": _uri,
    "domain": _domain,
    "domains": lambda names: tuple(map(_domain, names)),
    "line": _line,
    "block": _block,
}
