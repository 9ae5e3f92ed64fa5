"""What a conforming device may do otherwise than the reference UE. It must pass, unwarned."""

import re
from collections.abc import Collection, Iterator

from lxml import etree

from ..runtime.values import Record, SetOf, replace
from . import documents, wire
from .conduct import card_ahead, dawdles, hesitates, lingers
from .delivery import (
    FIRST_ARRIVAL_LOST,
    FIRST_COPY_LOST,
    OCTET_BY_OCTET,
    OVER_TCP,
    Parcel,
    delayed,
    delivery,
    followed_by,
    preceded_by,
)
from .edits import (
    AUTHORIZATION,
    add,
    change,
    drop,
    encrypted,
    parameter,
    put,
    substitute,
    take,
)
from .faults.aliases import ALIAS_LISTED
from .faults.sip import PARAMS
from .position import LOCATION, POINT, moved
from .targets import (
    ALERTS,
    ALIASES,
    DATA_ALERT,
    DATAGRAMS,
    ECALLS,
    NOTICE,
    OFF_NETWORK,
    PTT_ALERT,
    REFUSAL,
    REQUESTS,
    RESPONSES,
    TARGETS,
    UPDATE,
    VIDEO_ALERT,
)
from .variant import Expectation, Mutation, Variant
from .vehicle import WITH_LOCATION, expiry_in_contact, msd_of_size

_SIP = (*ALERTS, NOTICE, *ALIASES, *ECALLS)
_WITH_BODIES = (*ALERTS, *ALIASES, *ECALLS)
_WITH_MC_XML = (*ALERTS, *ALIASES)
_WITH_XML = (*_WITH_MC_XML, REFUSAL)
_ALERTING = ("alert", "cancel")
_REGISTERS = ("register", "second-register")
_OPTIONAL_TEXT = b"\r\nContent-Type: text/plain\r\nContent-Disposition: render;handling=optional"
_FOREIGN = "{urn:example:extension}note"


def _legal(
    name: str,
    *mutations: Mutation,
    on: tuple[str, ...] = (),
    cases: Collection[str] = (),
    given: str = "",
) -> Variant:
    """It applies to `cases`, or else to each case that has one of the messages in `on`."""
    cases = cases or [case for kind in on for case in TARGETS[kind].steps]
    sets = (*(text for kind in on for text in TARGETS[kind].sets), *given.split())
    return Variant(name, "variation", dict.fromkeys(cases, Expectation()), mutations, on, sets)


def _everywhere(name: str, *mutations: Mutation, given: str = "") -> Variant:
    return _legal(name, *mutations, cases=_SIP, given=given)


def _trying(response: bytes) -> bytes:
    return b"SIP/2.0 100 Trying" + response[response.index(wire.CRLF) :]


def _again_later(parcel: Parcel) -> None:
    parcel.send()
    if not parcel.is_repeat:
        parcel.send()
        parcel.send(after=0.5)


def _transport() -> Iterator[Variant]:
    ipv6, over_ipv6 = "px_SS_Address=::1", wire.shows(rb"\[::1\]")
    yield _everywhere("tcp", OVER_TCP)
    yield _everywhere("ipv6", over_ipv6, given=ipv6)
    yield _everywhere("tcp-ipv6", OVER_TCP, over_ipv6, given=ipv6)
    yield _everywhere("tcp-cut-at-every-octet", OVER_TCP, OCTET_BY_OCTET)
    yield _everywhere("keep-alives", preceded_by(lambda _: wire.CRLF * 2))
    yield _everywhere("retransmissions", delivery(_again_later))
    yield _everywhere("datagrams-from-ue-lost", FIRST_COPY_LOST)
    yield _everywhere("datagrams-to-ue-lost", FIRST_ARRIVAL_LOST)
    yield _legal("trying", preceded_by(_trying), on=RESPONSES)
    yield _legal("info-overtakes-200", delayed(0.01), on=("info-ok",))
    awaited = tuple(kind for kind in RESPONSES if kind != "terminated-ok")
    yield _legal("responses-just-in-time", delayed(0.95), on=awaited)
    alerting = (*ALERTS, OFF_NETWORK)
    # The user sees the alert succeed before cancelling it.
    slow = dawdles("alert-send", 0.95), hesitates("alert-cancel")
    yield _legal("alert-just-in-time", *slow, cases=alerting)
    yield _legal("cancel-just-in-time", dawdles("alert-cancel", 0.95), cases=alerting)


def _header_fields() -> Iterator[Variant]:
    def upper(found: re.Match[bytes]) -> bytes:
        return found[0].upper()

    yield _everywhere("headers-compact", wire.fields(wire.compact))
    yield _everywhere("headers-folded", wire.head(rb"(?<=[:,]) ", b"\r\n \t"))
    yield _everywhere("headers-reordered", wire.fields(wire.reordered))
    yield _legal("headers-split", wire.fields(wire.split), cases=ECALLS)
    yield _legal("headers-merged", wire.fields(wire.merged), cases=_WITH_BODIES)
    yield _everywhere("headers-spaced", wire.head(rb"^([\w-]+): ", rb"\1 \t:   "))
    yield _everywhere("headers-unknown", wire.header(b'X-Vendor: a, "b;c" <d>\r\nPrivacy: none'))
    yield _everywhere("header-names-upper-case", wire.head(rb"^[\w-]+(?=: )", upper))
    yield _everywhere(
        "tokens-upper-case",
        wire.head(rb";(tag|branch|rport|require|explicit|purpose|boundary)\b|Digest", upper),
    )
    yield _legal(
        "media-types-upper-case",
        wire.octets(lambda data: re.sub(rb"Content-Type: [\w./+-]+", upper, data)),
        cases=_WITH_BODIES,
    )
    yield _legal(
        "tags-in-upper-case", wire.head(rb"(?<=;tag=)\w+", upper), on=("ack", "update", "refusal")
    )
    yield _everywhere("blanks-after-semicolons", wire.head(rb";(?=tag|branch|alg|spi|port)", b"; "))
    yield _everywhere("content-length-padded", wire.head(rb"^Content-Length: ", rb"\g<0>   0"))
    yield _legal("display-names", put("headers.fromAddress.displayName", "A; <é>"), on=REQUESTS)
    yield _legal("reason-phrase-own", put("reasonPhrase", "Très bien"), on=RESPONSES)
    yield _legal("max-forwards-1", put("headers.maxForwards", 1), on=REQUESTS)


def _equal_uri(uri: str) -> str:
    """RFC 3261 19.1.4: an escape, a host in upper case, and a parameter that the other lacks."""
    if not (found := re.fullmatch(r"sip:(\w)(.*)@(.*)", uri)):
        return uri.upper() if uri.startswith("urn:service:") else uri
    return f"SIP:%{ord(found[1]):02x}{found[2]}@{found[3].upper()};other=1"


def _uris() -> Iterator[Variant]:
    paths = ("requestUri", "headers.fromAddress.uri", "headers.toAddress.uri")
    yield _legal("uris-equal", *(change(path, _equal_uri) for path in paths), on=REQUESTS)
    in_xml = change(f"{PARAMS}.requestUri.content", _equal_uri)
    yield _legal("uris-equal-in-xml", in_xml, on=(*_ALERTING, "subscribe", "activate"))
    yield _legal("uris-equal-off-network", change("monp.groupId", _equal_uri), on=DATAGRAMS)
    users = " ".join(f"px_{s}_ID_User_A=tel:+15550100" for s in ("MCData", "MCPTT"))
    spelt = put(f"{PARAMS}.requestUri.content", "tel:+1-555-0100")
    yield _legal("tel-uri-as-user", spelt, on=("subscribe", "activate", "deactivate"), given=users)
    own = take("headers.toAddress.uri", lambda scene: scene.settings["px_IMS_PublicUserIdentity1"])
    yield _legal("to-own-identity", own, on=(*_ALERTING, "activate", "deactivate"))


def _mime() -> Iterator[Variant]:
    def framed(body: bytes) -> bytes:
        return b"A preamble.\r\n" + body + b"An epilogue.\r\n" if body[:2] == b"--" else body

    for name, mutation in {
        "boundary-quoted": wire.boundary(b'"next part:(1)=?"'),
        "boundary-ending-in-dot": wire.boundary(b"part."),
        "preamble-and-epilogue": wire.body(framed),
        "parts-reordered": wire.mime_parts(lambda parts: parts[::-1]),
        "parts-in-base64": wire.mime_parts(wire.in_base64),
        "parts-with-padded-lengths": wire.mime_parts(wire.with_lengths),
        "part-unknown": wire.mime_parts(
            lambda parts: [
                *parts,
                (
                    _OPTIONAL_TEXT,
                    b"x",
                ),
            ]
        ),
    }.items():
        yield _legal(name, mutation, cases=_WITH_BODIES)


def _xml() -> Iterator[Variant]:
    for name, mutation in {
        "xml-prefixes": documents.content("xml", documents.with_prefixes),
        "xml-indented": documents.content("xml", documents.indented),
        "xml-comments": documents.xml_text(rb"(?<!\?)>(?=<)", b"><!-- <a> --><?note x?>"),
        "xml-single-quotes": documents.xml_text(rb'"', b"'"),
        "xml-without-declaration": documents.xml_text(rb"\A<\?xml.*\?>\s*", b""),
        "xml-byte-order-mark": documents.xml_text(rb"\A", b"\xef\xbb\xbf"),
        "xml-utf-16": documents.in_encoding("UTF-16"),
        "xml-latin-1": documents.in_encoding("ISO-8859-1"),
        "xml-unknown-extensions": documents.elements(
            r"\w+-Params|Report|presence|EmergencyCallData\.Control",
            lambda element: etree.SubElement(element, _FOREIGN, {_FOREIGN: "1"}),
        ),
    }.items():
        yield _legal(name, mutation, cases=_WITH_XML)
    digit = change(f"{PARAMS}.alertInd.content", lambda raised: f"{raised:d}")
    yield _legal("xml-booleans-as-digits", digit, on=_ALERTING)
    yield _legal("xml-success-as-digit", documents.xml_text(b'"false"', b'"0"'), on=("refusal",))
    spaced = change(f"{PARAMS}.alertInd.content", lambda raised: f"\n  {raised}\t".lower())
    yield _legal("xml-values-spaced", spaced, on=_ALERTING)
    yield _legal(
        "xml-unprotected-by-configuration",
        wire.shows(rb'\A(?!.*(Encrypted|Signature)).*type="Normal"'),
        cases=_WITH_MC_XML,
        given="px_MCX_XmlConfidentiality=false px_MCX_XmlIntegrity=false",
    )


def _mission_critical() -> Iterator[Variant]:
    def feature_tag(found: re.Match[bytes]) -> bytes:
        return b"Accept-Contact: *;+g.3gpp.%b;require;explicit\r\n%b" % (found[1], found[0])

    two = wire.head(rb"^Accept-Contact: .*icsi\.(\w+)", feature_tag)
    yield _legal("accept-contact-twice", two, on=_ALERTING)
    both = wire.head(rb"^Accept-Contact: \*(.*icsi\.(\w+))", rb"Accept-Contact: *;+g.3gpp.\2\1")
    yield _legal("accept-contact-with-both-tags", both, on=_ALERTING)
    more = change("headers.acceptContact.icsiRefs", lambda own: SetOf([f"{own[0]}.sds", *own]))
    yield _legal("several-icsis", more, on=_ALERTING)
    yield _legal("receipts", wire.shows(rb"\ASIP/2.0 200"), on=("receipt-ok", "cancel-receipt-ok"))
    alias = put(f"{PARAMS}.functionalAlias", encrypted("sip:fire@example.org"))
    yield _legal("alert-under-an-alias", alias, on=_ALERTING)
    older = (PTT_ALERT, VIDEO_ALERT)
    for axis in ("longitude", "latitude"):
        for name, direction in (("highest", +1), ("lowest", -1)):
            yield _legal(f"{axis}-{name}", moved(axis, direction), on=("alert",))
    bare = (put(f"{POINT}.{axis}.protection", "bare") for axis in ("longitude", "latitude"))
    yield _legal("coordinates-of-release-13", *bare, on=("alert",), cases=older)
    untyped = wire.body(lambda body: re.sub(rb"3gpp\.mcvideo-location", b"3gpp.location", body))
    yield _legal("location-type-without-service", untyped, on=("alert",), cases=(VIDEO_ALERT,))
    untriggered = put(f"{LOCATION}.triggerIds", ())
    yield _legal("no-trigger-id", untriggered, on=("alert",), cases=(DATA_ALERT,))
    nameless = drop(f"{PARAMS}.clientId")
    yield _legal("cancel-without-client-id", nameless, on=("cancel",), cases=older)

    publishes = ("activate", "deactivate")
    first = documents.elements("presence", lambda root: root.insert(0, root[-1]))
    yield _legal("publication-id-first", first, on=publishes)
    take_over = documents.xml_text(
        rb"(<(\w+):functionalAlias [^>]*>)", rb"\1<\2:take-over>false</\2:take-over>"
    )
    yield _legal("take-over-in-status", take_over, on=("activate",))
    yield _legal("deactivation-names-alias", ALIAS_LISTED, on=("deactivate",))


def _like_a_handset(mechanisms: SetOf) -> SetOf:
    def terse(mechanism: Record) -> Record:
        kept = (item for item in mechanism.params if item.name not in ("prot", "mod"))
        return replace(mechanism, params=SetOf(kept))

    return SetOf(map(terse, mechanisms))


def _ecall() -> Iterator[Variant]:
    for mode, sign in {
        "giba": rb"\AREGISTER(?!.*Authorization)",
        "digest": rb'algorithm="?MD5',
        "aka": rb"\AREGISTER(?!.*Security-Client).*AKAv1",
    }.items():
        yield _legal(
            f"security-{mode}", wire.shows(sign), on=_REGISTERS, given=f"px_IMS_Security={mode}"
        )
    yield _legal(
        "qop-auth-int",
        wire.shows(rb'qop="?auth-int'),
        on=_REGISTERS,
        given="px_AuthQop=auth,auth-int",
    )
    ahead = card_ahead("ecall-automatic"), wire.shows(rb"auts=")
    yield _legal("card-resynchronises", *ahead, cases=(UPDATE, REFUSAL))
    lower = put(f"{AUTHORIZATION}[algorithm].content", "akav1-md5")
    yield _legal("algorithm-lower-case", lower, on=("second-register",))
    yield _legal("expiry-in-contact", *expiry_in_contact(600_000), on=_REGISTERS)
    terse = change("headers.securityClient", _like_a_handset)
    yield _legal("mechanisms-without-prot-and-mod", terse, on=_REGISTERS)
    high = (
        put(f"headers.securityClient.params[spi-{end}].content", f"{2**32 - n}")
        for n, end in enumerate("cs", 1)
    )
    yield _legal("spis-above-2-to-the-31", *high, on=_REGISTERS)
    in_order = change(
        "headers.securityVerify.params", lambda items: SetOf(sorted(items, key=lambda p: p.name))
    )
    yield _legal("security-verify-sorted", in_order, on=("second-register", "invite", "update"))
    user = substitute("headers.contact.uri", "sip:", "sip:45a6-7a26@")
    yield _legal("contact-with-user", user, on=(*_REGISTERS, "invite"))
    tags = add("headers.contact.params", parameter("+g.3gpp.smsip"), parameter("reg-id", "1"))
    yield _legal("contact-with-more-tags", tags, on=(*_REGISTERS, "invite"))
    yield _legal("with-geolocation", *WITH_LOCATION, on=("invite",))
    yield _legal("msd-140-bytes", msd_of_size(140), on=("invite", "update"))
    older = put("body.msd.version", 2), substitute("body.msd.vehicleType", "Category", "Class")
    yield _legal("msd-version-2", *older, on=("invite", "update"))
    escaped = substitute("headers.callInfo.uri", "@", "%40")
    yield _legal("cid-escaped", escaped, on=("invite", "update", "refusal"))
    session_level = documents.content(
        "sdp", lambda sdp: re.sub(rb"(?s)(t=0 0.*)(c=[^\n]*\n)", rb"\2\1", sdp)
    )
    yield _legal("connection-at-session-level", session_level, on=("invite",))
    to_urn = take("requestUri", lambda scene: scene.earlier["invite"].requestUri)
    yield _legal("info-to-service-urn", to_urn, on=("update", "refusal"))
    other = put("body.eCallControl.acks.results.reason", "unable")
    yield _legal("another-registered-reason", other, on=("refusal",))


def _off_network() -> Iterator[Variant]:
    located = put("monp.userLocation", bytes(range(8)))
    yield _legal("with-user-location", located, on=("direct-alert", "direct-repeat"))
    yield _legal("cancel-of-two-elements", drop("monp.sendingUserId"), on=("direct-cancel",))
    yield _legal("cancel-repeated", followed_by(bytes, 0.1), on=("direct-cancel",))
    yield _legal("repeat-earliest", followed_by(bytes, 0.905), on=("direct-alert",))
    yield _legal("repeat-latest", delayed(0.095, "px_TFE2"), on=("direct-repeat",))
    slow = lingers("alert-send", 110)
    yield _legal("repeats-until-cancelled", slow, cases=(OFF_NETWORK,), given="px_TFE2=50.0")
    yield _legal("framed-link", wire.shows(rb"\A\x16"), on=DATAGRAMS, given="px_PC5_Link=framed")
    yield _legal(
        "ipv6-group",
        wire.shows(rb"\A\x16"),
        on=DATAGRAMS,
        given="px_PC5_Link=framed px_SS_Address=::1 px_PC5_GroupAddress=ff02::1:3",
    )


def variations() -> Iterator[Variant]:
    for family in (
        _transport,
        _header_fields,
        _uris,
        _mime,
        _xml,
        _mission_critical,
        _ecall,
        _off_network,
    ):
        yield from family()
