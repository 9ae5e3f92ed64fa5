"""Command lines and result codes of V.250 and TS 27.007."""

import re

# The commands of TS 27.007, which are the parameters' defaults.
COMMANDS = {
    "power-on": "AT+CFUN=1",
    "power-off": "AT+CFUN=0",
    "reset-time-and-location": "AT+CUTCR",
    "ecall-manual": "AT+CECALL=2",
    "ecall-automatic": "AT+CECALL=3",
}
PARAMETERS = {
    "power-on": "px_UT_AtPowerOn",
    "power-off": "px_UT_AtPowerOff",
    "reset-time-and-location": "px_UT_AtResetTimeAndLocation",
    "ecall-manual": "px_UT_AtEcallManual",
    "ecall-automatic": "px_UT_AtEcallAutomatic",
}
# After ATV0. 2 is RING, which ends no command.
NUMERIC = {
    "0": "OK",
    "1": "CONNECT",
    "3": "NO CARRIER",
    "4": "ERROR",
    "6": "NO DIALTONE",
    "7": "BUSY",
    "8": "NO ANSWER",
}
SUCCESS = re.compile(r"OK|CONNECT\b.*")
FINAL = re.compile(r"OK|(\+CM[ES] )?ERROR\b.*")
# These end a command that sets up a call. At any other time they tell of a call's end.
CALL_RESULT = re.compile(r"CONNECT( [0-9].*)?|NO CARRIER|NO DIAL ?TONE|BUSY|NO ANSWER")


def pause_of(command: str) -> float | None:
    """The seconds of `wait SECONDS`, which is ours and may stand among the commands."""
    found = re.fullmatch(r"(?i)wait +([0-9]{1,3}(?:[.,][0-9]+)?) ?s?", command)
    return float(found[1].replace(",", ".")) if found else None


def dials(command: str) -> bool:
    return re.match(r"(?i)AT *[DAO]|.*\+CECALL *= *[0-9]", command) is not None


def restarts(command: str) -> bool:
    """TS 27.007 8.2: <rst> is 1."""
    return re.search(r"(?i)\+CFUN *= *[0-9]* *, *1\b", command) is not None
