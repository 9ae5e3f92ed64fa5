"""The ports and instruments that one case runs on. Each case gets new ones."""

from collections.abc import Callable, Mapping
from typing import Any

from twisted.internet.defer import Deferred

from ..codecs.interface import Context
from ..codecs.keys import XmlKeys
from ..pixit.profile import Profile
from ..ports.sip import port as sip_port
from ..ports.sip.transport import host_port
from ..ports.upper_tester import port as ut_port
from ..ports.upper_tester.command import CommandDriver
from ..ports.upper_tester.port import Answer, Done, Driver
from ..runtime.clock import Clock
from ..runtime.executor import Emit
from ..runtime.ports import Adapter
from ..ue.device import Device


def codec_context(values: Mapping[str, Any]) -> Context:
    csk, csk_id = values["px_MCX_CSK"], values["px_MCX_CSK_ID"]
    return Context(
        keys={"mcdata": XmlKeys.from_csk(csk, csk_id, values["px_MCData_ID_User_A"])},
        verify_signatures=values["px_MCX_XmlIntegrity"],
        signature_type=values["px_MCX_SignatureContentType"],
    )


class _ReferenceDriver:
    """Works the reference UE's user interface within this process."""

    def __init__(self, device: Device) -> None:
        self._device = device
        self._turn = 0

    def perform(self, action: str, arguments: Mapping[str, str], done: Done) -> None:
        turn = self._turn

        def finished(result: bool) -> None:
            if turn == self._turn:
                detail = "" if result else "the reference UE said no"
                done(Answer("yes" if result else "no", detail, "reference UE"))

        performed = Deferred.fromCoroutine(self._device.perform(action, arguments))
        performed.addCallback(finished)
        performed.addErrback(
            lambda failure: done(Answer("broken", repr(failure.value), "reference UE"))
        )

    def cancel(self) -> None:
        self._turn += 1


class Bench:
    def __init__(self, profile: Profile, clock: Clock, emit: Emit) -> None:
        values = profile.values
        context = codec_context(values)
        self.sip = sip_port.SipPort(
            clock, emit, values["px_SS_Address"], values["px_SS_SipPort"], context
        )
        self.values = {**values, "px_SS_SipPort": self.sip.port}
        self.where = f"{host_port(self.sip.host, self.sip.port)} (UDP and TCP)"
        self._device: Device | None = None
        driver: Driver
        if profile.is_reference:
            self._device = Device(clock, self.values, context)
            driver = _ReferenceDriver(self._device)
        else:
            driver = CommandDriver(clock, values["px_UT_Command"], values["px_UT_Timeout"])
        self._upper_tester = ut_port.UpperTesterPort(driver, emit)

    def adapters(self) -> dict[str, Callable[[], Adapter]]:
        return {sip_port.PORT_TYPE: lambda: self.sip, ut_port.PORT_TYPE: lambda: self._upper_tester}

    async def close(self) -> None:
        self._upper_tester.close()
        if self._device:
            await self._device.close()
        await self.sip.endpoint.close()
