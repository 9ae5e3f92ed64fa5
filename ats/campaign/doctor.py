"""Finds the usual mistakes in a bench before a run does."""

import errno
import socket
from collections.abc import AsyncIterator, Callable, Iterator, Mapping
from typing import Any, NamedTuple

from twisted.internet.defer import Deferred
from twisted.internet.task import deferLater

from ..pixit.profile import Profile
from ..pixit.sections import sections
from ..pixit.settings import ParameterError
from ..ports.driver import Answer, Done, Driver
from ..ports.gnss.nmea import NmeaDriver
from ..ports.sip.transport import CannotListen
from ..ports.upper_tester.at import AtDriver
from ..runtime.clock import Clock
from .catalogue import Catalogue
from .instruments import Instruments, check_settings
from .simulator import Simulator

_PATIENCE = 10.0
_READER_SECONDS = 3.0


class Finding(NamedTuple):
    # "ok", "warning" or "problem"
    level: str
    text: str


async def examine(
    clock: Clock, catalogue: Catalogue, profile: Profile
) -> AsyncIterator[tuple[str, Finding]]:
    """Each finding with the heading that it stands under."""
    values = profile.values
    cases = [case for case in catalogue.cases if not case.obstacle(profile)]
    applying = f"{len(cases)} of {len(catalogue.cases)} cases apply to the PICS"
    for finding in (Finding("ok" if cases else "problem", applying), *_defaults(profile)):
        yield "Parameters", finding
    try:
        check_settings(values, needs_terminal=False)
    except ParameterError as error:
        for problem in error.problems:
            yield "Parameters", Finding("problem", problem)
        return
    values["px_UT_Timeout"] = min(values["px_UT_Timeout"], _PATIENCE)
    instruments = Instruments(clock, profile, print)
    yield "Network", (address := _address(values["px_SS_Address"]))
    kinds = sorted({"sidelink" in case.notes for case in cases}) if address.level == "ok" else []
    found = [
        await _ports(Simulator(values, clock, lambda *_, **__: None, instruments), k) for k in kinds
    ]
    for finding in dict.fromkeys(found):
        yield "Network", finding
    if values["px_MCX_Preamble"] == "full" and any(c.id.startswith("MC") for c in cases):
        yield "Network", _servers(values)
    yield "Instruments", await _upper_tester(instruments, values["px_UT_Mode"])
    if values["px_GNSS_Mode"] != "manual":
        yield "Instruments", await _position(clock, instruments.gnss, values)
    instruments.close()


def _defaults(profile: Profile) -> Iterator[Finding]:
    """One warning for what must be filled in, and one for each section with other placeholders."""
    if profile.is_reference:
        yield Finding("warning", "the device is the reference UE, so a run is only a demonstration")
        return
    if unfilled := profile.unfilled():
        yield Finding("warning", f"not filled in: {', '.join(unfilled)}")
    placeholders = set(profile.placeholders_in_use()).difference(unfilled)
    for title, members in sections(profile.declared):
        if names := [p.name for p in members if p.name in placeholders]:
            others = f"; likewise {', '.join(names[1:])}" if names[1:] else ""
            yield Finding("warning", f"{title}: {names[0]} still has its placeholder{others}")


async def _position(clock: Clock, gnss: Driver, values: Mapping[str, Any]) -> Finding:
    place = {
        axis.lower(): str(values[f"px_GNSS_Location1_{axis}"]) for axis in ("Latitude", "Longitude")
    }
    answer = await _asked(
        lambda done: gnss.perform("set-position", {**place, "height": "30"}, done)
    )
    if answer.outcome == "yes" and isinstance(gnss, NmeaDriver):
        deadline = clock.seconds() + min(_READER_SECONDS, values["px_GuardTime"])
        while gnss.unread() and clock.seconds() < deadline:
            await deferLater(clock.reactor, 0.05)
        if problem := gnss.unread():
            return Finding(
                "warning",
                f"{problem}; unless the device connects once it is on, "
                "a case that sets the position is inconclusive",
            )
    return _finding(answer, "the GNSS simulator takes location #1", "GNSS simulator")


def _servers(values: Mapping[str, Any]) -> Finding:
    from ..ports.http.lab_keys import lab_keys
    from ..ports.http.messages import base_url

    url = base_url(values) + values["px_MCX_InitialConfigServer_UriPath"]
    trusted = f"the issuer of {values['px_SS_TlsCertificate']}"
    if not values["px_SS_TlsCertificate"]:
        keys = lab_keys(values["px_SS_KeyFolder"])
        try:
            trusted = f"{keys.folder / 'ca.pem'} ({keys.ca.subject.rfc4514_string()})"
        except CannotListen as error:
            return Finding("problem", str(error))
    return Finding("ok", f"the device gets its configuration from {url} and must trust {trusted}")


def _address(address: str) -> Finding:
    try:
        with socket.socket(socket.AF_INET6 if ":" in address else socket.AF_INET) as probe:
            probe.bind((address, 0))
    except OSError as error:
        cause = (
            "is not an address of this host"
            if error.errno == errno.EADDRNOTAVAIL
            else f"cannot be used: {error.strerror}"
        )
        return Finding("problem", f"px_SS_Address {address} {cause}")
    return Finding("ok", f"px_SS_Address {address} is an address of this host")


async def _ports(simulator: Simulator, sidelink: bool) -> Finding:
    try:
        simulator.open(sidelink, None)
    except CannotListen as error:
        return Finding("problem", str(error))
    finally:
        await simulator.close()
    return Finding("ok", f"the SS can listen at {simulator.where}")


async def _upper_tester(instruments: Instruments, mode: str) -> Finding:
    driver = instruments.user
    if isinstance(driver, AtDriver):
        return _finding(
            await _asked(lambda done: driver.command("AT", done)),
            "the modem answers AT",
            "upper tester",
        )
    if driver is None or mode == "operator":
        return Finding(
            "ok",
            f"the upper tester is the {mode}"
            + ", so a run needs a terminal" * (driver is not None),
        )
    answer = await _asked(lambda done: driver.perform("power-off", {}, done))
    return _finding(answer, "px_UT_Command does power-off", "upper tester")


def _asked(ask: Callable[[Done], None]) -> Deferred[Answer]:
    answered: Deferred[Answer] = Deferred()
    ask(answered.callback)
    return answered


def _finding(answer: Answer, success: str, who: str) -> Finding:
    return (
        Finding("ok", success)
        if answer.outcome == "yes"
        else Finding("problem", f"{who}: {answer.detail}")
    )
