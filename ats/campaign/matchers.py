"""Matching rules that TTCN-3 has no notation for. The suites get them from external functions."""

from collections.abc import Callable, Collection
from functools import cache
from ipaddress import ip_address
from typing import Any
from urllib.parse import unquote

from ..codecs.coordinates import Position
from ..codecs.sip import grammar, uri
from ..codecs.sip.agreement import same_mechanisms
from ..codecs.sip.flow import same_host
from ..codecs.sip.uri import sip_uri
from ..ptcs.ss_nw.publications import PublishedState, Topic
from ..runtime import OMIT, Matcher


class Unknown(str):
    """Stands for what a capture does not show. It equals anything, so it fails no check."""

    def __new__(cls, why: str) -> "Unknown":
        return super().__new__(cls, f"(not known: {why})")

    def __eq__(self, other: object) -> bool:
        return other is not OMIT

    def __ne__(self, other: object) -> bool:
        return other is OMIT

    __hash__ = str.__hash__

    def __add__(self, other: str) -> "Unknown":
        return self

    __radd__ = __add__

    @staticmethod
    def reason_in(text: str) -> str:
        """Why something that the text quotes is not known; empty if all is."""
        return text.partition("(not known: ")[2].partition(")")[0]


class Rule(Matcher):
    def __init__(self, wording: str, holds: Callable[[Any], bool]) -> None:
        self._wording, self._holds = wording, holds

    def matches(self, value: Any) -> bool:
        return Unknown in (type(value), type(self._wording)) or self._holds(value)

    def __str__(self) -> str:
        return str(self._wording)


def same_uri(expected: str) -> Rule:
    return Rule(expected, lambda value: uri.equivalent(expected, value))


def same_word(expected: str) -> Rule:
    return Rule(expected, lambda value: value.lower() == expected.lower())


def claimed_call(calls: Collection[str]) -> Rule:
    return Rule("that of a claimed request", calls.__contains__)


def alias_tag(published: PublishedState, service: str) -> Rule:
    topic = Topic("presence", service, "aliases")
    # The record lists the check later, when the answer to that request has replaced the tag.
    return Rule("the last SIP-ETag", cache(lambda tag: tag in published.tags(topic)))


def fresh(used: str) -> Rule:
    return Rule("a new value, not empty", lambda value: value not in (used, ""))


def cid(content_id: str) -> Rule:
    def holds(value: str) -> bool:
        return bool(content_id) and value[:4].lower() == "cid:" and unquote(value[4:]) == content_id

    return Rule(f"cid:{content_id}", holds)


def uri_with(parameter: str, port: int, host: str, announced: tuple[int, ...]) -> Rule:
    """The `announced` ports are in the DNS, so that a name for the SS may stand without one."""

    def holds(value: str) -> bool:
        found = sip_uri(value)
        if found is None or parameter not in ("", *found.parameters):
            return False
        if _is_name(found.host):
            # It may stand for any address; the SS does not look it up.
            is_announced = bool(host) and found.port is None and port in announced
            return is_announced or port in (0, found.port or 5060)
        return port in (0, found.port or 5060) and (not host or same_host(found.host, host))

    demands = (
        [f"host {host}"] * bool(host)
        + [f"port {port}"] * bool(port)
        + [f";{parameter}"] * bool(parameter)
    )
    return Rule("a SIP URI with " + ", ".join(demands), holds)


def _is_name(host: str) -> bool:
    try:
        ip_address(host)
    except ValueError:
        return True
    return False


def mechanisms(expected: tuple[Any, ...]) -> Rule:
    wording = ", ".join(map(grammar.MEDIA_TYPE.write, expected))
    return Rule(wording, lambda value: same_mechanisms(expected, value))


def coded(axis: str, degrees: float) -> int:
    return (
        Position(degrees, 0).coded()[1] if axis == "latitude" else Position(0, degrees).coded()[0]
    )


def near(axis: str, degrees: float, tolerance: float) -> Rule:
    """A code stands for an interval of positions; it matches if any of them is close enough."""
    step = (90 / 2**23) if axis == "latitude" else (360 / 2**24)

    def holds(code: int) -> bool:
        low = getattr(Position.from_coded(code, code), axis)
        # Southern latitudes are coded by their size, so their interval runs the other way.
        middle = low + (-step if axis == "latitude" and code >= 2**23 else step) / 2
        return bool(abs((middle - degrees + 180) % 360 - 180) <= tolerance + step / 2)

    return Rule(
        f"{degrees}° ± {tolerance:.5f}° (code {coded(axis, degrees)} ± {tolerance / step:.0f})",
        holds,
    )
