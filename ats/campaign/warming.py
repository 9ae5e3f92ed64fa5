"""Work that would hold up an answer to the device, done before a case begins instead."""

import gc
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from typing import Any

from ..codecs import registry
from ..codecs.interface import Context
from ..codecs.keys import XmlKeys
from ..codecs.sip import message as sip
from ..codecs.sip.body import body
from ..codecs.xml import mc_info
from ..runtime.values import Record
from .catalogue import Case

# The youngest objects a few at a time. Older ones take tens of milliseconds, so they wait until
# there are a million, which takes a flood.
_COLLECT_AFTER = (1000, 1000, 10)
# With each grammar that the first requests of a device need, since those compile on first use.
_SPECIMEN = (
    b"REGISTER sip:a.invalid SIP/2.0\r\nVia: SIP/2.0/UDP 192.0.2.1:1;branch=z9hG4bK1;rport\r\n"
    b"Max-Forwards: 70\r\nFrom: <sip:a@a.invalid>;tag=1\r\nTo: <sip:a@a.invalid>\r\nCall-ID: 1\r\n"
    b'CSeq: 1 REGISTER\r\nContact: <sip:a@192.0.2.1:1;transport=udp>;+sip.instance="<urn:a:b>"\r\n'
    b'Authorization: Digest username="a",realm="a",nonce="",uri="sip:a.invalid",response=""\r\n'
    b"Security-Client: ipsec-3gpp;alg=hmac-md5-96\r\nRequire: sec-agree\r\nExpires: 1\r\n"
    b'Accept-Contact: *;+g.3gpp.icsi-ref="urn%3Aurn-7%3Aa";require\r\nEvent: reg\r\n'
    b"P-Preferred-Service: urn:urn-7:a\r\nAccept: application/sdp\r\n\r\n"
)


def warm(case: Case, values: Mapping[str, Any]) -> None:
    """Only what the case can need. All of it lasts for the process."""
    _rehearse()
    if values["pc_eCall"] and "pc_MC" not in case.notes.get("requires", ""):
        from ..codecs import msd

        msd.prepare()
    if values["px_MCX_Preamble"] == "full":
        from ..ptcs.ss_nw.mcx import servers

        servers.prepare(values)


@cache
def _rehearse() -> None:
    """Imports the codecs of bodies, and writes and reads a protected message."""
    for name in ("location-info", "pidf", "sdp", "control"):
        registry.codec(name)
    context = Context(keys={"mcptt": XmlKeys.from_csk(bytes(16), bytes(4), "")})
    params = mc_info.parameters(requestUri=Record(content="sip:a@a", protection="encrypted"))
    content = body(info=Record(service="mcptt", params=params), integrity="signed")
    head = sip.decode(_SPECIMEN, context).value.headers
    message = sip.message(head, content, method="REGISTER", requestUri="sip:a.invalid")
    sip.decode(sip.encode(message, context), context)


@contextmanager
def short_pauses() -> Iterator[None]:
    """Collects all garbage now, so that little need be collected within the block."""
    before = gc.get_threshold()
    gc.collect()
    gc.set_threshold(*_COLLECT_AFTER)
    try:
        yield
    finally:
        gc.set_threshold(*before)
