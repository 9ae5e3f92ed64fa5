"""What the client of one mission-critical service puts into all of its requests."""

from collections.abc import Mapping
from typing import Any

from ats.codecs.sip.body import body
from ats.codecs.xml import mc_info
from ats.runtime.values import Record, SetOf

SPELLING = {"mcptt": "MCPTT", "mcdata": "MCData", "mcvideo": "MCVideo"}
FOREVER = 2**32 - 1


class Service:
    def __init__(self, name: str, settings: Mapping[str, Any], client_id: str) -> None:
        self.name, self.client_id = name, client_id
        self.icsi = f"urn:urn-7:3gpp-service.ims.icsi.{name}"
        self.psi: str = settings[f"px_{SPELLING[name]}_PSI"]
        self.user: str = settings[f"px_{SPELLING[name]}_ID_User_A"]
        self.group: str = settings[f"px_{SPELLING[name]}_Group_A_ID"]
        self.alias: str = (
            settings.get(f"px_{SPELLING[name]}_FunctionalAlias")
            or f"sip:{name}-alias@mcx.example.org"
        )
        self._protection = "encrypted" if settings["px_MCX_XmlConfidentiality"] else "unencrypted"
        self._integrity = "signed" if settings["px_MCX_XmlIntegrity"] else "unsigned"

    def protected(self, content: object) -> Record:
        return Record(content=content, protection=self._protection)

    def headers(self) -> dict[str, Any]:
        preference = Record(
            icsiRefs=SetOf([self.icsi]), require=True, explicit=True, params=SetOf()
        )
        return {"pPreferredService": SetOf([self.icsi]), "acceptContact": SetOf([preference])}

    def body(self, params: Mapping[str, Any], **parts: Any) -> Record:
        info = Record(service=self.name, params=mc_info.parameters(**params))
        return body(info=info, integrity=self._integrity, **parts)
