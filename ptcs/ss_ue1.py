"""SS-UE1: the off-network peer.

It hands the MTC the messages of the device that the case has claimed, and keeps the link's
housekeeping to itself. One-to-many communication makes no link, so none of that is required.
"""

from collections.abc import Mapping
from typing import Any

from ats.codecs import Context
from ats.codecs.sidelink import signalling
from ats.ports.pc5.port import DATAGRAM, FRAME
from ats.runtime import OMIT, Record, Timer, members, otherwise, replace, snapshot

from .claims import Claims
from .notices import notice

_ANSWERS = {
    "DIRECT_COMMUNICATION_RELEASE": "DIRECT_COMMUNICATION_RELEASE_ACCEPT",
    "DIRECT_COMMUNICATION_KEEPALIVE": "DIRECT_COMMUNICATION_KEEPALIVE_ACK",
}
_ANNOUNCEMENT_SECONDS = 1.0
_EVERYONE = 0xFFFFFF


class Peer:
    def __init__(self, parameters: Mapping[str, Any]) -> None:
        self._announcement: bytes = parameters["px_PC5_Announcement"]
        self._response: bytes = parameters["px_PC5_DiscoveryResponse"]
        self._user: set[str] = {
            value for name, value in parameters.items() if name.endswith("_ID_User_A")
        }
        self._device: str = parameters["px_PC5_UE_Address"]

    async def run(self, claims: Claims) -> None:
        own, announce = members(), Timer("announcement")
        if self._announcement:
            announce.start(0.0)
        while snapshot():
            if got := own.MTC.receive(DATAGRAM):
                own.PC5.send(DATAGRAM, got.value)
            elif got := own.PC5.receive(DATAGRAM):
                self._datagram(got.value, claims)
            elif got := own.PC5.receive(FRAME):
                self._frame(got.value)
            elif announce.timeout():
                own.PC5.send(
                    FRAME, Record(kind="discovery", peer=_EVERYONE, octets=self._announcement)
                )
                announce.start(_ANNOUNCEMENT_SECONDS)
            else:
                await otherwise()

    def _datagram(self, datagram: Record, claims: Claims) -> None:
        message = datagram.monp
        if not self._device and message is not OMIT and message.originatingUserId in self._user:
            self._device = datagram.host
        if self._device not in ("", datagram.host):
            notice(f"a datagram from {datagram.host} is not from the device ({self._device})")
        elif claims.take(datagram):
            members().MTC.send(DATAGRAM, datagram)

    def _frame(self, frame: Record) -> None:
        answer = self._response if frame.kind == "discovery" else _answer(frame.octets)
        if answer:
            members().PC5.send(FRAME, replace(frame, octets=answer))


def _answer(octets: bytes) -> bytes:
    decoded = signalling.decode(octets, Context())
    if decoded.malformed or decoded.value.messageName not in _ANSWERS:
        return b""
    return signalling.encode(
        replace(decoded.value, messageName=_ANSWERS[decoded.value.messageName]), Context()
    )
