"""The parameters for judging a capture: those given, else the capture's own, else unknown."""

import json
from collections.abc import Iterable
from dataclasses import replace
from itertools import islice
from typing import Any

from ..campaign.matchers import Unknown
from ..capture.reader import CaptureError
from ..codecs.sip import grammar, uri
from ..codecs.sip.headers import listed
from ..pixit import profile as profiles
from ..pixit.profile import Profile
from ..pixit.settings import ParameterError, Setting
from ..rules.registrations import is_emergency
from ..runtime.values import OMIT
from .keys import Keyring
from .trace import Passage, Trace

# The messages at the start of a capture in which a registration is looked for.
_SEARCHED = 2000
# No bench stands behind a capture, and nothing is waited for but the device.
_WITHOUT_BENCH = {"px_MCX_Preamble": "provisioned", "px_GNSS_Mode": "manual"}
_UNPROTECTED = dict.fromkeys(("px_MCX_XmlConfidentiality", "px_MCX_XmlIntegrity"), False)


class Settings:
    def __init__(self, profile: Profile, trace: Trace) -> None:
        marks, given = trace.marks, profile.given
        found = _of_run(profile, marks.parameters, str(trace.path)) if marks else {}
        self.values = profile.values | {k: v for k, v in found.items() if k not in given}
        self._trusts_csk = "px_MCX_CSK" in given or bool(
            marks and "px_MCX_CSK" not in marks.secrets
        )
        # For the record.
        self.profile = replace(profile, values=dict(self.values))
        # The keys are derived from the true identities, whatever the cases may compare.
        self._for_keys = dict(self.values)
        first = list(islice(trace.passages(self.keyring()), _SEARCHED))
        network = next((p.network_host for p in first if p.is_sip), self.values["px_SS_Address"])
        # What every case of this capture leaves out.
        self.caveats = ["the preamble, which only the standing rules judge", *trace.capture.remarks]
        if marks is None:
            learnt = {k: v for k, v in _registered(first).items() if k not in given}
            self.caveats.append("when the user acted, and so whether the UE was early or late")
            if names := [name for name in learnt if name != "px_IMS_Security"]:
                self.caveats.append(f"{', '.join(names)}: taken from the device's own REGISTER")
            if not _UNPROTECTED.keys() & given.keys():
                self.caveats.append("whether XML must be protected, which no parameter says")
            unknown = (n for n in profile.marked("default") if n not in {*given, *learnt})
            self.values |= {n: _unknown(n, self.values[n]) for n in unknown} | learnt
            self.values |= {k: v for k, v in _UNPROTECTED.items() if k not in given}
        self.values |= _WITHOUT_BENCH | {"px_SS_Address": network}
        self.values["px_SS_SipPort"] = next((p.flow.local_port for p in first if p.is_sip), 5060)
        self.knows_position = bool(marks) or "px_GNSS_Location1_Latitude" in given

    def keyring(self) -> Keyring:
        return Keyring(self._for_keys, self._trusts_csk)


def _unknown(name: str, default: Any) -> Any:
    return Unknown(f"{name} is not set") if type(default) is str else default


def _of_run(profile: Profile, parameters: dict[str, Any], name: str) -> dict[str, Any]:
    """They are checked like any that a user gives."""
    declared = {parameter.name for parameter in profile.declared}
    options = [
        Setting(key, value if isinstance(value, str) else json.dumps(value), name, "option")
        for key, value in parameters.items()
        if key in declared
    ]
    try:
        loaded = profiles.load(profile.declared, None, [], options)
    except ParameterError as error:
        raise CaptureError(f"the parameters in {error.problems[0]}") from None
    return {key: loaded.values[key] for key in loaded.given}


def _registered(passages: Iterable[Passage]) -> dict[str, str]:
    """The identities and the kind of security that the registrations show."""
    found: dict[str, str] = {}
    modes = {"giba"}
    for passage in (p for p in passages if p.is_sip and not p.value.defects):
        message, given = passage.value, passage.value.headers
        if message.method == "REGISTER":
            domain = uri.sip_uri(message.requestUri)
            users = (grammar.parameter(item, "username") for item in listed(given.authorization))
            shown = {
                "px_IMS_HomeDomainName": domain.host if domain else None,
                "px_IMS_PublicUserIdentity1": given.toAddress.uri,
                "px_IMS_Private_UserId": next(users, None),
            }
            known = {name: value for name, value in shown.items() if value}
            found = found | known if is_emergency(message) else known | found
            if any(grammar.parameter(item, "nonce") == "" for item in listed(given.authorization)):
                modes.add("aka")
        for challenge in listed(given.wwwAuthenticate) if passage.direction == "out" else ():
            is_aka = "AKA" in (grammar.parameter(challenge, "algorithm") or "").upper()
            has_agreement = given.securityServer is not OMIT
            modes.add("sec-agree" if has_agreement else "aka" if is_aka else "digest")
    mode = next(mode for mode in ("sec-agree", "digest", "aka", "giba") if mode in modes)
    return found | {"px_IMS_Security": mode}
