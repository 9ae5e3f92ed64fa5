"""The names under which a device reaches the SS. DNS and the certificate for SIP follow them."""

from collections.abc import Mapping
from ipaddress import ip_address
from typing import Any

# The host of the Service-Route (TS 34.229-1 A.1.3). A client with no outbound proxy looks it up.
SCSCF = "scscf.3gpp.org"


def sip_domains(values: Mapping[str, Any]) -> dict[str, str]:
    """Each name, in lower case, with the host that serves SIP for it."""
    home, *others = (
        name.lower().removesuffix(".")
        for name in (values["px_IMS_HomeDomainName"], *values["px_SS_HostNames"], SCSCF)
    )
    pcscf = f"pcscf.{home}"
    at_home = {} if _is_address(home) else {home: pcscf, pcscf: pcscf}
    return at_home | {n: n for n in others if n not in at_home and not _is_address(n)}


def _is_address(host: str) -> bool:
    try:
        ip_address(host.strip("[]"))
    except ValueError:
        return False
    return True
