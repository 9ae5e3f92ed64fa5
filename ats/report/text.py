"""Wording that all reports share, and keeping a device's text from acting on a terminal."""

import unicodedata
from collections.abc import Mapping
from typing import Any

DEMONSTRATION = (
    "This is a demonstration against the built-in reference UE, not the result of a device."
)
_LONGEST_VALUE = 400
# The parts of a case that are no step of its table.
AROUND_THE_BODY = ("preamble", "postamble")


def printable(text: str, keep: str = "") -> str:
    """Control, format and line-breaking characters become escapes such as `\\x1b`."""
    if text.replace(keep, "").isprintable():
        return text
    return "".join(
        char
        if char in keep or char.isprintable() or unicodedata.category(char) == "Zs"
        else ascii(char)[1:-1]
        for char in text
    )


def short(text: str) -> str:
    return printable(text if len(text) <= _LONGEST_VALUE else text[:_LONGEST_VALUE] + "...")


def cut(text: str, longest: int) -> str:
    return text if len(text) <= longest else text[: longest - 1] + "…"


def counted(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"


def step_name(step: str) -> str:
    return step if step in AROUND_THE_BODY else f"step {step}"


def from_capture(capture: Mapping[str, Any]) -> str:
    return (
        f"This is judged from the capture {capture['name']}, not from a live run. "
        "What a capture cannot show is not covered."
    )


def reason_lines(event: Mapping[str, Any]) -> list[str]:
    """The reason of a verdict, warning or log event, then three lines for each differing field."""
    lines = [printable(event["reason"])]
    for difference in event.get("differences", ()):
        expected = f"    expected  {short(difference['expected'])}"
        if difference["basis"]:
            expected = f"{expected:<44}  {difference['basis']}"
        lines += [f"  {' > '.join(difference['path']) or 'value'}", expected]
        lines.append(f"    received  {short(difference['received'])}")
    return lines


def describe_msd(msd: Mapping[str, Any]) -> str:
    place = (
        "{latitude}°, {longitude}°".format(**msd["degrees"])
        if "degrees" in msd
        else "position unknown"
    )
    name = f"MSD version {msd['version']} no. {msd['messageIdentifier']}"
    return f"{name}: VIN {msd['vin']}, {place}, {msd.get('time', 'time unknown')}"
