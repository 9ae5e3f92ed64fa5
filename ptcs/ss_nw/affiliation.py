"""Group affiliation (TS 24.379 9.2), which no case judges: whatever is asked for is granted."""

from ats.codecs.sip.body import body
from ats.runtime.values import OMIT, Record, SetOf, replace

# An xs:dateTime that no run reaches.
_FAR_OFF = "2100-01-01T00:00:00Z"


class Affiliations:
    def __init__(self) -> None:
        # By service.
        self._states: dict[str, Record] = {}

    def publish(self, request: Record) -> str | None:
        """Gives the service whose state has changed."""
        presence = request.body.presence
        if presence is OMIT or presence.service is OMIT or not _is_readable(presence):
            return None
        tuples = tuple(
            replace(
                item,
                aliases=SetOf(),
                affiliations=SetOf(
                    replace(entry, status="affiliated", expires=_FAR_OFF)
                    for entry in item.affiliations
                    if request.headers.expires != 0
                ),
            )
            for item in presence.tuples
        )
        signed = "signed" if request.body.integrity == "signed" else "unsigned"
        granted = replace(presence, tuples=tuples, aliasPublicationId=OMIT)
        self._states[presence.service] = body(presence=granted, integrity=signed)
        return str(presence.service)

    def state(self, subscribe: Record, version: int) -> Record | None:
        """A subscriber that names no service gets that of the last publication."""
        info = subscribe.body.info
        return self._states.get(next(reversed(self._states), "") if info is OMIT else info.service)


def _is_readable(presence: Record) -> bool:
    named = [presence.entity]
    for item in presence.tuples:
        named += [item.id, *(entry.id for entry in item.affiliations)]
    return all(value is OMIT or value.content is not OMIT for value in named)
