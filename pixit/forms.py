"""Checks that a declaration asks for with `display "form: ..."`."""

import re
from collections.abc import Callable
from contextlib import suppress
from ipaddress import ip_address
from typing import Any

from ats.codecs.interface import Malformed
from ats.codecs.sip import uri
from ats.ports.line import MAX_LINE, parse_target
from ats.ports.upper_tester.at_syntax import pause_of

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


def _at_commands(items: tuple[str, ...]) -> tuple[str, ...]:
    # People write several on a line, as in "AT+CATM=1; AT+CUTCR". Not so within a string.
    between = r'(?i)(?<![\s,;])[\s,;]++(?=AT[+^$%#!*&]|wait )(?=(?:[^"]*+"[^"]*+")*+[^"]*+$)'
    if any(len(item) > MAX_LINE for item in items):
        raise Unfit(f"a command is longer than the limit of {MAX_LINE} characters")
    lines = (" ".join(re.split("[\t\xa0]", line)) for item in items for line in item.splitlines())
    commands = tuple(filter(None, (c.strip() for line in lines for c in re.split(between, line))))
    for number, command in enumerate(commands, 1):
        if pause_of(command) is None and not re.fullmatch(r"(?ai)AT[ -~]*", command):
            raise Unfit(
                f'command {number} must be ASCII and begin with AT, as "AT+CFUN=4" does, '
                'or be a pause such as "wait 5"'
            )
    return commands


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
    "at commands": _at_commands,
    "block": _block,
}
