"""The System Simulator of one case. Each case gets new ports, so it starts from a known state."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from twisted.internet.defer import Deferred

from ..codecs.interface import Context
from ..codecs.keys import XmlKeys
from ..codecs.sip.flow import host_port
from ..ports import control
from ..ports.driver import GNSS_PORT_TYPE, UT_PORT_TYPE, DriverPort
from ..ports.pc5 import port as pc5
from ..ports.sip import port as sip
from ..ports.sip.transport import CannotListen
from ..ptcs.ss_nw.network import Network
from ..ptcs.ss_ue1 import Peer
from ..runtime.clock import Clock
from ..runtime.executor import Emit, Executor
from ..runtime.ports import Adapter
from ..ue.device import Device
from ..ue.service import SPELLING
from .instruments import Instruments, ReferenceDriver

if TYPE_CHECKING:
    from ..ports.dns.port import DnsPort
    from ..ports.http.port import HttpPort
    from ..ptcs.ss_nw.mcx.checklist import Checklist
    from ..ptcs.ss_nw.mcx.servers import Servers

NewDevice = Callable[[Clock, Mapping[str, Any], Context], Device]


def codec_context(values: Mapping[str, Any]) -> Context:
    csk, csk_id = values["px_MCX_CSK"], values["px_MCX_CSK_ID"]
    return Context(
        keys={
            name: XmlKeys.from_csk(csk, csk_id, values[f"px_{spelt}_ID_User_A"])
            for name, spelt in SPELLING.items()
        },
        verify_signatures=values["px_MCX_XmlIntegrity"],
        signature_type=values["px_MCX_SignatureContentType"],
    )


@contextmanager
def _naming(parameter: str) -> Iterator[None]:
    try:
        yield
    except CannotListen as error:
        raise CannotListen(f"{parameter}: {error}") from None


class Simulator:
    def __init__(
        self, values: Mapping[str, Any], clock: Clock, emit: Emit, instruments: Instruments
    ) -> None:
        # With the port numbers that were really taken.
        self.values = dict(values)
        self._clock, self._emit = clock, emit
        self.instruments, self.control = instruments, control.ControlPort()
        self.adapters: dict[str, Callable[[], Adapter]] = {control.PORT_TYPE: lambda: self.control}
        # Where the SS listens for the device, in words.
        self.where = ""
        self._sip: sip.SipPort | None = None
        self._pc5: pc5.Pc5Port | None = None
        self._http: HttpPort | None = None
        self._dns: DnsPort | None = None
        self._device: Device | None = None
        self.network: Network | None = None
        self._is_full = values["px_MCX_Preamble"] == "full"
        self._network_closed: Deferred[None] | None = None
        # Those that XML is protected with. After the full preamble they are the device's choice.
        uploads = self._is_full and "csk" not in values["px_MCX_PreambleSkips"]
        self._keys = {} if uploads else dict(codec_context(values).keys)

    def _notice(self, text: str) -> None:
        self._emit("notice", text=text)

    def _open_network(self) -> None:
        values, context = self.values, replace(codec_context(self.values), keys=self._keys)
        port = self._sip = sip.SipPort(
            self._clock, self._emit, values["px_SS_Address"], values["px_SS_SipPort"], context
        )
        values["px_SS_SipPort"] = port.port
        self.adapters[sip.PORT_TYPE] = lambda: port
        self.where = f"{host_port(port.host, port.port)} (UDP and TCP)"
        if values["px_IMS_Security"] == "ipsec":
            from ..ports.sip.protection import Protection

            export = values["px_SS_KeyExportFolder"]
            port.protection = Protection(self._clock, port.host, self._notice, export)
        if values["px_SS_TlsPort"]:
            self._open_tls(port)
        if values["px_SS_DnsPort"]:
            self._open_dns()
        if self._is_full:
            self._open_http()
        self.network = Network(values, port, self.device_acted, self._new_servers)

    def _open_tls(self, port: sip.SipPort) -> None:
        from ..ports.sip.tls import TlsServer

        server = TlsServer(self._clock, self.values, self._notice)
        with _naming("px_SS_TlsPort"):
            number = port.endpoint.transport.listen_tls(self.values["px_SS_TlsPort"], server.secure)
        self.where += f" and port {number} (TLS{server.shortfall})"

    def _open_dns(self) -> None:
        from ..ports.dns.port import DnsPort

        with _naming("px_SS_DnsPort"):
            self._dns = DnsPort(self._clock, self._emit, self.values)
        self.where += f" and port {self._dns.port} (DNS)"

    def _open_http(self) -> None:
        from ..ports.http import port as http

        port = self._http = http.HttpPort(self._clock, self._emit, self.values)
        self.values["px_SS_HttpPort"] = port.port
        self.adapters[http.PORT_TYPE] = lambda: port
        self.where += f" and port {port.port} (HTTPS)"

    def _new_servers(self, checklist: "Checklist") -> "Servers | None":
        if not (self._is_full and self._sip):
            return None
        from ..ptcs.ss_nw.mcx.servers import Servers

        return Servers(self.values, self._sip, self._keys, checklist, self._notice)

    def close_network(self) -> Deferred[None]:
        """From here on the device is out of coverage."""

        async def shut() -> None:
            others = [port.shut() for port in (self._http, self._dns) if port]
            if self._sip:
                await self._sip.shut()
            for closed in others:
                await closed

        if self._network_closed is None:
            self._network_closed = Deferred.fromCoroutine(shut())
        if self._pc5:
            self.where = self._pc5.where
        return self._network_closed

    def _open_sidelink(self) -> None:
        port = self._pc5 = pc5.Pc5Port(self._clock, self._emit, self.values)
        self.values["px_PC5_Port"] = port.port
        self.adapters[pc5.PORT_TYPE] = lambda: port
        self.where = port.where

    def open(self, sidelink: bool, new_device: NewDevice | None) -> None:
        if sidelink:
            self._open_sidelink()
        if self._is_full or not sidelink:
            self._open_network()
        driver, clean = self.instruments.upper_tester, self.instruments.without_secrets
        if driver is None and new_device:
            self._device = new_device(self._clock, self.values, codec_context(self.values))
            driver = ReferenceDriver(self._device)
        if user := driver:
            self.adapters[UT_PORT_TYPE] = lambda: DriverPort(user, self._note_power, "user", clean)
        self.adapters[GNSS_PORT_TYPE] = lambda: DriverPort(
            self.instruments.gnss, self._emit, "GNSS", clean
        )

    def _note_power(self, kind: str, **data: Any) -> None:
        self.instruments.may_be_on = (kind, data["action"], data.get("outcome")) != (
            "answer",
            "power-off",
            "yes",
        )
        self._emit(kind, **data)

    def drive(self, executor: Executor) -> None:
        if self._sip:
            self._sip.catch_up = executor.catch_up

    def device_acted(self) -> None:
        if self.instruments.upper_tester:
            self.instruments.upper_tester.device_acted()

    def peer(self) -> Peer:
        return Peer(self.values)

    async def close(self) -> None:
        if self._device:
            await self._device.close()
        await self.close_network()
        if self._pc5:
            await self._pc5.shut()
