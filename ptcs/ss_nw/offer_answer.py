"""The answering point's side of a speech session (RFC 3264), with preconditions (RFC 3312)."""

from typing import Any

from ats.codecs import sdp
from ats.codecs.interface import Context
from ats.codecs.sip import grammar, multipart
from ats.runtime.values import OMIT, Record, SetOf, replace

_SPEECH = ("AMR-WB/16000", "AMR/8000", "EVS/16000")
_OPPOSITE = {"sendonly": "recvonly", "recvonly": "sendonly", "send": "recv", "recv": "send"}


def _speech(offer: Record) -> Any:
    usable = (
        media
        for media in offer.media
        if media.kind == "audio" and media.portNumber and media.protocol in ("RTP/AVP", "RTP/AVPF")
    )
    return next(usable, None)


def has_speech(offer: Record) -> bool:
    return _speech(offer) is not None


def _qos(media: Record, name: str) -> list[list[str]]:
    """The words of each `a=curr:qos` or `a=des:qos`, after `qos`."""
    lines = (str(item.content).split() for item in media.attributes if item.name == name)
    return [words[1:] for words in lines if len(words) == 3 + (name == "des") and words[0] == "qos"]


def is_reserved(offer: Record) -> bool:
    """Whether the offerer has the resources that it has made mandatory."""
    media = _speech(offer)
    if media is None:
        return True
    current = {words[0]: words[1] for words in _qos(media, "curr")}
    return all(
        current.get(status) in ("sendrecv", direction)
        for strength, status, direction in _qos(media, "des")
        if strength == "mandatory" and status != "remote" and direction != "none"
    )


class Session:
    def __init__(self, address: str, port: int, uses_preconditions: bool) -> None:
        self._address, self._port, self._uses_preconditions = address, port, uses_preconditions
        self._last: Record | None = None
        self._revision = 0

    def described(self, content: Record, offer: Any) -> Record:
        """`content` with the answer to `offer`, or with an offer if there is none."""
        own = (self._last or self._offer()) if offer is OMIT else self._answer(offer)
        self._revision += self._last not in (None, own)
        self._last = own
        if not self._revision:
            return replace(content, sdp=own)
        part = multipart.part("application/sdp", sdp.encode(own, Context(), self._revision))
        return replace(content, parts=SetOf((part, *content.parts)))

    def _offer(self) -> Record:
        codecs = grammar.params(**{"AMR-WB/16000": 97, "AMR/8000": 98, "PCMA/8000": 8})
        audio = Record(
            kind="audio",
            portNumber=self._port,
            protocol="RTP/AVP",
            formats=tuple(codec.content for codec in codecs),
            connection=self._address,
            bandwidths=grammar.params(AS=80),
            codecs=codecs,
            attributes=grammar.params(ptime=20, maxptime=240),
        )
        return Record(origin=self._address, media=SetOf([audio]))

    def _answer(self, offer: Record) -> Record:
        """Section 6: the first speech stream with one codec, all others refused."""
        refused = {
            "portNumber": 0,
            "connection": self._address,
            **dict.fromkeys(("bandwidths", "codecs", "attributes"), SetOf()),
        }
        speech = _speech(offer)
        media = (
            self._accepted(offer, m) if m is speech else replace(m, **refused) for m in offer.media
        )
        return Record(origin=self._address, media=SetOf(media))

    def _accepted(self, offer: Record, media: Record) -> Record:
        names = {codec.content: codec.name for codec in media.codecs}
        tones = [f for f in media.formats if names.get(f, "").startswith("TELEPHONE-EVENT/")]
        voices = [f for f in media.formats if f not in tones] or tones
        chosen = next((f for f in voices if names.get(f) in _SPEECH), voices[0])
        rate = names.get(chosen, "/8000").split("/")[1]
        formats = [chosen, *[f for f in tones if f != chosen and names[f].endswith(f"/{rate}")][:1]]
        attributes = [
            *(a for a in media.attributes if a.name == "fmtp" and _format_of(a) in formats),
            *grammar.params(ptime=20, maxptime=240),
            *(
                Record(name=_OPPOSITE.get(a.name, a.name), content=OMIT)
                for a in media.attributes
                if a.name in sdp.DIRECTIONS
            ),
            *(_preconditions(media, is_reserved(offer)) if self._uses_preconditions else ()),
        ]
        # TS 34.229-1 annex C has these for AMR.
        is_amr = names.get(chosen, "").startswith("AMR")
        return replace(
            media,
            portNumber=self._port,
            formats=tuple(formats),
            connection=self._address,
            bandwidths=grammar.params(AS=37, RS=0, RR=2000) if is_amr else media.bandwidths,
            codecs=SetOf(codec for codec in media.codecs if codec.content in formats),
            attributes=SetOf(attributes),
        )


def _format_of(attribute: Record) -> str:
    return str(attribute.content).partition(" ")[0]


def _preconditions(media: Record, is_met: bool) -> list[Record]:
    """RFC 3312 5.2, from the other end. The SS's own resources are always there."""
    status = {"local": "remote", "remote": "local"}
    lines = []
    for theirs, direction in _qos(media, "curr"):
        known = "sendrecv" if theirs == "remote" else _OPPOSITE.get(direction, direction)
        lines.append(("curr", f"qos {status.get(theirs, theirs)} {known}"))
    for strength, theirs, direction in _qos(media, "des"):
        wanted = f"{status.get(theirs, theirs)} {_OPPOSITE.get(direction, direction)}"
        lines.append(("des", f"qos {strength} {wanted}"))
        if not is_met and strength == "mandatory" and theirs != "remote":
            lines.append(("conf", f"qos {wanted}"))
    return [Record(name=name, content=content) for name, content in lines]
