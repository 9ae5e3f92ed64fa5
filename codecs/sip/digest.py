"""Digest authentication (RFC 2617 3.2.2, RFC 3261 22.4)."""

import hashlib
from collections.abc import Mapping


def _md5(*parts: str | bytes) -> str:
    octets = (part.encode() if isinstance(part, str) else part for part in parts)
    return hashlib.md5(b":".join(octets), usedforsecurity=False).hexdigest()


def response(fields: Mapping[str, str], password: bytes, method: str, body: bytes = b"") -> str:
    """The `response` that belongs to the other parameters of an Authorization."""
    secret = _md5(fields.get("username", ""), fields.get("realm", ""), password)
    qop, nonce = fields.get("qop"), fields.get("nonce", "")
    covers_body = qop is not None and qop.lower() == "auth-int"
    request = _md5(method, fields.get("uri", ""), *([_md5(body)] if covers_body else []))
    if qop is None:
        return _md5(secret, nonce, request)
    return _md5(secret, nonce, fields.get("nc", ""), fields.get("cnonce", ""), qop, request)
