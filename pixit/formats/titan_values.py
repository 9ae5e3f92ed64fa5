"""A value in a `.cfg`. It means what it means to Titan, or it is refused by name."""

import operator
import re
from collections.abc import Callable
from math import inf, nan
from typing import Any, NamedTuple

from ats.runtime.types import LISTS, Type

from ..spelling import Unfit
from ..values import choices

MAX_DEPTH, MAX_OPERATORS, MAX_DIGITS = 16, 1000, 100
_BINARY = {"O": "octetstring", "H": "hexstring", "B": "bitstring"}
_CONSTANTS = {"infinity": inf, "not_a_number": nan}
_ESCAPES = dict(zip("abfnrtv\\'\"?\n", [*"\a\b\f\n\r\t\v\\'\"?", ""], strict=True))
_CODE = r"\\(?:[0-7]{1,3}|x[0-9A-Fa-f]{1,2})"
_ARITHMETIC = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}
_BARE = (
    "a bare word is an enumerated value or a reference to Titan, not text; "
    'write the value out, with text in "quotes"'
)
_TEMPLATE = "belongs to a template, and a parameter needs a value"
# What is refused wherever the grammar below stops at it.
_REFUSED = {
    "": "the value is missing or cut short",
    "$": "macros are not expanded; write the value out",
    ":=": "named fields and indexes are not read; give a whole list, or a record in TOML",
    "omit": "omit is no value for a parameter; remove the line to keep the default",
    **dict.fromkeys("\u2018\u2019\u201c\u201d\u201e", "a quote is curly; use straight ones"),
    **dict.fromkeys(("..", ","), f"a range or a choice of values {_TEMPLATE}"),
    **{
        word: f"{word} {_TEMPLATE}"
        for word in ("?", "*", "pattern", "length", "ifpresent", "complement", "permutation")
    },
    **{
        word: f"Titan has no operator {word} in a .cfg, only + - * / and &"
        for word in ("mod", "rem", "not", "and", "or", "xor")
    },
}
_REFUSED["["] = _REFUSED[":="]


class Token(NamedTuple):
    kind: str
    text: str
    line: int


class Written(NamedTuple):
    """A value before its parameter's type is known."""

    # "integer", "float", "boolean", "text", "word", "list" or a kind of binary string
    kind: str
    value: Any
    is_computed: bool = False


def evaluate(tokens: list[Token]) -> Written:
    parser = _Parser(tokens)
    value = parser.expression(0)
    parser.expect("")
    return value


def plain(written: Written, type_: Type, form: str, warn: Callable[[str], None]) -> Any:
    """As TOML would give it. Beyond Titan it takes only what can have no second meaning."""
    kind, value, wanted = written.kind, written.value, type_.kind
    if kind == "list":
        if wanted not in LISTS:
            raise Unfit("it is no list; a record can be given only in TOML")
        return [plain(item, type_.part(0), form, warn) for item in value]
    if kind == "word" and wanted not in ("enumerated", "verdicttype"):
        is_host = form in ("address", "multicast", "domain", "domains") and "." in value
        is_hex = wanted in ("octetstring", "hexstring") and re.fullmatch(
            r"(?i)(0x)?[0-9a-f]+", value
        )
        is_listed = value.lower() in map(str.lower, choices(type_))
        if "_" in value or not (is_host or is_hex or is_listed):
            raise Unfit(_BARE)
        warn("Titan would refuse this bare word; it was read as if it had quotes")
    if (
        kind in _BINARY.values()
        and kind != wanted
        and {kind, wanted} != {"octetstring", "hexstring"}
    ):
        raise Unfit(f"its type is {wanted}, but {kind} is written")
    if kind == "integer" and wanted == "float" and written.is_computed:
        raise Unfit("it is a float, and Titan computes no float from integers; write 2.0 for 2")
    return value


class _Parser:
    def __init__(self, tokens: list[Token]) -> None:
        self._rest = [Token("end", "", 0), *reversed(tokens)]
        self._line = self._rest[-1].line
        self._operators = 0

    def _take(self, *texts: str) -> str | None:
        return self._rest.pop().text if self._rest[-1].text in texts else None

    def _unexpected(self) -> Unfit:
        kind, text, line = self._rest[-1]
        general = _BARE if kind == "word" else "this is no value or expression that Titan reads"
        # With no semicolons, a damaged line looks like more of the value above it.
        return Unfit(f"in line {line}: " * (line > self._line) + _REFUSED.get(text, general))

    def expect(self, text: str) -> None:
        if self._take(text) is None:
            raise self._unexpected()

    def expression(self, depth: int) -> Written:
        return self._chain(("+", "-", "&"), lambda: self._product(depth))

    def _product(self, depth: int) -> Written:
        return self._chain(("*", "/"), lambda: self._operand(depth))

    def _chain(self, signs: tuple[str, ...], operand: Callable[[], Written]) -> Written:
        left = operand()
        while sign := self._take(*signs):
            self._operators += 1
            if self._operators > MAX_OPERATORS:
                raise Unfit(f"the expression has more than the limit of {MAX_OPERATORS} operators")
            left = _combined(left, sign, operand())
        return left

    def _operand(self, depth: int) -> Written:
        if depth > MAX_DEPTH:
            raise Unfit(f"the value is nested deeper than the limit of {MAX_DEPTH}")
        if sign := self._take("+", "-"):
            if self._rest[-1].text in ("", ",", "}"):
                raise Unfit(f"a lone {sign} is not read; write the value out")
            inner = self._operand(depth + 1)
            signed = _combined(Written(inner.kind, -1 if sign == "-" else 1), "*", inner)
            return inner._replace(value=signed.value)
        if self._take("("):
            inner = self.expression(depth + 1)
            self.expect(")")
            return inner
        if self._take("{"):
            items = []
            while not self._take("}"):
                items.append(self.expression(depth + 1))
                self._take(",")
            return Written("list", items)
        kind, text, _ = self._rest[-1]
        if kind == "mark" or text in _REFUSED:
            raise self._unexpected()
        self._rest.pop()
        if kind == "word" and self._take("("):
            return self._characters(text)
        return _literal(kind, text)

    def _characters(self, function: str) -> Written:
        if function != "char":
            raise Unfit("Titan calls no function in a .cfg; write the value out")
        parts = []
        while self._rest[-1].kind in ("number", "word") or self._rest[-1].text == ",":
            parts.append(self._rest.pop().text)
        self.expect(")")
        text = " ".join(parts)
        try:
            if re.fullmatch(r"[0-9]{1,3}( , [0-9]{1,3}){3}", text):
                return Written("text", bytes(map(int, parts[::2])).decode("utf-32-be"))
            if re.fullmatch(r"(?i)(U\+?[0-9A-F]{1,8}( , |$))+", text):
                codes = "".join(part.lstrip("Uu+").zfill(8) for part in parts[::2])
                return Written("text", bytes.fromhex(codes).decode("utf-32-be"))
        except ValueError:
            pass
        raise Unfit("char() must name a character, as char(0, 0, 0, 252) and char(U00FC) do")


def _literal(kind: str, text: str) -> Written:
    if kind == "string":
        return Written("text", re.sub(rf'(?s)""|(?:{_CODE})++|\\.', _unescaped, text[1:-1]))
    if kind == "binary":
        return Written(_BINARY[text[-1].upper()], text[1:-2])
    if kind == "number":
        if len(text) > MAX_DIGITS:
            raise Unfit(f"a number is longer than the limit of {MAX_DIGITS} digits")
        return Written("integer", int(text)) if text.isdigit() else Written("float", float(text))
    if text.lower() in ("true", "false"):
        return Written("boolean", text.lower() == "true")
    if ".." in text:
        raise Unfit(_REFUSED[".."])
    return Written("float", _CONSTANTS[text]) if text in _CONSTANTS else Written("word", text)


def _unescaped(found: re.Match[str]) -> str:
    codes = [
        int(code[2:], 16) if code[1] == "x" else int(code[1:], 8)
        for code in re.findall(_CODE, found[0])
    ]
    if not codes and found[0][1] in _ESCAPES:
        return _ESCAPES[found[0][1]]
    if not codes or max(codes) > 0xFF:
        raise Unfit("a backslash begins no escape that Titan knows; write \\\\ for a backslash")
    try:
        return bytes(codes).decode()
    except UnicodeDecodeError:
        return bytes(codes).decode("latin-1")


def _combined(left: Written, sign: str, right: Written) -> Written:
    kind, a, b = left.kind, left.value, right.value
    if "word" in (kind, right.kind):
        raise Unfit(_BARE)
    if sign == "&":
        if kind != right.kind or kind not in ("text", *_BINARY.values()):
            raise Unfit("& joins only strings of one kind")
        return Written(kind, a + b)
    if kind != right.kind or kind not in ("integer", "float"):
        raise Unfit("arithmetic needs two integers or two floats, as in 2.0 * 15.0")
    if sign == "/" and b == 0:
        raise Unfit("the expression divides by zero")
    if (kind, sign) == ("integer", "/"):
        # Towards zero.
        return Written(kind, abs(a) // abs(b) * (1 if (a < 0) == (b < 0) else -1), True)
    return Written(kind, _ARITHMETIC[sign](a, b), True)
