"""The TTCN-3 port type `Pc5Port_Type`, on either link."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from ats.codecs import ip
from ats.codecs.interface import Context, Decoded, Malformed
from ats.codecs.json_form import to_json
from ats.codecs.sidelink import frames, monp, signalling
from ats.codecs.sidelink.frames import Frame
from ats.codecs.sip.flow import host_port
from ats.runtime.clock import Clock
from ats.runtime.executor import Emit
from ats.runtime.values import OMIT, Record

from .framed import FramedServer
from .multicast import Multicast

PORT_TYPE = "Pc5_Types.Pc5Port_Type"
DATAGRAM, FRAME = "Pc5_Types.Datagram_Type", "Pc5_Types.Frame_Type"
_KINDS = {frames.DISCOVERY: "discovery", frames.SIGNALLING: "signalling"}


class Pc5Port:
    def __init__(self, clock: Clock, emit: Emit, settings: Mapping[str, Any]) -> None:
        self._emit = emit
        self._deliver: Callable[[str, Any], None] = lambda *_: None
        self._address, self._group = settings["px_SS_Address"], settings["px_PC5_GroupAddress"]
        self._own_id, self._group_id = (
            int.from_bytes(settings[f"px_PC5_{name}"]) for name in ("OwnLayer2Id", "GroupLayer2Id")
        )
        self._stray_kinds: set[int] = set()
        self._link: Multicast | FramedServer
        if settings["px_PC5_Link"] == "framed":
            self._link = FramedServer(
                clock, self._address, settings["px_PC5_Port"], self._frame_arrived
            )
            self.where = f"{host_port(self._address, self._link.port)} (framed sidelink)"
        else:
            self._link = Multicast(
                clock, self._address, self._group, settings["px_PC5_Port"], self._arrived
            )
            self.where = (
                f"{host_port(self._group, self._link.port)} on the interface of {self._address}"
            )
        self.port = self._link.port

    def open(self, deliver: Callable[[str, Any], None]) -> None:
        self._deliver = deliver

    def close(self) -> None:
        self._deliver = lambda *_: None

    async def shut(self) -> None:
        if closing := self._link.close():
            await closing

    def send(self, type_name: str, value: Any) -> None:
        if type_name == FRAME:
            kind = next(code for code, name in _KINDS.items() if name == value.kind)
            self._send_frame(Frame(kind, self._own_id, value.peer, value.octets))
            return
        payload = monp.encode(value.monp, Context())
        # On a framed link the sender's address is only a label, so a link-local one will do.
        source = (
            self._link.source
            if isinstance(self._link, Multicast)
            else ("fe80::2" if ":" in self._group else "169.254.0.2", self.port)
        )
        datagram = ip.Datagram(source, (self._group, self.port), value.ttl, payload)
        self._record("out", datagram, Decoded(value.monp))
        if isinstance(self._link, Multicast):
            self._link.send(payload, value.ttl)
        else:
            self._link.send(Frame(frames.IP, self._own_id, self._group_id, ip.udp_packet(datagram)))

    def _send_frame(self, frame: Frame) -> None:
        if isinstance(self._link, FramedServer) and self._link.send(frame):
            self._record_frame("out", frame)

    def _arrived(self, datagram: ip.Datagram) -> None:
        decoded = _decoded(datagram.payload)
        self._record("in", datagram, decoded)
        self._deliver(DATAGRAM, _value(decoded, datagram.ttl, datagram.source[0]))

    def _frame_arrived(self, frame: Frame) -> None:
        if frame.kind in _KINDS:
            self._record_frame("in", frame)
            self._deliver(
                FRAME, Record(kind=_KINDS[frame.kind], peer=frame.source, octets=frame.payload)
            )
            return
        try:
            datagram = ip.read_udp(frame.payload) if frame.kind == frames.IP else None
        except Malformed:
            datagram = None
        if datagram and datagram.target == (self._group, self.port):
            self._arrived(datagram)
        elif frame.kind not in self._stray_kinds:
            # Once for each kind, so that a flood of them cannot fill the record.
            self._stray_kinds.add(frame.kind)
            self._emit(
                "notice",
                text=f"a frame of kind {frame.kind} was not UDP to the group's address and port",
            )

    def _record(self, direction: str, datagram: ip.Datagram, decoded: Decoded) -> None:
        ends = [list(datagram.source), list(datagram.target)]
        local, remote = ends if direction == "out" else reversed(ends)
        self._message(
            direction,
            "MONP",
            datagram.payload,
            decoded,
            transport="UDP",
            local=local,
            remote=remote,
            ttl=datagram.ttl,
        )

    def _record_frame(self, direction: str, frame: Frame) -> None:
        discovery = Decoded(Record(messageName="PC5_DISCOVERY"))
        decoded = (
            signalling.decode(frame.payload, Context())
            if frame.kind == frames.SIGNALLING
            else discovery
        )
        self._message(direction, "PC5", frame.payload, decoded, transport="sidelink")

    def _message(
        self, direction: str, protocol: str, octets: bytes, decoded: Decoded, **path: Any
    ) -> None:
        shown = {
            protocol.lower(): to_json(decoded.value) or {},
            "defects": [vars(d) for d in decoded.defects],
        }
        shown |= {"ttl": path["ttl"]} if "ttl" in path else {}
        self._emit(
            "message",
            protocol=protocol,
            direction=direction,
            summary=summary(decoded.value, decoded.defects),
            remark=None,
            octets=octets.hex(),
            decoded=shown,
            identity=decoded.value,
            **path,
        )


def summary(message: Record | None, defects: Sequence[object]) -> str:
    if message:
        return str(message.messageName)
    return "malformed message" if defects else "MCData message"


def read_datagram(payload: bytes, ttl: int, host: str) -> Record:
    return _value(_decoded(payload), ttl, host)


def _decoded(payload: bytes) -> Decoded:
    is_data = payload.startswith(monp.MCDATA_CARRIER)
    return Decoded(None) if is_data else monp.decode(payload, Context())


def _value(decoded: Decoded, ttl: int, host: str) -> Record:
    def listed(advisory: bool) -> tuple[Record, ...]:
        kind = (defect for defect in decoded.defects if defect.advisory == advisory)
        return tuple(Record(offset=defect.offset, text=defect.text) for defect in kind)

    message = decoded.value or OMIT
    return Record(monp=message, ttl=ttl, host=host, defects=listed(False), remarks=listed(True))
