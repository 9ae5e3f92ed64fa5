"""The kinds of header field value (RFC 3261 25.1), each read from and written to text."""

import re
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple
from urllib.parse import quote, unquote

from ats.runtime.values import OMIT, Record, SetOf

from ..interface import Malformed, excerpt
from . import uri

# token = 1*(alphanum / "-" / "." / "!" / "%" / "*" / "_" / "+" / "`" / "'" / "~" )
TOKEN = r"[A-Za-z0-9\-.!%*_+`'~]++"
# quoted-string = DQUOTE *(qdtext / quoted-pair ) DQUOTE
_QUOTED = r'"(?:[^"\\\x00-\x08\x0a-\x1f\x7f]|\\[^\r\n])*+"'
_WORD = r"""[A-Za-z0-9\-.!%*_+`'~()<>:\\"/\[\]?{}]++"""
# gen-value = token / host / quoted-string; `received` holds an IPv6 address without brackets.
_VALUE = rf"{_QUOTED}|[A-Za-z0-9\-.!%*_+`'~:\[\]]++"
_ICSI = "+g.3gpp.icsi-ref"
_ALWAYS_QUOTED = frozenset(
    ("realm", "nonce", "opaque", "username", "uri", "response", "cnonce", "auts", "pub-gruu")
)


class Cursor:
    """A place in an unfolded header value. Blanks between items are skipped."""

    def __init__(self, text: str) -> None:
        self._text, self._at = text, 0
        self.remarks: list[str] = []

    def accept(self, pattern: str) -> str | None:
        found = re.compile(rf"[ \t]*+({pattern})").match(self._text, self._at)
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


def _read_parameter(cursor: Cursor, value: str = _VALUE) -> Record:
    name = cursor.expect(TOKEN, "a parameter name").lower()
    content = _unquoted(cursor.expect(value, "a parameter value")) if cursor.accept("=") else OMIT
    return Record(name=name, content=content)


def _read_params(cursor: Cursor, *apart: str, value: str = _VALUE) -> tuple[SetOf, dict[str, Any]]:
    """The parameters, and apart from them the values of those that have a field of their own."""
    listed, own = [], {}
    while cursor.accept(";"):
        item = _read_parameter(cursor, value)
        if item.name in own:
            cursor.remarks.append(f"the parameter {item.name} occurs twice")
        if item.name not in apart or item.name in own:
            listed.append(item)
        else:
            own[item.name] = item.content
    return SetOf(listed), own


def _write_parameter(item: Record, quoted: bool = False) -> str:
    if item.content is OMIT:
        return str(item.name)
    plain = re.fullmatch(TOKEN, item.content) or item.name in ("received", "maddr")
    needs_quotes = quoted or not plain or item.name.startswith("+") or item.name in _ALWAYS_QUOTED
    return f"{item.name}={_quoted(item.content) if needs_quotes else item.content}"


def _write_params(items: Iterable[Record], **own: Any) -> str:
    first = [Record(name=name, content=value) for name, value in own.items() if value is not OMIT]
    return "".join(";" + _write_parameter(item) for item in (*first, *items))


def number(highest: int) -> Kind:
    def read(cursor: Cursor) -> int:
        digits = cursor.expect("[0-9]++", "a number").lstrip("0") or "0"
        if len(digits) > 12 or int(digits) > highest:
            raise Malformed(f"{excerpt(digits)} is above the highest value, {highest}")
        return int(digits)

    return Kind(read, str)


def word(pattern: str, what: str, fold: bool = False) -> Kind:
    return Kind(lambda cursor: (str.lower if fold else str)(cursor.expect(pattern, what)), str)


def named(pattern: str, what: str, fold: bool = True) -> Kind:
    """A name with parameters, such as a media type or an event."""

    def read(cursor: Cursor) -> Record:
        name = re.sub(r"[ \t]", "", cursor.expect(pattern, what))
        return Record(name=name.lower() if fold else name, params=_read_params(cursor)[0])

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
    if target != "*":
        uri.parse(target)
    listed, own = _read_params(cursor, "tag")
    display = _unquoted(name) if name else OMIT
    return Record(displayName=display, uri=target, tag=own.get("tag", OMIT), params=listed)


def _write_address(value: Record) -> str:
    name = "" if value.displayName is OMIT else _quoted(value.displayName) + " "
    target = "*" if value.uri == "*" else f"<{value.uri}>"
    return name + target + _write_params(value.params, tag=value.tag)


def _read_via(cursor: Cursor) -> Record:
    """sent-protocol LWS sent-by *( SEMI via-params )"""
    cursor.expect(r"(?i:SIP)[ \t]*/[ \t]*2\.0[ \t]*/", "SIP/2.0/")
    transport = cursor.expect(TOKEN, "a transport").upper()
    host = cursor.expect(uri.HOST, "a host")
    uri.normal_host(host)
    port = number(65535).read(cursor) if cursor.accept(":") else OMIT
    listed, own = _read_params(cursor, "branch")
    branch = own.get("branch", OMIT)
    return Record(transport=transport, host=host, portNumber=port, branch=branch, params=listed)


def _write_via(value: Record) -> str:
    port = "" if value.portNumber is OMIT else f":{value.portNumber}"
    parameters = _write_params(value.params, branch=value.branch)
    return f"SIP/2.0/{value.transport} {value.host}{port}{parameters}"


def _read_cseq(cursor: Cursor) -> Record:
    # 8.1.1.5: below 2**31.
    return Record(number=number(2**31 - 1).read(cursor), method=cursor.expect(TOKEN, "a method"))


def _read_preference(cursor: Cursor) -> Record:
    """RFC 3841 10: "*" *(SEMI ac-params)"""
    cursor.expect(r"\*", "'*'")
    listed, own = _read_params(cursor, _ICSI, "require", "explicit")
    services = own.get(_ICSI, OMIT)
    services = "" if services is OMIT else services
    if ":" in services:
        cursor.remarks.append(f"a colon in {_ICSI} should be written %3A")
    return Record(
        icsiRefs=SetOf(unquote(item).strip().lower() for item in services.split(",") if item),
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
    listed = [_read_parameter(cursor)]
    while cursor.accept(","):
        listed.append(_read_parameter(cursor))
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
VIA = Kind(_read_via, _write_via)
CSEQ = Kind(_read_cseq, lambda value: f"{value.number} {value.method}")
PREFERENCE = Kind(_read_preference, _write_preference)
# RFC 2617 3.2: qop is quoted in a challenge and not in its answer.
CHALLENGE, CREDENTIALS = _credentials(("qop",)), _credentials(())
WARNING = Kind(_read_warning, lambda value: f"{value.code} {value.agent} {_quoted(value.text)}")
MEDIA_TYPE = named(rf"{TOKEN}[ \t]*/[ \t]*{TOKEN}", "a media type")
OPTION = word(TOKEN, "a token", fold=True)
CALL_ID = word(rf"{_WORD}(?:@{_WORD})?", "a call identifier")
# RFC 6050 4.4: service identifiers compare without case.
SERVICE = word(r"(?i:urn:urn-7:)[A-Za-z0-9\-.]++", "a service URN", fold=True)
DATE = word(
    r"(?i:(?:Mon|Tue|Wed|Thu|Fri|Sat|Sun), [0-9]{2} (?:Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov"
    r"|Dec) [0-9]{4} [0-9]{2}:[0-9]{2}:[0-9]{2} GMT)",
    "a date in GMT",
)
