"""Faults in an eCall and its emergency registration."""

from collections.abc import Iterator

from ...codecs.sip import grammar
from ...runtime.values import OMIT, SetOf
from .. import documents, wire
from ..conduct import runs_ahead
from ..delivery import UNPROTECTED
from ..edits import (
    AUTHORIZATION,
    TRUE_DIGEST,
    add,
    change,
    double,
    drop,
    named,
    parameter,
    put,
    substitute,
    take,
)
from ..variant import Variant
from ..vehicle import (
    NO_POSITION,
    WITH_LOCATION,
    WITH_POSITION,
    expiry_in_contact,
    msd_of_size,
    new_msd,
)
from . import sip
from .sip import STRANGER
from .table import Table, advised, breaks, fails, malformed, variants, warns

_GIBA = "px_IMS_Security=giba"
_MSD_PACKAGE = "emergencycalldata.ecall.msd"
_MEDIA = "body.sdp.media"
_ACK = "body.eCallControl.acks"
_VERIFY = add("headers.securityVerify", named("ipsec-3gpp", parameter("alg", "hmac-md5-96")))

_SEC_AGREE: Table = {
    "require-missing": fails(drop("headers.require")),
    "proxy-require-missing": fails(drop("headers.proxyRequire")),
}
_ACCESS: Table = {"access-network-missing": fails(drop("headers.pAccessNetworkInfo"))}
_VERIFIED: Table = {
    **_SEC_AGREE,
    **_ACCESS,
    "security-verify-missing": fails(drop("headers.securityVerify")),
    "security-verify-wrong": fails(change("headers.securityVerify", lambda listed: listed[:1])),
}
_IDENTIFIED: Table = {
    **sip.INITIAL_REQUEST,
    "from-wrong": fails(put("headers.fromAddress.uri", STRANGER)),
    "to-wrong": fails(put("headers.toAddress.uri", STRANGER)),
    "contact-doubled": fails(double("headers.contact")),
    "supported-wrong": fails(put("headers.supported", SetOf(["timer"]))),
}
_PROTECTED_PORTS: Table = {
    "via-port-unprotected": fails(put("headers.via.portNumber", 5060)),
    "contact-port-unprotected": fails(substitute("headers.contact.uri", r":\d+(?=;|$)", ":5060")),
}
_ANY_REGISTER: Table = {
    **_IDENTIFIED,
    **_SEC_AGREE,
    "route-present": fails(add("headers.route", grammar.address("sip:pcscf.invalid;lr"))),
    "sos-missing": fails(substitute("headers.contact.uri", ";sos", "")),
    "expires-wrong": fails(put("headers.expires", 3600)),
    "contact-expires-wrong": fails(
        *expiry_in_contact(3600), field="headers.contact.params[expires]"
    ),
    "security-client-missing": fails(drop("headers.securityClient")),
    "only-md5-offered": fails(
        put("headers.securityClient[ipsec-3gpp].params[alg].content", "hmac-md5-96")
    ),
    "authorization-doubled": fails(double("headers.authorization")),
}
_REGISTER: Table = {
    "early": fails(runs_ahead("power-on", "ecall-manual"), says="before the user's").at_step("1"),
    "rport-missing": fails(drop("headers.via.params[rport]")),
    "security-verify-present": fails(_VERIFY),
    "authorization-missing": fails(drop("headers.authorization")),
    **{
        f"digest-{name}-wrong": fails(put(f"{AUTHORIZATION}[{name}].content", STRANGER))
        for name in ("username", "realm", "uri", "nonce", "response")
    },
    "giba-with-authorization": fails(
        add("headers.authorization", named("digest", parameter("nonce", ""))), given=_GIBA
    ),
    "giba-with-security-verify": fails(_VERIFY, given=_GIBA),
    "icsi-ref-missing": warns(drop("headers.contact.params[+g.3gpp.icsi-ref]")),
    "instance-missing": warns(drop("headers.contact.params[+sip.instance]")),
}
_SECOND_REGISTER: Table = {
    **_PROTECTED_PORTS,
    **_ACCESS,
    "unprotected": breaks("protected", UNPROTECTED),
    "cseq-not-raised": sip.IN_DIALOG["cseq-wrong"].breaking("register-sequence"),
    "authorization-missing": fails(
        wire.head(rb"^Authorization: .*\n", b""), says="no Authorization with the nonce"
    ),
    "digest-wrong": fails(
        wire.head(rb'response="\w+', b'response="' + b"0" * 32), says="its digest does not match"
    ),
    "username-wrong": fails(wire.head(rb'username="', b'username="x'), says="its user name"),
    "security-verify-wrong": fails(
        wire.head(rb"^(Security-Verify: .*spi-c=)\d+", rb"\g<1>256"), says="its Security-Verify"
    ),
    **{
        f"digest-{name}-wrong": fails(put(f"{AUTHORIZATION}[{name}].content", wrong), TRUE_DIGEST)
        for name, wrong in {
            "realm": "other.example.org",
            "uri": STRANGER,
            "qop": "auth-conf",
            "nc": "00000002",
        }.items()
    },
    "opaque-wrong": fails(put(f"{AUTHORIZATION}[opaque].content", "another")),
    "algorithm-wrong": fails(put(f"{AUTHORIZATION}[algorithm].content", "MD5")),
    "cnonce-missing": fails(drop(f"{AUTHORIZATION}[cnonce]"), TRUE_DIGEST),
}

_REFERENCED: Table = {
    "not-multipart": fails(put("headers.contentType.name", "multipart/related")),
    "call-info-missing": fails(drop("headers.callInfo")),
    "call-info-dangling": fails(put("headers.callInfo.uri", "cid:nothing@vehicle.invalid")),
    "call-info-purpose-wrong": fails(put("headers.callInfo.params[purpose].content", "icon")),
    "content-id-missing": fails(drop("body.parts.contentId")),
    "disposition-wrong": fails(put("body.parts.disposition.name", "render")),
    "part-type-wrong": fails(
        wire.body(lambda body: body.replace(b"application/Emergency", b"application/Other")),
        field="body.parts.contentType.name",
    ),
}
_MSD: Table = {
    "msd-missing": fails(put("body.parts", SetOf()), drop("body.msd")),
    "msd-141-bytes": malformed(msd_of_size(141), says="the MSD has 141 bytes"),
    "msd-empty": malformed(documents.content("MSD", lambda _: b""), says="the MSD is empty"),
    "msd-version-1": malformed(
        documents.content("MSD", lambda msd: b"\x01" + msd[1:]), says="version 1"
    ),
    "msd-cut-short": malformed(documents.content("MSD", lambda msd: msd[:12]), says="not decode"),
    "msd-in-base64": malformed(wire.mime_parts(wire.in_base64), says="must be binary"),
    "msd-doubled": malformed(documents.parts(lambda parts: [*parts, parts[-1]]), says="a second"),
    "msd-identifier-wrong": warns(change("body.msd.messageIdentifier", lambda n: n + 1)),
}
_INVITE: Table = {
    "unprotected": sip.MALFORMED["unprotected"],
    "urn-of-other-kind": fails(
        change(
            "requestUri",
            lambda urn: f"urn:service:sos.ecall.{'automatic' if 'manual' in urn else 'manual'}",
        )
    ),
    "route-missing": fails(drop("headers.route")),
    "route-doubled": fails(double("headers.route")),
    "route-strict": fails(substitute("headers.route.uri", ";lr", "")),
    "call-id-of-registration": fails(
        take("headers.callId", lambda scene: scene.earlier["register"].headers.callId)
    ),
    **{
        f"accept-without-{name}": fails(drop(f"headers.accept[application/{media_type}]"))
        for name, media_type in {
            "sdp": "sdp",
            "ims": "3gpp-ims+xml",
            "control": "emergencycalldata.control+xml",
        }.items()
    },
    "recv-info-empty": fails(drop(f"headers.recvInfo[{_MSD_PACKAGE}]")),
    "identity-wrong": fails(put("headers.pPreferredIdentity.uri", STRANGER)),
    "handling-required": fails(put("body.parts.disposition.params[handling].content", "required")),
    "sdp-missing": fails(drop("body.sdp")),
    "origin-missing": fails(
        documents.content("sdp", lambda sdp: sdp.replace(b"o=-", b"i=-")), field="body.sdp.origin"
    ),
    "no-audio": fails(put(f"{_MEDIA}.kind", "video")),
    "connection-missing": fails(drop(f"{_MEDIA}.connection")),
    "bandwidth-missing": fails(drop(f"{_MEDIA}.bandwidths[as]")),
    "no-amr": warns(put(f"{_MEDIA}.codecs.name", "PCMA/8000"), field=f"{_MEDIA}.codecs"),
    "msd-activation-wrong": warns(change("body.msd.automaticActivation", lambda flag: not flag)),
    "msd-test-call": warns(put("body.msd.testCall", True)),
    "service-missing": warns(drop("headers.pPreferredService")),
    "icsi-ref-wrong": warns(put("headers.acceptContact.icsiRefs", SetOf(["urn:urn-7:other"]))),
    "position-missing": fails(drop("headers.geolocation"), given=WITH_POSITION),
    "position-unknown": warns(NO_POSITION, field="body.msd.degrees", given=WITH_POSITION),
    "geolocation-dangling": fails(*WITH_LOCATION, put("headers.geolocation.uri", "cid:nothing@x")),
    "geolocation-routing-no": fails(*WITH_LOCATION, put("headers.geolocationRouting", "no")),
    "location-info-missing": fails(*WITH_LOCATION, put("body.presence.locations.hasInfo", False)),
    "usage-rules-missing": fails(*WITH_LOCATION, put("body.presence.locations.hasRules", False)),
}
_IN_CALL: Table = {
    **sip.IN_DIALOG,
    "sent-to-the-proxy": fails(substitute("requestUri", "psap@", "")),
    "route-missing": fails(drop("headers.route")),
    "route-doubled": fails(double("headers.route")),
    "route-not-reversed": fails(
        change("headers.route", lambda route: route[::-1]), field="headers.route.uri"
    ),
    "route-ecscf-wrong": fails(put("headers.route[1].uri", f"{STRANGER};lr")),
}
_INFO: Table = {
    **_IN_CALL,
    **_REFERENCED,
    **advised(_ACCESS),
    **{
        name: breaks("security-verify-in-dialog", *fault.mutations)
        for name, fault in _VERIFIED.items()
        if name not in _ACCESS
    },
    "cseq-wrong": _IN_CALL["cseq-wrong"].breaking("dialog-sequence"),
    "sent-to-the-proxy": _IN_CALL["sent-to-the-proxy"].breaking("dialog-target"),
    "package-wrong": fails(put("headers.infoPackage.name", "other")),
    "package-missing": fails(drop("headers.infoPackage")),
    "not-info-package": fails(put("headers.contentDisposition.name", "render")),
}
_UPDATE: Table = {"msd-timestamp-new": warns(change("body.msd.seconds", lambda time: time + 1))}
_REFUSAL: Table = {
    "msd-attached": fails(take("body.msd", lambda _: new_msd())),
    "ack-missing": fails(put(_ACK, SetOf())),
    "ref-wrong": fails(put(f"{_ACK}.ref", "another@psap.invalid")),
    "result-doubled": fails(double(f"{_ACK}.results")),
    "action-wrong": fails(put(f"{_ACK}.results.actionName", "honk")),
    "claims-success": fails(put(f"{_ACK}.results.success", True)),
    "reason-missing": fails(put(f"{_ACK}.results.reason", OMIT)),
    "reason-unregistered": fails(put(f"{_ACK}.results.reason", "no")),
}


def faults() -> Iterator[Variant]:
    yield from variants("register", _ANY_REGISTER, _REGISTER)
    yield from variants("second-register", _ANY_REGISTER, _SECOND_REGISTER)
    yield from variants(
        "invite", _IDENTIFIED, _VERIFIED, _PROTECTED_PORTS, _REFERENCED, _MSD, _INVITE
    )
    yield from variants("ack", _IN_CALL)
    yield from variants("info-ok", sip.RESPONSE, _ACCESS)
    yield from variants("update", _INFO, _MSD, _UPDATE)
    yield from variants("refusal", _INFO, _REFUSAL)
    yield from variants("bye-ok", sip.RESPONSE, _ACCESS)
