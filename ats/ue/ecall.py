"""The in-vehicle system's part of an eCall (TS 24.229 5.1.6.11, RFC 8147)."""

import time
from functools import partial
from typing import Any

from ats.codecs.coordinates import Position
from ats.codecs.sip import grammar, multipart
from ats.codecs.sip.body import body
from ats.codecs.sip.dialog import Dialog, token
from ats.codecs.sip.flow import Flow
from ats.codecs.sip.message import with_headers
from ats.codecs.xml import control, pidf
from ats.runtime.values import OMIT, Record, SetOf, replace

from .agent import Agent, succeeded
from .registration import ACCESS, Registration

MMTEL = "urn:urn-7:3gpp-service.ims.icsi.mmtel"
_MSD, _CONTROL = "EmergencyCallData.eCall.MSD", "EmergencyCallData.Control"
_PER_DEGREE = 3_600_000
# Seconds in which the vehicle collects the data that it is asked for.
_GATHERING = 0.25


def _named(name: str, **parameters: str) -> Record:
    return Record(name=name, params=grammar.params(**parameters))


def _by_reference(purpose: str, suffix: str = "", **handling: str) -> tuple[SetOf, dict[str, Any]]:
    """A part, and the header fields that point to it."""
    content_id = f"{token()}@vehicle.invalid"
    part = multipart.part(
        f"application/{purpose}{suffix}", b"", content_id, _named("by-reference", **handling)
    )
    info = grammar.address(f"cid:{content_id}", parameters=grammar.params(purpose=purpose))
    return SetOf([part]), {"callInfo": SetOf([info]), "contentType": _named("multipart/mixed")}


def _first_msd(automatic: bool, position: Position) -> Record:
    still = Record(latitude=0, longitude=0)
    return Record(
        version=3,
        messageIdentifier=1,
        automaticActivation=automatic,
        testCall=False,
        positionCanBeTrusted=True,
        vehicleType="passengerVehicleCategoryM1",
        vin="ATSREFERENCE00001",
        propulsion=SetOf(["electricEnergyStorage"]),
        seconds=int(time.time()),
        time=OMIT,
        location=Record(
            **{axis: round(value * _PER_DEGREE) for axis, value in position._asdict().items()}
        ),
        degrees=OMIT,
        direction=255,
        recent1=still,
        recent2=still,
        occupants=1,
        additional=OMIT,
    )


class Ecall:
    def __init__(
        self, agent: Agent, registration: Registration, automatic: bool, position: Position
    ) -> None:
        self._agent, self.registration = agent, registration
        self._urn = f"urn:service:sos.ecall.{'automatic' if automatic else 'manual'}"
        self._msd = _first_msd(automatic, position)
        self.dialog: Dialog | None = None
        agent.handlers.append(self._incoming)

    async def dial(self) -> None:
        registration = self.registration
        if not await registration.register():
            return
        dialog = self.dialog = registration.dialog(self._urn)
        parts, linking = _by_reference(_MSD, handling="optional")
        presence = OMIT
        if self._agent.settings["pc_eCall_Position"]:
            # TS 24.229 5.1.6.8.2, RFC 6442
            content_id = f"{token()}@vehicle.invalid"
            parts = SetOf((*parts, multipart.part("application/pidf+xml", b"", content_id)))
            presence = pidf.presence(locations=(Record(hasInfo=True, hasRules=True),))
            linking["geolocation"] = SetOf([grammar.address(f"cid:{content_id}")])
            linking["geolocationRouting"] = "yes"
        accepted = ("application/sdp", "application/3gpp-ims+xml", f"application/{_CONTROL}+xml")
        response = await registration.send(
            dialog,
            "INVITE",
            body(sdp=self.offer(), msd=self._msd, presence=presence, parts=parts),
            contact=registration.contact(
                grammar.params(**{"+g.3gpp.icsi-ref": grammar.icsi_list([MMTEL])}, audio=None)
            ),
            pPreferredIdentity=SetOf([grammar.address(self._agent.identity)]),
            pPreferredService=SetOf([MMTEL]),
            acceptContact=SetOf(
                [Record(icsiRefs=SetOf([MMTEL]), require=False, explicit=False, params=SetOf())]
            ),
            supported=SetOf(["100rel"]),
            accept=SetOf(map(_named, accepted)),
            recvInfo=SetOf([_named(_MSD)]),
            **linking,
        )
        if response and succeeded(response):
            dialog.confirm(response)
            # Requests in the early dialog may have used further numbers.
            ack = with_headers(dialog.request("ACK"), cseq=Record(number=1, method="ACK"))
            self._agent.send(ack, registration.flow)

    def offer(self) -> Record:
        audio = Record(
            kind="audio",
            portNumber=49170,
            protocol="RTP/AVP",
            formats=("97", "98"),
            connection=self._agent.host,
            bandwidths=grammar.params(AS=49),
            codecs=grammar.params(**{"AMR-WB/16000": 97, "AMR/8000": 98}),
            attributes=grammar.params(ptime=20),
        )
        return Record(origin=self._agent.host, media=SetOf([audio]))

    def _incoming(self, request: Record, flow: Flow) -> bool:
        dialog = self.dialog
        if dialog is None or not dialog.holds(request) or request.method not in ("INFO", "BYE"):
            return False
        self._agent.answer(request, flow, pAccessNetworkInfo=ACCESS)
        if request.method == "BYE":
            self.dialog = None
        elif request.body.eCallControl is not OMIT:
            for asked in request.body.eCallControl.requests:
                obey = partial(self._obey, dialog, asked, request.body.parts[0].contentId)
                self._agent.endpoint.clock.later(_GATHERING, obey)
        return True

    def _obey(self, dialog: Dialog, asked: Record, content_id: str) -> None:
        if self.dialog is not dialog or self._agent.endpoint.transport.closed:
            return
        if (asked.actionName, asked.datatype) == ("send-data", "eCall.MSD"):
            self._msd = replace(self._msd, messageIdentifier=self._msd.messageIdentifier + 1)
            parts, linking = _by_reference(_MSD)
            content = body(msd=self._msd, parts=parts)
        else:
            reason = "data-unsupported" if asked.actionName == "send-data" else "unsupported"
            result = Record(actionName=asked.actionName, success=False, reason=reason)
            ack = Record(ref=content_id, received=OMIT, results=SetOf([result]))
            parts, linking = _by_reference(_CONTROL, "+xml")
            content = body(eCallControl=control.control(acks=SetOf([ack])), parts=parts)
        fields = {
            "infoPackage": _named(_MSD),
            "contentDisposition": _named("Info-Package"),
            **linking,
        }
        info = dialog.request("INFO", content, **fields, **self.registration.common_headers())
        self._agent.send(info, self.registration.flow)
