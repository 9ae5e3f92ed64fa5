"""The participating function of the mission-critical services, where no test table covers it."""

import re

from ats.codecs.sip.flow import Flow
from ats.ports.sip.endpoint import token
from ats.runtime.values import OMIT, Record

from .link import Link

_OTHER_BUSINESS = re.compile(r"application/vnd\.3gpp\.(mcdata-signalling|sms)")


def is_routine(request: Record, after_alert: bool) -> bool:
    """Whether a MESSAGE is plainly something else than an alert: a location report, an SDS or SMS.

    In doubt it is not, so that a faulty alert is judged and not waited for.
    """
    body = request.body
    params = OMIT if body.info is OMIT else body.info.params
    if params is not OMIT and params.alertInd is not OMIT:
        return False
    if any(_OTHER_BUSINESS.fullmatch(part.contentType.name) for part in body.parts):
        return True
    report = OMIT if body.location is OMIT else body.location.report
    names_group = params is not OMIT and params.clientId is not OMIT
    # Once the user is in an emergency, ordinary reports are of that type too.
    is_report = report is not OMIT and (after_alert or report.reportType != "Emergency")
    return is_report and not names_group


def refuse_faulty(link: Link, request: Record, flow: Flow) -> None:
    """403 with the warning of TS 24.379 4.4.2 for broken protection, else 400."""
    text = None
    if any("cannot be decrypted" in defect.text for defect in request.defects):
        text = "140 unable to decrypt XML content"
    elif request.body.integrity == "broken":
        text = "139 integrity protection check failed"
    if text:
        link.answer(request, flow, 403, warning=(Record(code=399, agent="ats", text=text),))
    else:
        link.answer(request, flow, 400)


def accept_publication(link: Link, request: Record, flow: Flow) -> None:
    expires = 3600 if request.headers.expires is OMIT else request.headers.expires
    link.answer(request, flow, 200, sipETag=token(), expires=expires)


def may_concern_aliases(request: Record) -> bool:
    """Whether a SUBSCRIBE or PUBLISH is not plainly about something else, such as affiliation."""
    headers, body = request.headers, request.body
    params = OMIT if body.info is OMIT else body.info.params
    event = None if headers.event is OMIT else headers.event.name
    if request.method == "SUBSCRIBE":
        in_dialog = headers.toAddress.tag is not OMIT
        asks = params is not OMIT and params.requestType is not OMIT
        ends = event == "presence" and headers.expires == 0 and params is OMIT
        return (
            in_dialog
            or asks
            or ends
            or event not in ("presence", "reg", "xcap-diff", "poc-settings")
        )
    if body.presence is OMIT:
        return event != "poc-settings" and headers.sipIfMatch is OMIT
    presence = body.presence
    return presence.publicationId is OMIT and not any(item.affiliations for item in presence.tuples)
