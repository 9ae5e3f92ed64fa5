"""The predefined conversion functions (annex C.1)."""

import re
from math import isfinite

from .errors import TtcnError
from .notation import show
from .values import Bits, Hex

_ENCODINGS = ("UTF-8", "UTF-16", "UTF-16LE", "UTF-16BE", "UTF-32", "UTF-32LE", "UTF-32BE")


def _require(condition: object, function: str, value: object, problem: str) -> None:
    if not condition:
        raise TtcnError(f"{function}: {show(value)} {problem}")


def _digits(function: str, number: int, length: int, code: str) -> str:
    _require(number >= 0, function, number, "is negative")
    digits = format(number, code).lstrip("0")
    _require(len(digits) <= length, function, number, "does not fit the given length")
    return digits.rjust(length, "0")


def int2char(number: int) -> str:
    _require(0 <= number <= 127, "int2char", number, "is outside 0 .. 127")
    return chr(number)


def int2unichar(number: int) -> str:
    _require(0 <= number <= 0x10FFFF, "int2unichar", number, "is outside Unicode")
    return chr(number)


def int2bit(number: int, length: int) -> Bits:
    return Bits(_digits("int2bit", number, length, "b"))


def int2hex(number: int, length: int) -> Hex:
    return Hex(_digits("int2hex", number, length, "X"))


def int2oct(number: int, length: int) -> bytes:
    return bytes.fromhex(_digits("int2oct", number, 2 * length, "X"))


def int2str(number: int) -> str:
    return str(number)


def int2float(number: int) -> float:
    return float(number)


def float2int(number: float) -> int:
    _require(isfinite(number), "float2int", number, "has no integer value")
    return int(number)


def char2int(text: str) -> int:
    _require(len(text) == 1, "char2int", text, "is not a single character")
    return ord(text)


def unichar2int(text: str) -> int:
    _require(len(text) == 1, "unichar2int", text, "is not a single character")
    return ord(text)


def char2oct(text: str) -> bytes:
    _require(text.isascii(), "char2oct", text, "is not a charstring")
    return text.encode()


def bit2int(bits: Bits) -> int:
    return int(bits or "0", 2)


def bit2hex(bits: Bits) -> Hex:
    return int2hex(bit2int(bits), (len(bits) + 3) // 4)


def bit2oct(bits: Bits) -> bytes:
    return int2oct(bit2int(bits), (len(bits) + 7) // 8)


def bit2str(bits: Bits) -> str:
    return "".join(bits)


def hex2int(digits: Hex) -> int:
    return int(digits or "0", 16)


def hex2bit(digits: Hex) -> Bits:
    return int2bit(hex2int(digits), 4 * len(digits))


def hex2oct(digits: Hex) -> bytes:
    return int2oct(hex2int(digits), (len(digits) + 1) // 2)


def hex2str(digits: Hex) -> str:
    return "".join(digits)


def oct2int(octets: bytes) -> int:
    return int.from_bytes(octets)


def oct2bit(octets: bytes) -> Bits:
    return int2bit(oct2int(octets), 8 * len(octets))


def oct2hex(octets: bytes) -> Hex:
    return Hex(oct2str(octets))


def oct2str(octets: bytes) -> str:
    return octets.hex().upper()


def oct2char(octets: bytes) -> str:
    _require(octets.isascii(), "oct2char", octets, "has an octet above 7F")
    return octets.decode()


def str2int(text: str) -> int:
    _require(re.fullmatch(r"[+-]?[0-9]+", text), "str2int", text, "is not an integer")
    return int(text)


def str2hex(text: str) -> Hex:
    _require(re.fullmatch(r"[0-9A-Fa-f]*", text), "str2hex", text, "is not hexadecimal")
    return Hex(text.upper())


def str2oct(text: str) -> bytes:
    _require(re.fullmatch(r"[0-9A-Fa-f]*", text), "str2oct", text, "is not hexadecimal")
    return hex2oct(Hex(text))


def str2float(text: str) -> float:
    number = r"[+-]?[0-9]+(\.[0-9]*)?([eE][+-]?[0-9]+)?|-?infinity|not_a_number"
    _require(re.fullmatch(number, text), "str2float", text, "is not a float")
    return float(text.replace("not_a_number", "nan"))


_BYTE_ORDER_MARKS = {
    b"\xef\xbb\xbf": "UTF-8",
    b"\xff\xfe\0\0": "UTF-32LE",
    b"\0\0\xfe\xff": "UTF-32BE",
    b"\xff\xfe": "UTF-16LE",
    b"\xfe\xff": "UTF-16BE",
}


def _byte_order_mark(octets: bytes) -> bytes:
    return next((mark for mark in _BYTE_ORDER_MARKS if octets.startswith(mark)), b"")


def remove_bom(octets: bytes) -> bytes:
    return octets.removeprefix(_byte_order_mark(octets))


def get_stringencoding(octets: bytes) -> str:
    if mark := _byte_order_mark(octets):
        return _BYTE_ORDER_MARKS[mark]
    try:
        octets.decode()
    except UnicodeError:
        return "<unknown>"
    return "UTF-8"


def _codec(function: str, encoding: str) -> str:
    _require(encoding in _ENCODINGS, function, encoding, "is not a known encoding")
    return encoding + "BE" if encoding in ("UTF-16", "UTF-32") else encoding


def oct2unichar(octets: bytes, encoding: str = "UTF-8") -> str:
    codec = _codec("oct2unichar", encoding)
    if codec != encoding and octets.startswith(b"\xff\xfe"):
        codec = encoding + "LE"
    try:
        return octets.decode(codec).removeprefix("\ufeff")
    except UnicodeError:
        raise TtcnError(f"oct2unichar: {show(octets)} is not {encoding}") from None


def unichar2oct(text: str, encoding: str = "UTF-8") -> bytes:
    try:
        return text.encode(_codec("unichar2oct", encoding))
    except UnicodeError:
        raise TtcnError(f"unichar2oct: the string has no {encoding} form") from None
