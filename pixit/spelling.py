"""How people and spreadsheets write booleans and numbers."""

import re
from typing import Any

from ats.runtime.types import Type

YES = frozenset(
    ("true", "yes", "y", "x", "1", "t", "on", "supported", "✓", "✔", "wahr", "ja", "vrai", "oui")
)
NO = frozenset(
    (
        "false",
        "no",
        "n",
        "0",
        "f",
        "off",
        "not supported",
        "unsupported",
        "n/a",
        "na",
        "-",
        "\u2013",
        "falsch",
        "nein",
        "faux",
        "non",
    )
)
_EXACT_DIGITS = 15
_AS_NUMBER = (
    "a spreadsheet has turned it into a number, which loses "
    "digits; format the cell as text and type it again"
)


class Unfit(Exception):
    """The message never quotes the value, which may be a secret."""


def truth(text: str) -> bool:
    if text.lower() not in YES | NO:
        raise Unfit("it must be true or false; yes, no, Y, N, X, 1 and 0 do as well")
    return text.lower() in YES


def whole_number(text: str) -> int:
    text = text.replace("\u2212", "-")
    if re.fullmatch(r"[+-]?[0-9]{1,3}([.,'\s][0-9]{3})+", text):
        return int(re.sub(r"[.,'\s]", "", text))
    return int(re.sub(r"[.,]0+$", "", text))


def real_number(text: str, comma_is_decimal: bool) -> float:
    if not comma_is_decimal and re.fullmatch(r"[+-]?[1-9][0-9]{0,2},[0-9]{3}", text):
        raise Unfit("its comma could mark decimals or thousands; use a point, or leave it out")
    return float(text.replace("\u2212", "-").replace(",", "."))


def cell_text(cell: Any, type_: Type) -> str:
    """A cell as the text that was typed into it, if that can still be told."""
    is_number = type_.kind in ("integer", "float", "boolean")
    if isinstance(cell, str):
        if re.fullmatch(r"=.*\(.*|=[A-Z$]+[0-9].*|#[A-Z/0]+[!?]|#N/A|#{3,}", cell):
            raise Unfit("the cell holds a formula or an error, not a value")
        if not is_number and re.fullmatch(r"[0-9]([.,][0-9]+)?[eE]\+[0-9]+", cell):
            raise Unfit(_AS_NUMBER)
        return cell
    if not isinstance(cell, (int, float)):
        raise Unfit(
            "a spreadsheet has turned it into a date; format the cell as text and type it again"
        )
    text = str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell)
    # Short hex of exactly the right length has lost nothing.
    intact = type_.kind == "octetstring" and 2 * type_.length[0] == len(text) <= _EXACT_DIGITS
    if not is_number and not intact:
        raise Unfit(_AS_NUMBER)
    return text
