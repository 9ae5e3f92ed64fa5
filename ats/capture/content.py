"""Tells SIP from other traffic by what it looks like."""

import re

_TOKEN = rb"[\w.!%*+`'~-]"
# A status line, a request line or the start of one, or any line of text with a Via of SIP below
# unless it begins as syslog does.
_SIP = re.compile(
    rb"[\r\n]*+(?:SIP/\d|%s++ ++(?:(?:sips?|tel|urn:service):|[^\r\n]{1,2048}? SIP/\d)"
    rb"|(?!<)[ -~]++\r?\n(?:[^\r\n]++\r?\n)*?(?:via|v)[ \t]*+:\s*+SIP\s*+/)" % _TOKEN,
    re.IGNORECASE,
)
# A start line with a header field after it. A body need not end with a line end, so a method
# that follows one directly is found only if it is known.
_START = re.compile(
    rb"(?:SIP/2\.0 [1-6]\d\d [^\r\n]{0,256}+|(?:ACK|BYE|CANCEL|INFO|INVITE|MESSAGE|NOTIFY|OPTIONS"
    rb"|PRACK|PUBLISH|REFER|REGISTER|SUBSCRIBE|UPDATE|(?<=\n)[A-Z]{1,32}+) \S{1,2048}+ SIP/2\.0)"
    rb"\r\n%s{1,64}+[ \t]*+:" % _TOKEN
)
LONGEST_START = 2200
_TLS = re.compile(rb"[\x14-\x17]\x03[\x00-\x04]")
_HTTP = re.compile(rb"HTTP/1\.|[A-Z]++ \S++ HTTP/[12]\.")
_STUN_COOKIE = b"\x21\x12\xa4\x42"

begins_sip, begins_tls, begins_http = _SIP.match, _TLS.match, _HTTP.match


def next_start(octets: bytes) -> int | None:
    """Where the first SIP message begins in a piece from the middle of a stream."""
    found = _START.search(octets) if b"SIP/2.0" in octets else None
    return found.start() if found else None


def is_keep_alive(datagram: bytes) -> bool:
    """RFC 5626 3.5."""
    return not datagram.strip(b"\r\n\0 ") or datagram[4:8] == _STUN_COOKIE
