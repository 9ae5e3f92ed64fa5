"""Faults in the handling of functional aliases."""

from collections.abc import Iterator

from ...runtime.values import OMIT, Record, SetOf
from .. import documents
from ..edits import add, change, double, drop, encrypted, put, take
from ..variant import Mutation, Variant
from . import sip
from .sip import PARAMS, STRANGER
from .table import Table, advised, fails, malformed, variants, warns

_PRESENCE = "body.presence"
_TUPLE = f"{_PRESENCE}.tuples"
_ALIAS = f"{_TUPLE}.aliases"
_NAMED_ALIAS = " ".join(f"px_{s}_FunctionalAlias=sip:fire@example.org" for s in ("MCData", "MCPTT"))
ALIAS_LISTED = add(_ALIAS, Record(id=encrypted(STRANGER), status=OMIT, expires=OMIT))
ID_IN_STATUS = documents.elements(
    "presence",
    lambda root: root.find(".//{*}status").append(root.find("{*}p-id-fa")),  # type: ignore[union-attr, arg-type]
)

_EVENT: Table = {
    "event-wrong": fails(put("headers.event.name", "dialog")),
    "expires-wrong": fails(put("headers.expires", 3600)),
    "expires-missing": fails(drop("headers.expires")),
}
_ACCEPT: Table = {
    "accept-missing": fails(drop("headers.accept")),
    "accept-wrong": fails(
        put("headers.accept.name", "text/plain"), field="headers.accept[application/pidf+xml]"
    ),
}
_SUBSCRIBE: Table = {
    "contact-missing": fails(drop("headers.contact")).breaking("dialog-contact"),
    "contact-doubled": fails(double("headers.contact")),
    "request-type-wrong": fails(put(f"{PARAMS}.requestType", "notify")),
    "request-type-missing": fails(drop(f"{PARAMS}.requestType")),
}
_PUBLISH: Table = {
    "presence-of-other-service": fails(put(f"{_PRESENCE}.service", "mcvideo")),
    "entity-wrong": fails(put(f"{_PRESENCE}.entity.content", STRANGER)),
    "entity-in-clear": fails(put(f"{_PRESENCE}.entity.protection", "unencrypted")),
    "publication-id-missing": fails(drop(f"{_PRESENCE}.aliasPublicationId")),
    "publication-id-doubled": fails(documents.doubled("p-id-fa"), field="defects", says="once"),
    "publication-id-in-status": malformed(ID_IN_STATUS, says="must be a child of <presence>"),
    "tuple-doubled": fails(double(_TUPLE)),
    "client-id-empty": fails(put(f"{_TUPLE}.id.content", "")),
    "client-id-in-clear": fails(put(f"{_TUPLE}.id.protection", "unencrypted")),
}


def _entry(*before: Mutation) -> Table:
    return {
        "alias-empty": fails(*before, put(f"{_ALIAS}.id.content", "")),
        "alias-in-clear": fails(*before, put(f"{_ALIAS}.id.protection", "unencrypted")),
        "alias-status-present": fails(*before, put(f"{_ALIAS}.status", "activated")),
        "alias-expires-present": fails(*before, put(f"{_ALIAS}.expires", "2030-01-01T00:00:00Z")),
    }


_ACTIVATE: Table = {
    "presence-missing": fails(drop(_PRESENCE)),
    "alias-missing": fails(put(_ALIAS, SetOf())),
    "alias-wrong": fails(put(f"{_ALIAS}.id.content", STRANGER), given=_NAMED_ALIAS),
    "if-match-present": warns(put("headers.sipIfMatch", "stale")),
}
_DEACTIVATE: Table = {
    "if-match-wrong": fails(put("headers.sipIfMatch", "stale")),
    "if-match-missing": warns(drop("headers.sipIfMatch")),
    "client-id-wrong": fails(change(f"{_TUPLE}.id.content", lambda own: f"{own}0")),
    "publication-id-reused": fails(
        take(
            f"{_PRESENCE}.aliasPublicationId",
            lambda scene: scene.earlier["activate"].body.presence.aliasPublicationId,
        )
    ),
}
_UNSUBSCRIBE: Table = {
    "uri-is-psi": warns(take("requestUri", lambda scene: scene.earlier["subscribe"].requestUri)),
}
_TERMINATED_OK: Table = advised(
    {
        **{name: sip.RESPONSE[name] for name in ("bad-header", "refused", "to-tag-missing")},
        **{
            name: fails(*sip.RESPONSE[name].mutations, says="no SIP 200 (OK) for the final")
            for name in ("request-instead", "absent")
        },
    }
)


def faults() -> Iterator[Variant]:
    request = (sip.SERVICE_REQUEST, sip.PROTECTED, _EVENT)
    yield from variants("subscribe", *request, _ACCEPT, _SUBSCRIBE)
    yield from variants("activate", *request, _PUBLISH, _entry(), _ACTIVATE)
    yield from variants("deactivate", *request, _PUBLISH, _entry(ALIAS_LISTED), _DEACTIVATE)
    yield from variants("unsubscribe", sip.IN_DIALOG, _EVENT, _ACCEPT, _UNSUBSCRIBE)
    for kind in ("status-ok", "activated-ok", "deactivated-ok"):
        yield from variants(kind, sip.RESPONSE)
    yield from variants("terminated-ok", _TERMINATED_OK)
