"""Who may use the console.

The token opens everything. A browser cannot add it to a reload or a link, so it also gets a cookie.
That opens only pages, since a browser sends a cookie to every port of a host.
"""

import hmac
import secrets
from ipaddress import ip_address
from typing import Any

from . import Refused


def authority(host: str, port: int) -> str:
    """As a browser writes it in Host and Origin."""
    return (f"[{host}]" if ":" in host else host.lower()) + f":{port}" * (port != 80)


class Access:
    def __init__(self, name: str) -> None:
        """`name` is what the console was told to listen on."""
        self._name = name
        self.token, self._cookie = secrets.token_urlsafe(18), secrets.token_urlsafe(18)

    def admit(self, request: Any, token_in_url: str, is_page: bool) -> None:
        local = request.getHost()
        self._check_site(request, local.host, local.port)
        bearer = (request.getHeader(b"authorization") or b"").removeprefix(b"Bearer ")
        cookie = b"ats-console-%d" % local.port
        if is_page and _same(token_in_url.encode(), self.token):
            request.addCookie(cookie, self._cookie, path="/", httpOnly=True, sameSite="lax")
        elif not (
            _same(bearer, self.token)
            or (is_page and _same(request.getCookie(cookie) or b"", self._cookie))
        ):
            raise Refused(401, "Open the address that `ats console` printed, with its token.")

    def _check_site(self, request: Any, host: str, port: int) -> None:
        """A page from elsewhere must get nothing, even if its name now leads to this host."""
        address = ip_address(host)
        address = getattr(address, "ipv4_mapped", None) or address
        names = [str(address), self._name, *["localhost"] * address.is_loopback]
        hosts = request.requestHeaders.getRawHeaders(b"host", [])
        named = b",".join(hosts).decode("latin-1").lower()
        if named not in (authority(name, port) for name in names):
            raise Refused(403, "The Host is not an address of this console.")
        for origin in request.requestHeaders.getRawHeaders(b"origin", []):
            if origin.decode("latin-1").lower() != f"http://{named}":
                raise Refused(403, "The Origin is not this console.")


def _same(given: bytes, expected: str) -> bool:
    return hmac.compare_digest(given, expected.encode())
