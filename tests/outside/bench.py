"""The SS in a namespace of its own. Its SIP ports are unusual, so that only DNS leads to them."""

import json

from outside.device import ALIAS
from outside.stacks import PASSWORD
from support.lab import Lab

SIP_PORT, TLS_PORT = 5070, 5071


def lab_in(link, folder, case, **pixit):
    return Lab(
        folder,
        case,
        host=link.ss.ipv4,
        prefix=link.ss.command(),
        px_SS_SipPort=SIP_PORT,
        px_SS_DnsPort=53,
        px_IMS_Security="digest",
        px_DigestPasswordForSIP=PASSWORD,
        px_MCData_FunctionalAlias=ALIAS,
        px_SettleTime=0.2,
        px_GuardTime=60,
        **pixit,
    )


def sip_messages(lab):
    """The recorded SIP events, each with its `text`."""
    # The last line may be half written.
    lines = (lab.folder / "run" / "events.jsonl").read_text().split("\n")[:-1]
    return [
        event | {"text": bytes.fromhex(event["octets"]).decode("latin-1")}
        for event in map(json.loads, lines)
        if event.get("protocol") == "SIP"
    ]
