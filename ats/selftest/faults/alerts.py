"""Faults in on-network emergency alerts."""

import re
from collections.abc import Iterator

from ...codecs.sip import grammar, multipart
from ...runtime.values import Record, SetOf, replace
from ...ue.service import SPELLING
from .. import documents, wire
from ..conduct import breaks_down, dawdles, denies, runs_ahead
from ..edits import Scene, add, change, drop, encrypted, named, put, take
from ..position import LOCATION, POINT, moved
from ..stated import DATA_ALERT, NOTICE, PTT_ALERT, RECEIPTS, VIDEO_ALERT
from ..variant import Variant
from . import sip
from .sip import PARAMS, STRANGER
from .table import PROVISIONED, Fault, Table, fails, malformed, variants, warns

_CONTACT = warns(add("headers.contact", grammar.address("sip:ue.invalid")))
_CLIENT = "urn:uuid:00000000-0000-4000-8000-000000000001"
LOCATION_TYPE_WRONG = wire.body(
    lambda body: re.sub(
        rb"3gpp\.mc(\w+)-location",
        lambda own: b"3gpp.mcptt-location" if own[1] == b"video" else b"3gpp.location",
        body,
    )
)


def _own_user(scene: Scene) -> Record:
    service = SPELLING[scene.earlier["alert"].body.info.service]
    return encrypted(scene.settings[f"px_{service}_ID_User_A"])


_MESSAGE: Table = {
    **sip.SERVICE_REQUEST,
    **{name: fault.only_in(DATA_ALERT) for name, fault in sip.PROTECTED.items()},
    "accept-contact-missing": fails(drop("headers.acceptContact")),
    "icsi-ref-wrong": fails(put("headers.acceptContact.icsiRefs", SetOf(["urn:urn-7:other"]))),
    "require-missing": fails(put("headers.acceptContact.require", False)),
    "explicit-missing": fails(put("headers.acceptContact.explicit", False)),
    "icsi-ref-unescaped": warns(wire.head(rb"%3A", b":"), field="remarks", says="%3A"),
    # Real clients do this.
    "require-and-explicit-doubled": warns(
        wire.head(rb"^Accept-Contact: \*", rb"\g<0>;require;explicit"),
        field="remarks",
        says="twice",
    ),
    "contact-present": _CONTACT,
    "info-missing": fails(drop("body.info")),
    "group-missing": fails(drop(f"{PARAMS}.requestUri")),
    "alert-ind-missing": fails(drop(f"{PARAMS}.alertInd")),
    "alert-ind-wrong": fails(change(f"{PARAMS}.alertInd.content", lambda raised: not raised)),
    "alert-ind-doubled": malformed(documents.doubled("alert-ind"), says="occurs 2 times"),
    "alert-ind-wrong-key": fails(
        documents.under_wrong_key("alert-ind"), field=f"{PARAMS}.alertInd.protection"
    ),
    "alert-ind-in-clear": fails(put(f"{PARAMS}.alertInd.protection", "unencrypted")).only_in(
        DATA_ALERT
    ),
    "request-type-present": fails(put(f"{PARAMS}.requestType", "group-sds")).only_in(DATA_ALERT),
    "client-id-in-clear": fails(put(f"{PARAMS}.clientId.protection", "unencrypted")).only_in(
        DATA_ALERT
    ),
}


def _located(fault: Fault) -> Fault:
    """Only the MCPTT case has a table for the location's content; MCVideo borrows it."""
    return fault.only_in(PTT_ALERT, VIDEO_ALERT).advisory_in(VIDEO_ALERT)


def _axis(axis: str) -> Table:
    return {
        f"{axis}-missing": fails(drop(f"{POINT}.{axis}")).advisory_in(VIDEO_ALERT),
        f"{axis}-in-clear": fails(put(f"{POINT}.{axis}.protection", "unencrypted")).only_in(
            DATA_ALERT
        ),
        f"{axis}-wrong-key": fails(
            documents.under_wrong_key(axis), field=f"{POINT}.{axis}.protection"
        ).only_in(DATA_ALERT, PTT_ALERT),
        f"{axis}-just-above": _located(fails(moved(axis, +1, outside=True))),
        f"{axis}-just-below": _located(fails(moved(axis, -1, outside=True))),
    }


_ALERT: Table = {
    "late": fails(dawdles("alert-send", 1.05), says="no SIP MESSAGE from the UE within"),
    "registration-late": fails(
        dawdles("power-on", 1.05), says="REGISTER", given=PROVISIONED
    ).at_step("preamble", "inconc"),
    "not-sent": fails(denies("alert-send"), says="could not do alert-send").at_step("2", "inconc"),
    "early": fails(
        runs_ahead("power-on", "alert-send", service="mcdata"),
        says="before the user's alert-send",
        given=PROVISIONED,
    )
    .at_step("1")
    .only_in(DATA_ALERT),
    "success-not-shown": fails(denies("saw-alert-success"), says="an indication of success")
    .at_step("3")
    .only_in(DATA_ALERT),
    "display-unreadable": fails(breaks_down("saw-alert-success"), says="could not answer")
    .at_step("3", "inconc")
    .only_in(DATA_ALERT),
    "not-well-formed": malformed(documents.xml_text(rb"</\w+info>", b""), says="not well-formed"),
    "doctype": malformed(
        documents.xml_text(rb"\?>", b"?><!DOCTYPE x>"), says="document type declaration"
    ),
    "altered-after-signing": malformed(
        wire.body(lambda body: body.replace(b"Emergency", b"EmergencY")), says="the digest"
    ),
    "client-id-missing": fails(drop(f"{PARAMS}.clientId")),
    "client-id-empty": fails(put(f"{PARAMS}.clientId.content", "")),
    "client-id-not-declared": fails(
        put(f"{PARAMS}.clientId.content", STRANGER), given=f"px_MCX_ClientId={_CLIENT}"
    ),
    "client-id-wrong-key": fails(
        documents.under_wrong_key(r"\w+-client-id"), field=f"{PARAMS}.clientId.protection"
    ),
    "location-missing": fails(drop("body.location")),
    "location-of-other-service": fails(
        change("body.location.service", lambda own: "mcvideo" if own == "mcptt" else "mcptt")
    ),
    "location-type-wrong": malformed(LOCATION_TYPE_WRONG, says="the document in it is one of"),
    "report-missing": fails(drop(LOCATION)),
    "report-type-wrong": warns(put(f"{LOCATION}.reportType", "NonEmergency")),
    "trigger-missing": _located(fails(put(f"{LOCATION}.triggerIds", ()))),
    "coordinate-missing": fails(drop(POINT)).advisory_in(VIDEO_ALERT),
    **_axis("longitude"),
    **_axis("latitude"),
}
_CANCEL: Table = {
    "late": fails(dawdles("alert-cancel", 1.05), says="no SIP MESSAGE from the UE within"),
    "early": fails(runs_ahead("saw-alert-success", "alert-cancel"), says="before the user's")
    .at_step("4")
    .only_in(DATA_ALERT),
    "client-id-wrong": fails(put(f"{PARAMS}.clientId.content", _CLIENT)),
    "originated-by-present": fails(
        put(f"{PARAMS}.originatedBy", encrypted(STRANGER)), field=f"{PARAMS}.originatedBy.content"
    ),
    "originated-by-own": warns(take(f"{PARAMS}.originatedBy", _own_user)),
    "location-present": warns(
        take("body.location", lambda scene: scene.earlier["alert"].body.location)
    ),
}


def _with_text(response_body: Record) -> Record:
    return replace(response_body, parts=SetOf([multipart.part("text/plain", b"thanks")]))


_ACCEPTANCE: Table = {
    **sip.RESPONSE,
    "contact-present": _CONTACT,
}
_TYPED = put("headers.contentType", named("text/plain"))
_RECEIPT_OK: Table = {
    "status-202": warns(put("statusCode", 202)),
    "content-type-present": warns(_TYPED),
    "body-present": fails(change("body", _with_text), field="body.parts"),
}
_NOTICE_OK: Table = {
    "status-202": fails(put("statusCode", 202)),
    "content-type-present": fails(_TYPED),
}


def faults() -> Iterator[Variant]:
    yield from variants("alert", _MESSAGE, sip.MALFORMED, _ALERT)
    yield from variants("cancel", _MESSAGE, _CANCEL)
    for kind in ("receipt-ok", "cancel-receipt-ok"):
        yield from variants(kind, _ACCEPTANCE, _RECEIPT_OK, given=RECEIPTS)
    for kind, question, step in (
        ("notice-ok", "saw-alert", "3"),
        ("cancel-notice-ok", "saw-alert-cancel", "6"),
    ):
        unseen = fails(denies(question), says="a notification").at_step(step).only_in(NOTICE)
        yield from variants(kind, _ACCEPTANCE, _NOTICE_OK, {"not-shown": unseen})
