"""The kinds of header field value (RFC 3261 25.1), each read from and written to text."""

import re
from collections.abc import Callable, Iterable
from functools import cache
from typing import Any, NamedTuple
from urllib.parse import quote, unquote

from ats.runtime.values import OMIT, Record, SetOf

from ..interface import Malformed, excerpt
from . import uri

# token = 1*(alphanum / "-" / "." / "!" / "%" / "*" / "_" / "+" / "`" / "'" / "~" )
TOKEN = r"[A-Za-z0-9\-.!%*_+`'~]++"
# quoted-string = DQUOTE *(qdtext / quoted-pair ) DQUOTE
_QUOTED = r'"(?:[^"\\\x00-\x08\x0a-\x1f\x7f]|\\[\x00-\x09\x0b\x0c\x0e-\x7f])*+"'
_WORD = r"""[A-Za-z0-9\-.!%*_+`'~()<>:\\"/\[\]?{}]++"""
# RFC 2045 5.1 allows more in a token of a body part's header.
_MIME_TOKEN = r"[A-Za-z0-9\-.!%*_+`'~#$&^{|}]++"
# gen-value = token / host / quoted-string; `received` holds an IPv6 address without brackets.
_IPV6 = r"[0-9A-Fa-f:.]++"
_GENERIC = rf"{_QUOTED}|{TOKEN}|\[{_IPV6}\]"
# What is read as a value, so that one which lacks its quotes is a flaw and not the end.
_VALUE = rf"{_QUOTED}|[A-Za-z0-9\-.!%*_+`'~:\[\]]++"
_OWN_VALUES = {"tag": TOKEN, "branch": TOKEN, "received": rf"{_IPV6}|{_GENERIC}"}
_UNQUOTED = {"received": rf"{TOKEN}|{_IPV6}", "maddr": rf"{TOKEN}|\[{_IPV6}\]"}
_ICSI = "+g.3gpp.icsi-ref"
_ALWAYS_QUOTED = frozenset(
    ("realm", "nonce", "opaque", "username", "uri", "response", "cnonce", "auts", "pub-gruu")
)


@cache
def _after_blanks(pattern: str) -> Callable[[str, int], re.Match[str] | None]:
    return re.compile(rf"[ \t]*+({pattern})").match


@cache
def _whole(pattern: str) -> Callable[[str], re.Match[str] | None]:
    return re.compile(pattern).fullmatch


class Cursor:
    """A place in an unfolded header value. Blanks between items are skipped.

    `flaws` break the grammar but leave the value readable; `remarks` are only advisory.
    """

    def __init__(self, text: str) -> None:
        self._text, self._at = text, 0
        self.flaws: list[str] = []
        self.remarks: list[str] = []

    def note(self, flaw: str | None, advisory: bool = False) -> None:
        if flaw:
            (self.remarks if advisory else self.flaws).append(flaw)

    def need_blank(self, after: str) -> None:
        if not self._text.startswith((" ", "\t"), self._at):
            self.note(f"the blank after {after} is missing")

    def accept(self, pattern: str) -> str | None:
        found = _after_blanks(pattern)(self._text, self._at)
        if found is None:
            return None
        self._at = found.end()
        return found[1]

    def expect(self, pattern: str, what: str) -> str:
        found = self.accept(pattern)
        if found is None:
            rest = self._text[self._at :].strip()
            raise Malformed(f"{what} is expected at {excerpt(rest) if rest else 'the end'}")
        return found

    def at_end(self) -> bool:
        return self.accept(r"\Z") is not None


class Kind(NamedTuple):
    read: Callable[[Cursor], Any]
    write: Callable[[Any], str]


def _unquoted(text: str) -> str:
    return re.sub(r"\\(.)", r"\1", text[1:-1], flags=re.DOTALL) if text.startswith('"') else text


def _quoted(text: str) -> str:
    return '"' + re.sub(r'(["\\\x00-\x1f\x7f])', r"\\\1", text) + '"'


def params(**named: Any) -> SetOf:
    """A parameter list; `None` gives a parameter without a value."""
    return SetOf(Record(name=n, content=OMIT if v is None else str(v)) for n, v in named.items())


def parameter(holder: Any, name: str) -> str | None:
    """The value of a parameter of a header value: "" if it has none, None if it is absent."""
    found = next((item for item in holder.params if item.name == name), None)
    return None if found is None else "" if found.content is OMIT else str(found.content)


def _read_parameter(cursor: Cursor) -> Record:
    name = cursor.expect(TOKEN, "a parameter name").lower()
    if not cursor.accept("="):
        return Record(name=name, content=OMIT)
    text = cursor.expect(_VALUE, "a parameter value")
    if not _whole(_OWN_VALUES.get(name, _GENERIC))(text):
        cursor.note(f"the value {excerpt(text)} of {excerpt(name)} is not a token")
    return Record(name=name, content=_unquoted(text))


def _read_assignment(cursor: Cursor, token: str = TOKEN) -> Record:
    """m-parameter and auth-param: token EQUAL ( token / quoted-string )"""
    name = cursor.expect(token, "a parameter name").lower()
    if not cursor.accept("="):
        cursor.note(f"the parameter {excerpt(name)} has no value")
        return Record(name=name, content=OMIT)
    text = cursor.expect(rf"{token}(?![:\[\]])|{_VALUE}", "a parameter value")
    if not _whole(f"{token}|{_QUOTED}")(text):
        cursor.note(f"the value {excerpt(text)} of {excerpt(name)} must stand in quotes")
    return Record(name=name, content=_unquoted(text))


def _note_repeat(cursor: Cursor, name: str, seen: set[str]) -> None:
    """7.3.1 forbids it, but clients in the field repeat feature tags and their two flags."""
    if name in seen:
        tolerated = name.startswith("+") or name in ("require", "explicit")
        cursor.note(f"the parameter {name[:60]} occurs twice", advisory=tolerated)
    seen.add(name)


def _read_params(
    cursor: Cursor, *apart: str, read: Callable[[Cursor], Record] = _read_parameter
) -> tuple[SetOf, dict[str, Any]]:
    """The parameters, and apart from them the values of those that have a field of their own."""
    listed, own = [], {}
    seen: set[str] = set()
    while cursor.accept(";"):
        item = read(cursor)
        _note_repeat(cursor, item.name, seen)
        if item.name not in apart or item.name in own:
            listed.append(item)
        else:
            own[item.name] = item.content
    return SetOf(listed), own


def _write_parameter(item: Record, quoted: bool = False) -> str:
    if item.content is OMIT:
        return str(item.name)
    plain = _whole(_UNQUOTED.get(item.name, TOKEN))(item.content)
    needs_quotes = quoted or not plain or item.name.startswith("+") or item.name in _ALWAYS_QUOTED
    return f"{item.name}={_quoted(item.content) if needs_quotes else item.content}"


def _write_params(items: Iterable[Record], **own: Any) -> str:
    first = [Record(name=name, content=value) for name, value in own.items() if value is not OMIT]
    return "".join([";" + _write_parameter(item) for item in (*first, *items)])


def _read_number(cursor: Cursor, highest: int) -> int:
    digits = cursor.expect("[0-9]++", "a number").lstrip("0") or "0"
    if len(digits) > 12 or int(digits) > highest:
        raise Malformed(f"{excerpt(digits)} is above the highest value, {highest}")
    return int(digits)


def number(highest: int) -> Kind:
    return Kind(lambda cursor: _read_number(cursor, highest), str)


def word(pattern: str, what: str, fold: bool = False) -> Kind:
    return Kind(lambda cursor: (str.lower if fold else str)(cursor.expect(pattern, what)), str)


def named(
    pattern: str,
    what: str,
    fold: bool = True,
    read_parameter: Callable[[Cursor], Record] = _read_parameter,
) -> Kind:
    """A name with parameters, such as a media type or an event."""

    def read(cursor: Cursor) -> Record:
        name = re.sub(r"[ \t]", "", cursor.expect(pattern, what))
        listed = _read_params(cursor, read=read_parameter)[0]
        return Record(name=name.lower() if fold else name, params=listed)

    return Kind(read, lambda value: value.name + _write_params(value.params))


def address(target: str, tag: Any = OMIT, parameters: SetOf | None = None) -> Record:
    return Record(displayName=OMIT, uri=target, tag=tag, params=parameters or SetOf())


def _read_address(cursor: Cursor) -> Record:
    """( name-addr / addr-spec ) *( SEMI generic-param )"""
    name = cursor.accept(_QUOTED) or cursor.accept(rf"{TOKEN}(?:[ \t]++{TOKEN})*+(?=[ \t]*<)")
    if name or cursor.accept("(?=<)") is not None:
        target = cursor.expect("<[^<>]*+>", "a URI in <>")[1:-1]
    else:
        # 20.10: a URI with a comma, a semicolon or a question mark needs the brackets.
        target = cursor.expect(r'[^ \t;,?"]++', "an address")
    uri.parse(target)
    cursor.note(uri.flaw(target), advisory=True)
    listed, own = _read_params(cursor, "tag")
    display = _unquoted(name) if name else OMIT
    return Record(displayName=display, uri=target, tag=own.get("tag", OMIT), params=listed)


def _read_contact(cursor: Cursor) -> Record:
    return address("*") if cursor.accept(r"\*\Z") else _read_address(cursor)


def _read_bracketed(cursor: Cursor) -> Record:
    """name-addr *( SEMI generic-param )"""
    if cursor.accept(rf"(?={TOKEN}:)") is not None:
        cursor.note("the URI must stand in <>")
    return _read_address(cursor)


def _write_address(value: Record) -> str:
    name = "" if value.displayName is OMIT else _quoted(value.displayName) + " "
    target = "*" if value.uri == "*" else f"<{value.uri}>"
    return name + target + _write_params(value.params, tag=value.tag)


def _read_via(cursor: Cursor) -> Record:
    """sent-protocol LWS sent-by *( SEMI via-params )"""
    cursor.expect(r"(?i:SIP)[ \t]*/[ \t]*2\.0[ \t]*/", "SIP/2.0/")
    transport = cursor.expect(TOKEN, "a transport").upper()
    cursor.need_blank("the transport")
    host = cursor.expect(uri.HOST, "a host")
    uri.normal_host(host)
    cursor.note(uri.host_flaw(host), advisory=True)
    port = _read_number(cursor, 65535) if cursor.accept(":") else OMIT
    listed, own = _read_params(cursor, "branch")
    branch = own.get("branch", OMIT)
    return Record(transport=transport, host=host, portNumber=port, branch=branch, params=listed)


def _write_via(value: Record) -> str:
    port = "" if value.portNumber is OMIT else f":{value.portNumber}"
    parameters = _write_params(value.params, branch=value.branch)
    return f"SIP/2.0/{value.transport} {value.host}{port}{parameters}"


def _read_cseq(cursor: Cursor) -> Record:
    sequence = _read_number(cursor, 2**32 - 1)
    cursor.need_blank("the number")
    return Record(number=sequence, method=cursor.expect(TOKEN, "a method"))


def _read_preference(cursor: Cursor) -> Record:
    """RFC 3841 10: "*" *(SEMI ac-params)"""
    cursor.expect(r"\*", "'*'")
    listed, own = _read_params(cursor, _ICSI, "require", "explicit")
    services = own.get(_ICSI, OMIT)
    services = "" if services is OMIT else services
    if ":" in services:
        cursor.remarks.append(f"a colon in {_ICSI} should be written %3A")
    names = (unquote(item).strip().lower() for item in services.split(","))
    return Record(
        icsiRefs=SetOf(name for name in names if name),
        require=own.get("require") is OMIT,
        explicit=own.get("explicit") is OMIT,
        params=listed,
    )


def icsi_list(services: Iterable[str]) -> str:
    return ",".join(quote(service, safe="") for service in services)


def _write_preference(value: Record) -> str:
    tags = _write_params(value.params, **{_ICSI: icsi_list(value.icsiRefs) or OMIT})
    return f"*{tags}{';require' * value.require}{';explicit' * value.explicit}"


def _read_credentials(cursor: Cursor) -> Record:
    """auth-scheme LWS auth-param *(COMMA auth-param)"""
    scheme = cursor.expect(TOKEN, "a scheme")
    listed: list[Record] = []
    seen: set[str] = set()
    while not listed or cursor.accept(","):
        listed.append(_read_assignment(cursor))
        _note_repeat(cursor, listed[-1].name, seen)
    return Record(name=scheme.lower(), params=SetOf(listed))


def _credentials(quoted: tuple[str, ...]) -> Kind:
    def write(value: Record) -> str:
        listed = (_write_parameter(item, item.name in quoted) for item in value.params)
        return f"{value.name.title()} {', '.join(listed)}"

    return Kind(_read_credentials, write)


def _read_warning(cursor: Cursor) -> Record:
    return Record(
        code=int(cursor.expect(r"[0-9]{3}(?= )", "a code of three digits")),
        agent=cursor.expect(r'[^ \t"]++', "an agent"),
        text=_unquoted(cursor.expect(_QUOTED, "a text in quotes")),
    )


ADDRESS = Kind(_read_address, _write_address)
CONTACT = Kind(_read_contact, _write_address)
BRACKETED = Kind(_read_bracketed, _write_address)
VIA = Kind(_read_via, _write_via)
CSEQ = Kind(_read_cseq, lambda value: f"{value.number} {value.method}")
PREFERENCE = Kind(_read_preference, _write_preference)
# RFC 2617 3.2: qop is quoted in a challenge and not in its answer.
CHALLENGE, CREDENTIALS = _credentials(("qop",)), _credentials(())
WARNING = Kind(_read_warning, lambda value: f"{value.code} {value.agent} {_quoted(value.text)}")
MEDIA_RANGE = named(rf"{TOKEN}[ \t]*/[ \t]*{TOKEN}", "a media type")
MEDIA_TYPE = named(rf"{TOKEN}[ \t]*/[ \t]*{TOKEN}", "a media type", True, _read_assignment)
PART_TYPE = named(
    rf"{_MIME_TOKEN}[ \t]*/[ \t]*{_MIME_TOKEN}",
    "a media type",
    read_parameter=lambda cursor: _read_assignment(cursor, _MIME_TOKEN),
)
# RFC 6665 8.4: a dot stands only between a package and its templates.
EVENT = named(rf"(?!\.|[^;]*\.(?:[.; \t]|\Z)){TOKEN}", "an event type", fold=False)
OPTION = word(TOKEN, "a token", fold=True)
CALL_ID = word(rf"{_WORD}(?:@{_WORD})?", "a call identifier")
# RFC 6050 4.4: service identifiers compare without case.
SERVICE = word(r"(?i:urn:urn-7:)[A-Za-z0-9\-.]++", "a service URN", fold=True)
DATE = word(
    r"(?i:(?:Mon|Tue|Wed|Thu|Fri|Sat|Sun), [0-9]{2} (?:Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov"
    r"|Dec) [0-9]{4} [0-9]{2}:[0-9]{2}:[0-9]{2} GMT)",
    "a date in GMT",
)
