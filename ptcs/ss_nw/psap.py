"""The answering point's part of a call: the SDP answer, and ending a call that is left over."""

from typing import Any

from ats.codecs.sip import grammar
from ats.ports.sip.dialog import Dialog
from ats.runtime.values import OMIT, Record, SetOf, replace

from .link import Link

_SPEECH = ("AMR-WB/16000", "AMR/8000", "EVS/16000")


def answer(offer: Record, address: str, port: int) -> Record:
    """RFC 3264 6: the first audio stream with one codec, all others refused."""
    audio: Any = next((media for media in offer.media if media.kind == "audio"), None)
    refused = {
        "portNumber": 0,
        "connection": address,
        **dict.fromkeys(("bandwidths", "codecs", "attributes"), SetOf()),
    }
    media = (
        _accepted(m, address, port) if m is audio else replace(m, **refused) for m in offer.media
    )
    return Record(origin=address, media=SetOf(media))


def _accepted(media: Record, address: str, port: int) -> Record:
    names = {codec.content: codec.name for codec in media.codecs}
    chosen = next((f for f in media.formats if names.get(f) in _SPEECH), media.formats[0])
    kept = [
        a for a in media.attributes if a.name == "fmtp" and str(a.content).startswith(chosen + " ")
    ]
    return replace(
        media,
        portNumber=port,
        formats=(chosen,),
        connection=address,
        # TS 34.229-1 annex C
        bandwidths=grammar.params(AS=37, RS=0, RR=2000),
        codecs=SetOf(codec for codec in media.codecs if codec.content == chosen),
        attributes=SetOf((*kept, *grammar.params(ptime=20, maxptime=240))),
    )


class Psap:
    """Follows the call that the MTC conducts."""

    def __init__(self, link: Link, address: str, port: int) -> None:
        self._link, self._address, self._port = link, address, port
        self._call: Dialog | None = None

    def accepting(self, invite: Record, response: Record) -> Record:
        """The MTC's 200 with the SDP answer in it."""
        self._call = Dialog.accepted(invite, response)
        if invite.body.sdp is OMIT:
            return response
        sdp = answer(invite.body.sdp, self._address, self._port)
        return replace(response, body=replace(response.body, sdp=sdp))

    def follow(self, request: Record) -> None:
        """Takes note of a request in either direction."""
        if self._call and request.headers.callId == self._call.call_id:
            if request.method == "BYE":
                self._call = None
            elif request.headers.fromAddress.tag == self._call.local.tag:
                self._call.sequence = request.headers.cseq.number

    def release(self) -> None:
        call, self._call = self._call, None
        if call:
            self._link.request(call.request("BYE"))
