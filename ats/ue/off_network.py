"""The off-network emergency alert client (TS 24.281 11.3.3), and its sidelink."""

from collections.abc import Callable, Mapping
from typing import Any

from ats.codecs import Context, ip
from ats.codecs.sidelink import frames, monp, signalling
from ats.codecs.sidelink.frames import Frame
from ats.ports.pc5.framed import FrameProtocol
from ats.ports.pc5.multicast import Multicast
from ats.runtime.clock import Call, Clock, cancel
from ats.runtime.values import Record

from .dialling import dial
from .service import Service

_OWN_ID = 0x000101


class Sidelink:
    """The acknowledgements that it hears change nothing for the originator, so it reads none."""

    def __init__(self, clock: Clock, settings: Mapping[str, Any]) -> None:
        self._clock, self._settings = clock, settings
        self._group = settings["px_PC5_GroupAddress"], settings["px_PC5_Port"]
        self._multicast: Multicast | None = None
        self._framed: FrameProtocol | None = None

    async def open(self) -> None:
        address = self._settings["px_SS_Address"]
        if self._settings["px_PC5_Link"] == "ip":
            self._multicast = Multicast(
                self._clock,
                self._settings["px_UE_Address"] or address,
                *self._group,
                lambda _: None,
            )
            return
        self._framed = await dial(
            self._clock, address, self._group[1], FrameProtocol(self._clock, lambda _: None)
        )

    def send(self, message: Record, ttl: int = 255) -> None:
        self.write(monp.encode(message, Context()), ttl)

    def write(self, payload: bytes, ttl: int) -> None:
        if self._multicast:
            self._multicast.send(payload, ttl)
        source = ("fe80::1" if ":" in self._group[0] else "169.254.0.1"), self._group[1]
        self._frame(
            frames.IP, "Group", ip.udp_packet(ip.Datagram(source, self._group, ttl, payload))
        )

    def release(self) -> None:
        message = signalling.message(
            "DIRECT_COMMUNICATION_RELEASE", sequenceNumber=1, releaseReason=1
        )
        self._frame(frames.SIGNALLING, "Own", signalling.encode(message, Context()))

    def _frame(self, kind: int, target: str, payload: bytes) -> None:
        if self._framed:
            self._framed.send(
                Frame(
                    kind,
                    _OWN_ID,
                    int.from_bytes(self._settings[f"px_PC5_{target}Layer2Id"]),
                    payload,
                )
            )

    def close(self) -> None:
        if self._multicast:
            self._multicast.close()
        if self._framed:
            self._framed.transport.loseConnection()
        self._multicast = self._framed = None


class OffNetworkAlerts:
    def __init__(
        self,
        later: Callable[[float, Callable[[], object]], Call],
        settings: Mapping[str, Any],
        link: Sidelink,
        service: Service,
    ) -> None:
        self._later, self._settings, self._link, self._service = later, settings, link, service
        self._group = service.group
        # Running in the state "E2: Emergency state".
        self._tfe2: Call | None = None

    def send(self, group: str | None) -> bool:
        self._group = group or self._service.group
        if self._tfe2 is None:
            self._transmit()
        return True

    def _transmit(self) -> None:
        self._send(
            "GROUP EMERGENCY ALERT", organizationName=self._settings["px_MCX_OrganizationName"]
        )
        self._tfe2 = self._later(self._settings["px_TFE2"], self._transmit)

    def cancel(self) -> bool:
        if self._tfe2 is None:
            return False
        self._send("GROUP EMERGENCY ALERT CANCEL", sendingUserId=self._service.user)
        self.stop()
        self._link.release()
        return True

    def stop(self) -> None:
        cancel(self._tfe2)
        self._tfe2 = None

    def _send(self, name: str, **fields: str) -> None:
        service = self._service
        self._link.send(
            monp.message(
                service.name, name, groupId=self._group, originatingUserId=service.user, **fields
            )
        )
