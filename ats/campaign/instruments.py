"""The upper tester and the GNSS simulator, which stay connected for a whole run."""

from collections.abc import Callable, Mapping
from typing import Any

from twisted.internet.defer import Deferred

from ..pixit.profile import Profile
from ..pixit.settings import ParameterError
from ..ports.command import CommandDriver
from ..ports.driver import Answer, Done, Driver
from ..ports.gnss.nmea import NmeaDriver
from ..ports.gnss.reader_gate import ReaderGate
from ..ports.upper_tester import console, operator
from ..ports.upper_tester.at_syntax import PARAMETERS
from ..runtime.clock import Call, Clock, cancel
from ..ue.device import Device

# The parameters without which a mode cannot work.
_NEEDS = {
    ("px_UT_Mode", "command"): ("px_UT_Command",),
    ("px_UT_Mode", "at"): ("px_UT_AtPort",),
    ("px_GNSS_Mode", "command"): ("px_GNSS_Command",),
    ("px_GNSS_Mode", "nmea"): ("px_GNSS_Port",),
    ("px_GNSS_Mode", "scpi"): ("px_GNSS_Port", "px_GNSS_ScpiCommands"),
}


def check_settings(values: Mapping[str, Any], needs_terminal: bool = True) -> None:
    problems = [
        f'{needed}: it must be set, since {name} is "{mode}"'
        for (name, mode), names in _NEEDS.items()
        for needed in names
        if values[name] == mode and not values[needed]
    ]
    if values["px_UT_Mode"] != "reference":
        ports = ("px_SS_SipPort", "px_SS_HttpPort", "px_PC5_Port")
        problems += [
            f"{name}: a device must know the port, so it cannot be 0"
            for name in ports
            if not values[name]
        ]
    has_operator = operator.has_terminal() or console.link() is not None
    if needs_terminal and values["px_UT_Mode"] == "operator" and not has_operator:
        problems.append(
            'px_UT_Mode: it is "operator", the default with a PIXIT file, but '
            'there is no terminal to ask on; use "command" or "at", or `ats console`'
        )
    if problems:
        raise ParameterError(problems)


class ReferenceDriver(Driver):
    """Works the reference UE's user interface within this process."""

    def __init__(self, device: Device) -> None:
        self._device = device
        self._limit: Call | None = None
        self._turn = 0

    def perform(self, action: str, arguments: Mapping[str, str], done: Done) -> None:
        self.cancel()
        turn, seconds = self._turn, self._device.settings["px_UT_Timeout"]

        def finish(outcome: str, detail: str = "") -> None:
            if turn == self._turn:
                self.cancel()
                done(Answer(outcome, detail, "reference UE"))

        late = f"the reference UE was not done within {seconds:g} s"
        self._limit = self._device.clock.later(seconds, lambda: finish("broken", late))
        performed = Deferred.fromCoroutine(self._device.perform(action, arguments))
        performed.addCallbacks(
            lambda yes: finish("yes") if yes else finish("no", "the reference UE said no"),
            lambda failure: finish("broken", str(failure.value)),
        )

    def cancel(self) -> None:
        self._turn += 1
        cancel(self._limit)


class _ManualPosition(Driver):
    def perform(self, action: str, arguments: Mapping[str, str], done: Done) -> None:
        done(Answer("yes", "taken as already set", "nobody (px_GNSS_Mode is manual)"))


class Instruments:
    def __init__(
        self,
        clock: Clock,
        profile: Profile,
        say: Callable[[str, str], None],
        may_be_on: bool = False,
    ) -> None:
        values = profile.values
        self.gnss = _gnss(clock, values)
        # It stays connected in any mode, since the console also stops the run through it.
        self._console = console.connect(clock)
        # Whoever works the device, and the same as a case sees it.
        self.user = self.upper_tester = _upper_tester(clock, values, say, self._console)
        if self.user and isinstance(self.gnss, NmeaDriver):
            self.upper_tester = ReaderGate(
                clock, self.user, self.gnss, values["px_GuardTime"], values["px_GNSS_SettleTime"]
            )
        self.without_secrets = profile.without_secrets
        # Whether the last thing known of the device is other than that it was switched off.
        self.may_be_on: bool = may_be_on or values["px_UT_PowerOffFirst"]

    def close(self) -> None:
        for driver in filter(None, (self.upper_tester, self.gnss, self._console)):
            driver.close()


def _upper_tester(
    clock: Clock, values: Mapping[str, Any], say: Callable[[str, str], None], remote: Driver | None
) -> Driver | None:
    """None for the reference UE, which is made anew for each case."""
    mode, command, timeout = (values[f"px_UT_{name}"] for name in ("Mode", "Command", "Timeout"))
    if mode == "reference":
        return None
    other: Driver | None = None
    if command and mode != "operator":
        other = CommandDriver(clock, command, timeout)
    elif remote:
        other = remote
    elif mode == "operator" or operator.has_terminal():
        other = operator.OperatorDriver(clock, say)
    if mode != "at":
        return other
    from ..ports.upper_tester.at import AtDriver

    commands = {action: values[name] for action, name in PARAMETERS.items()}
    return AtDriver(clock, values["px_UT_AtPort"], timeout, other, commands)


def _gnss(clock: Clock, values: Mapping[str, Any]) -> Driver:
    from ..ports.gnss.scpi import ScpiDriver

    line, timeout = values["px_GNSS_Port"], values["px_UT_Timeout"]
    match values["px_GNSS_Mode"]:
        case "nmea":
            return NmeaDriver(clock, line)
        case "scpi":
            return ScpiDriver(clock, line, timeout, values["px_GNSS_ScpiCommands"])
        case "command":
            return CommandDriver(clock, values["px_GNSS_Command"], timeout)
    return _ManualPosition()
